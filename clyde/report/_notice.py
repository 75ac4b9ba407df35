"""The notice on a page that was not made from the shipped data and settings."""

from typing import Any

from clyde import _what_if, runs
from clyde.models.base import Model, Run
from clyde.report.page import text
from clyde.report.page.display import say
from clyde.report.page.text import listing
from clyde.stock import Stock


def what_if(stock: Stock, *used: Run | str) -> None:
    """Tell the reader how the stock and runs differ from the shipped ones, if they do."""
    known, chosen = runs.known(stock), []
    for each in used:
        if isinstance(each, Run):
            chosen.append(each)
        else:
            chosen += runs._GROUPS.get(each) or [runs.find(each, known)]
    lines = []
    shipped = _what_if._as_shipped(stock)
    for model in (runs.BASE.model, runs.SPM.model):
        kin = [run for run in chosen if run.model.program == model.program]
        for name, change in _changes(model, stock, model, shipped).items():
            lines.append(f"The setting {change}.")
            deaf = [x for x in kin if name not in _changes(x.model, stock, x.model, shipped)]
            if titles := dict.fromkeys(f"“{text.plain(x.title or x.name)}”" for x in deaf):
                lines.append(f"That has no effect on runs that set their own: {listing(titles)}.")
    for run in chosen:
        names = (run.name, run.name.split(" (")[0], run.parent and run.parent.name)
        named = next((known[name] for name in names if name in known), run)  # which it stands for
        if changes := _changes(run.model, stock, named.model, stock):
            lines.append(f"In the run “{text.plain(run.name)}”, {listing(changes.values())}.")
    if data := _what_if.changed_data(stock):
        kinds = (f"{name.replace('_', ' ')} ({text.years(years)})" for name, years in data.items())
        lines.append(f"Past data were changed: {listing(kinds)}.")
    if (last := int(stock.data.year[-1])) < runs.PAPER_LAST_YEAR:
        lines.append(f"The data stop in {last}.")
    if lines:
        say(" ".join(["> **This page is a what-if, and not the report's own result.**", *lines]))


def _changes(model: Model, stock: Stock, usual: Model, usual_stock: Stock) -> dict[str, str]:
    """In words, each setting of a model on a stock that is not the usual one."""
    then = _in_force(usual, usual_stock)
    return {
        name: f"`{name}` is {_value(now)}, in place of {_value(then.get(name))}"
        for name, now in _in_force(model, stock).items()
        if now != then.get(name)
    }


def _in_force(model: Model, stock: Stock) -> dict[str, Any]:
    settings = model.resolved(stock).settings()
    left = [name for name in _what_if._AGES if settings.get(name, 0) is None]
    return settings | {name: getattr(stock, name) for name in left}


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_value, value))})" if value else "none"
    if isinstance(value, float):
        return f"{value:g}".replace("inf", "unlimited")
    return text.plain(value if isinstance(value, str) else str(value).lower())
