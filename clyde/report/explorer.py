"""A self-contained HTML control for browsing the grid of projections."""

from __future__ import annotations

import html
import json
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
    """Two sliders, a fan chart and a table of chances, for the SSB of `projections.grid`.

    Every number is worked out and worded here; the page's script only picks and draws.
    """
    b_msy = msy.reference_points(fit)["b_msy"]
    years = ssb["year"].values
    checked = ssb.isel(year=[horizon, -1]).transpose("shift", "multiplier", "sample", "year")
    chances = {
        f"Chance SSB is above its {years[0]} level": ssb.isel(year=0, drop=True),
        f"Chance SSB is above {text.percent(limit)} of B<sub>MSY</sub>": limit * b_msy,
        "Chance SSB is above B<sub>MSY</sub>": b_msy,
    }
    fans = _fans(ssb.transpose("shift", "multiplier", "sample", "year"))
    cells = [np.vectorize(_tonnes)(fans[..., _QUANTILES.index(0.5), [horizon, -1]])]
    for level in chances.values():
        chance = msy.chance_above(checked, level).transpose("shift", "multiplier", "year")
        cells.append(np.vectorize(text.probability)(chance.values))
    target = b_msy.to_series().median()
    data = {
        "multipliers": ssb["multiplier"].values.tolist(),
        "shifts": ssb["shift"].values.tolist(),
        "years": years.tolist(),
        "fans": _rounded(fans),
        "cells": np.concatenate(cells, axis=-1).tolist(),
        "pastYears": fit.draws["year"].values.tolist(),
        "past": _rounded(_fans(fit.draws["ssb"].transpose("sample", "year"))),
        "limit": limit,
        "bMsy": None if np.isnan(target) else target,
    }
    rows = (
        f'<tr><th scope="row">{heading}</th><td></td><td></td></tr>'
        for heading in ("Median SSB", *chances)
    )
    files = resources.files("clyde.report")
    return Template(files.joinpath("explorer.html").read_text(encoding="utf-8")).substitute(
        colour=style.BLUE,
        caveats=html.escape("; ".join(fit.caveats).capitalize()),
        soon=years[horizon],
        end=years[-1],
        rows="\n".join(rows),
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        script=files.joinpath("explorer.js").read_text(encoding="utf-8"),
    )


def _fans(ssb: xr.DataArray) -> np.ndarray:
    """Quantiles in the place of the draws, which are the last axis but one."""
    return np.moveaxis(np.quantile(ssb.values, _QUANTILES, axis=-2), 0, -2)


def _rounded(values: np.ndarray) -> Any:
    return np.vectorize(lambda value: float(f"{value:.3g}"))(values).tolist()


def _tonnes(ssb: float) -> str:
    return "<1 t" if ssb < 1 else f"{text.number(ssb, 2)} t"
