"""The notice on a page that was not made from the shipped data and settings."""

from typing import Any

from clyde import _what_if, runs
from clyde.models.base import Run
from clyde.report.page import text
from clyde.report.page.display import say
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
    for name, now, then, deaf in _what_if.changed_settings(stock, chosen):
        lines.append(f"The setting {_change(name, now, then)}.")
        if titles := dict.fromkeys(f"“{text.plain(run.title or run.name)}”" for run in deaf):
            lines.append(f"That has no effect on runs that set their own: {text.listing(titles)}.")
    for run in chosen:
        if changed := _what_if.changed_run(run, stock, known):
            changes = (_change(name, *values) for name, values in changed.items())
            lines.append(f"In the run “{text.plain(run.name)}”, {text.listing(changes)}.")
    if data := _what_if.changed_data(stock):
        kinds = (f"{name.replace('_', ' ')} ({text.years(years)})" for name, years in data.items())
        lines.append(f"Past data were changed: {text.listing(kinds)}.")
    if (last := int(stock.data.year[-1])) < runs.PAPER_LAST_YEAR:
        lines.append(f"The data stop in {last}.")
    if lines:
        say(" ".join(["> **This page is a what-if, and not the report's own result.**", *lines]))


def _change(name: str, now: Any, then: Any) -> str:
    return f"`{name}` is {_value(now)}, in place of {_value(then)}"


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_value, value))})" if value else "none"
    if isinstance(value, float):
        return f"{value:g}".replace("inf", "unlimited")
    return text.plain(value if isinstance(value, str) else str(value).lower())
