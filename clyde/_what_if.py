"""How a stock differs from the Clyde cod data that the report shipped.

A user edits data/clyde itself, so the shipped state is kept apart, in _shipped.json, which
tests/test_what_if.py writes.
"""

import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from clyde import runs
from clyde.models.base import Model
from clyde.stock import Stock

_FILE = Path(__file__).with_name("_shipped.json")
_AGES = ("oldest_age", "plus_group", "mean_f_ages")  # the stock's, unless a run sets its own
_OWN = ("landings", "survey_total", "survey_at_age", "stock_weight")  # no other stock has the same
_BLANK = "0000"


def _hashes(stock: Stock, years: Iterable[int]) -> dict[str, list[str]]:
    """Blanks are left out, so that a survey, fleet or age that joins later changes nothing."""
    data = stock.data.reindex(year=list(years))
    surveyed = data.survey_total.notnull() | data.survey_biomass.notnull()
    found: dict[str, list[str]] = {}
    for name, values in data.data_vars.items():
        if "year" not in values.dims:
            values = values.where(surveyed) if "survey" in values.dims else values
        values = values.broadcast_like(data.year).transpose("year", ...)
        labels = [data[dim].values.tolist() for dim in values.dims[1:]]
        found[str(name)] = []
        for row in values.values:
            given = ~np.isnan(row) & ((row != 0) | (not str(name).endswith("_at_age")))
            cells = sorted(
                f"{[names[i] for names, i in zip(labels, at, strict=True)]}{row[tuple(at)]:.9g}"
                for at in np.argwhere(given)
            )
            found[str(name)].append(f"{zlib.crc32(''.join(cells).encode()) & 0xFFFF:04x}")
    return found


def changed_data(stock: Stock) -> dict[str, list[int]]:
    """The variables that differ from the shipped ones in the past, with the years concerned."""
    shipped = json.loads(_FILE.read_text("utf-8"))
    first, last = shipped["years"]
    years = range(min(first, int(stock.data.year[0])), min(last, int(stock.data.year[-1])) + 1)
    now = {name: dict(zip(years, x, strict=True)) for name, x in _hashes(stock, years).items()}
    then = {name: dict(enumerate(x.split(), first)) for name, x in shipped["data"].items()}
    found = {}
    for name in then | now:
        new, old = now.get(name, {}), then.get(name, {})
        if changed := [year for year in years if new.get(year, _BLANK) != old.get(year, _BLANK)]:
            found[name] = changed
    return found


def _as_shipped(stock: Stock) -> Stock:
    shipped = json.loads(_FILE.read_text("utf-8"))
    ages = shipped["ages"] | {"mean_f_ages": tuple(shipped["ages"]["mean_f_ages"])}
    return replace(stock, settings=shipped["settings"], **ages)


def _is_clyde_cod(stock: Stock) -> bool:
    """Edits can leave any part of the data, and a name can be copied, so both must agree."""
    named = {"clyde", "cod"} <= set(re.findall("[a-z]+", stock.name.lower()))
    return named and not changed_data(stock).keys() >= set(_OWN)


def borrowed(model: Model, stock: Stock | None) -> list[str]:
    """A caveat that names the priors and series of the Clyde cod that a run brings elsewhere."""
    if stock is None or type(model) is not type(runs.BASE.model):
        return []
    usual, own = type(model)().settings(), stock.settings.get(model.program, {})
    family = (runs.INTEGRATED, *runs.STATES, *runs.READINGS, *runs.CREEL)
    ours = [run.model.settings() for run in family]
    names = [
        name
        for name, value in model.settings().items()
        if re.search("_prior$|_surveys|^surveys_|_discards$|creel_|_scale$|_q$|^tied_catch", name)
        and name not in own
        and value != usual[name]
        and any(value == each[name] for each in ours)
    ]
    return [f"the Clyde's own {', '.join(names)}"] if names and not _is_clyde_cod(stock) else []
