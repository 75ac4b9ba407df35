"""A self-contained HTML control for browsing a grid of projections."""

import html
import json
from collections.abc import Iterable
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import xarray as xr

from clyde.analysis import management, msy
from clyde.analysis.per_recruit import last_fished
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.page import text

_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def explorer(
    fit: Fit, ssb: xr.DataArray, horizon: int = 5, limit: float = management.COLLAPSE
) -> str:
    """Two sliders, a fan chart and a table of chances, for the SSB of `projections.grid`."""
    return _control([_view(fit, ssb, horizon, limit)], "")


def explanations(
    grids: Iterable[tuple[Fit, xr.DataArray]], horizon: int = 5, label: str = "Explanation"
) -> str:
    """The same with a choice of fits, and with the years and the gain of the decision table."""
    views = [_view(fit, ssb, 1 + horizon, management.LIMIT, gain=True) for fit, ssb in grids]
    return _control(views, label)


def _view(
    fit: Fit, ssb: xr.DataArray, soon: int, limit: float, gain: bool = False
) -> dict[str, Any]:
    """Every number is worked out and worded here; the page's script only picks and draws."""
    b_msy, last = msy.reference_points(fit)["b_msy"], last_fished(fit)
    ssb = ssb.transpose("shift", "multiplier", "sample", "year")
    shown, year = ssb.isel(year=[soon, -1]), int(last["year"])
    rows = {"Median SSB": np.vectorize(_worded)(shown.median("sample").values, 1, " t")}
    if gain and 1 in ssb["multiplier"] and 0 in ssb["shift"]:
        ratio = (shown / shown.sel(multiplier=1, shift=0, drop=True)).median("sample")
        rows["Median gain over no change"] = np.vectorize(_worded)(ratio.values, 0.01)
    share = f"{text.percent(limit)} of"
    levels = {
        f"its {year} level": last["ssb"].drop_vars("year"),
        "the limit" if limit == management.LIMIT else f"{share} B<sub>MSY</sub>": limit * b_msy,
        "B<sub>MSY</sub>": b_msy,
    }
    for name, level in levels.items():
        chance = msy.chance_above(shown, level).values
        rows[f"Chance SSB is above {name}"] = np.vectorize(text.probability)(chance)
    target = b_msy.to_series().median()
    return {
        "title": style.title(fit),
        "caveats": "; ".join(fit.caveats).capitalize(),
        "multipliers": ssb["multiplier"].values.tolist(),
        "shifts": ssb["shift"].values.tolist(),
        "years": ssb["year"].values.tolist(),
        "lastFished": year,
        "fans": _fans(ssb),
        "rows": list(rows),
        "columns": [f"In {each}" for each in shown["year"].values],
        "cells": np.concatenate(list(rows.values()), axis=-1).tolist(),
        "pastYears": fit.draws["year"].values.tolist(),
        "past": _fans(fit.draws["ssb"].transpose("sample", "year")),
        "limit": limit,
        "limitName": "Limit" if limit == management.LIMIT else f"{share} it",
        "bMsy": None if np.isnan(target) else target,
    }


def _control(views: list[dict[str, Any]], label: str) -> str:
    headings, columns = views[0]["rows"], views[0]["columns"]
    options = "".join(f"<option>{html.escape(view['title'])}</option>" for view in views)
    choice = f'<label>{html.escape(label)}: <select autocomplete="off">{options}</select></label>'
    files = resources.files("clyde.report")
    return Template(files.joinpath("explorer.html").read_text(encoding="utf-8")).substitute(
        colour=style.BLUE,
        choice=choice if len(views) > 1 else "",
        caveats=html.escape(views[0]["caveats"]),
        soon=columns[0],
        end=columns[1],
        rows="\n".join(f'<tr><th scope="row">{x}</th><td></td><td></td></tr>' for x in headings),
        data=json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        script=files.joinpath("explorer.js").read_text(encoding="utf-8"),
    )


def _fans(ssb: xr.DataArray) -> Any:
    """Quantiles to three figures in the place of the draws, which are the last axis but one."""
    fans = np.moveaxis(np.quantile(ssb.values, _QUANTILES, axis=-2), 0, -2)
    return np.vectorize(lambda value: float(f"{value:.3g}"))(fans).tolist()


def _worded(value: float, least: float, unit: str = "") -> str:
    return (f"<{least:g}" if value < least else text.number(value, 2)) + unit
