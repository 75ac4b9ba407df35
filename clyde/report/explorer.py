"""A self-contained HTML control for browsing a grid of projections."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from importlib import resources
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from clyde.analysis import management, msy
from clyde.report.figures import style
from clyde.report.page import text

if TYPE_CHECKING:
    from clyde.fits import Fit

_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def explorer(
    fit: Fit, ssb: xr.DataArray, horizon: int = 5, limit: float = management.COLLAPSE
) -> str:
    """Two sliders, a fan chart and a table of chances, for the SSB of `projections.grid`."""
    years = ssb["year"].values
    chances = [f"its {years[0]} level", f"{text.percent(limit)} of B<sub>MSY</sub>"]
    columns = f"In {years[horizon]}", f"In {years[-1]}"
    return _control([_view(fit, ssb, 0, horizon, limit)], chances, columns)


def explanations(grids: Iterable[tuple[Fit, xr.DataArray]], horizon: int = 5) -> str:
    """The same with a choice of fits, counting from a measure's start like the decision table."""
    views = [_view(fit, ssb, 1, horizon, management.LIMIT) for fit, ssb in grids]
    columns = f"After {horizon} years", f"After {len(views[0]['years']) - 2} years"
    return _control(views, ["its level at the start", "the limit"], columns)


def _view(fit: Fit, ssb: xr.DataArray, start: int, horizon: int, limit: float) -> dict[str, Any]:
    """Every number is worked out and worded here; the page's script only picks and draws."""
    b_msy, shown = msy.reference_points(fit)["b_msy"], [start + horizon, -1]
    ssb = ssb.transpose("shift", "multiplier", "sample", "year")
    fans = _fans(ssb)
    cells = [np.vectorize(_tonnes)(fans[..., _QUANTILES.index(0.5), shown])]
    for level in (ssb.isel(year=start, drop=True), limit * b_msy, b_msy):
        chance = msy.chance_above(ssb.isel(year=shown), level)
        cells.append(np.vectorize(text.probability)(chance.transpose(..., "year").values))
    target = b_msy.to_series().median()
    return {
        "title": style.title(fit),
        "caveats": "; ".join(fit.caveats).capitalize(),
        "multipliers": ssb["multiplier"].values.tolist(),
        "shifts": ssb["shift"].values.tolist(),
        "years": ssb["year"].values.tolist(),
        "fans": _rounded(fans),
        "cells": np.concatenate(cells, axis=-1).tolist(),
        "pastYears": fit.draws["year"].values.tolist(),
        "past": _rounded(_fans(fit.draws["ssb"].transpose("sample", "year"))),
        "limit": limit,
        "limitName": "Limit" if limit == management.LIMIT else f"{text.percent(limit)} of it",
        "bMsy": None if np.isnan(target) else target,
    }


def _control(views: list[dict[str, Any]], levels: list[str], columns: tuple[str, str]) -> str:
    headings = ["Median SSB", *(f"Chance SSB is above {x}" for x in (*levels, "B<sub>MSY</sub>"))]
    options = "".join(f"<option>{html.escape(view['title'])}</option>" for view in views)
    choice = f'<label>Explanation: <select autocomplete="off">{options}</select></label>'
    files = resources.files("clyde.report")
    return Template(files.joinpath("explorer.html").read_text(encoding="utf-8")).substitute(
        colour=style.BLUE,
        choice=choice * (len(views) > 1),
        caveats=html.escape(views[0]["caveats"]),
        soon=columns[0],
        end=columns[1],
        rows="\n".join(f'<tr><th scope="row">{x}</th><td></td><td></td></tr>' for x in headings),
        data=json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        script=files.joinpath("explorer.js").read_text(encoding="utf-8"),
    )


def _fans(ssb: xr.DataArray) -> np.ndarray:
    """Quantiles in the place of the draws, which are the last axis but one."""
    return np.moveaxis(np.quantile(ssb.values, _QUANTILES, axis=-2), 0, -2)


def _rounded(values: np.ndarray) -> Any:
    return np.vectorize(lambda value: float(f"{value:.3g}"))(values).tolist()


def _tonnes(ssb: float) -> str:
    return "<1 t" if ssb < 1 else f"{text.number(ssb, 2)} t"
