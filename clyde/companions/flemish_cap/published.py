"""The published Flemish Cap results, and ours beside them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import clyde
from clyde.analysis import monte_carlo
from clyde.companions.flemish_cap import advice
from clyde.companions.flemish_cap.model import FLEMISH_CAP
from clyde.companions.presentation import printed
from clyde.fits import Fit
from clyde.models.base import Run

B_LIM_YEAR = 2007
INTERIM_CATCH = 1500  # t: the total allowable catch for the year after the data
CATCHES = (1500, 1875, 2250, 3000)

_WIDTH_OF_80 = 2.563  # standard deviations
_BY_M = (
    "M at age 1 is barely informed by the data, and recruitment scales with it. "
    "[The Flemish Cap chapter](flemish-cap.md) traces the gap to the prior on first-year "
    "numbers."
)
_BY_TAIL = (
    "A risk is the tail of a distribution, so a small shift in SSB or the limit moves it far. "
    "Ours also lacks the uncertainty in maturity, of which only the medians are printed."
)


def summary() -> xr.Dataset:
    """Table 7: `median` and the 80% limits `lower` and `upper`, by quantity and year."""
    return printed("flemish_cap_table7").to_xarray()


def natural_mortality() -> xr.DataArray:
    """Table 10: the posterior median at each age."""
    return printed("flemish_cap_table10")["natural_mortality"].to_xarray()


def projections() -> pd.DataFrame:
    """Tables 11 to 26, by scenario and year. Percentages are text, since many read "<1"."""
    return printed("flemish_cap_projections")


def as_published(run: Run = FLEMISH_CAP) -> Run:
    """The run, stopped at the report's last year in case later ones have been added."""
    stopped = run.with_changes(run.name, run.description, last_year=int(summary().year[-1]))
    return replace(stopped, title=run.title)


def differences(fit: Fit) -> xr.DataArray:
    """Our median over Table 7's, less 1, by quantity and year."""
    medians = summary()["median"]
    ours = fit.draws[list(medians.quantity.values)].median("sample").to_dataarray("quantity")
    return ours / medians - 1


def with_their_spread(future: xr.Dataset, points: xr.Dataset, year: int) -> xr.Dataset:
    """Draws of log SSB over Blim at status quo F: `ours`, and `widened` by independent noise.

    The noise makes SSB and Blim as uncertain as their published 80% intervals say.
    """
    ssb = future.ssb.sel(scenario="f_status_quo", year=year, drop=True)
    b_lim = summary().sel(quantity="ssb", year=B_LIM_YEAR)
    limits = projections().to_xarray().sel(scenario="f_status_quo", year=year)
    widths = np.log([limits.ssb_upper / limits.ssb_lower, b_lim.upper / b_lim.lower])
    theirs = np.sum((widths / _WIDTH_OF_80) ** 2)
    lacking = theirs - np.log(ssb).var() - np.log(points.b_lim).var()
    ours = np.log(ssb / points.b_lim)
    noise = np.random.default_rng(1).normal(0, np.sqrt(max(float(lacking), 0)), ours.size)
    return xr.Dataset({"ours": ours, "widened": ours + noise})


def scorecard(fit: Fit | None = None) -> pd.DataFrame:
    """The report's stock estimates, limits and projections, each with a verdict."""
    from clyde.report.tables.scorecard import read_claims, score

    fit = fit or clyde.fit(as_published())
    points = advice.limits(fit, B_LIM_YEAR)
    future = advice.project(fit, points, INTERIM_CATCH, CATCHES)
    table_7 = printed("flemish_cap_table7")[["median", "lower", "upper"]]
    now = table_7.xs(int(fit.draws.year[-1]), level="year")

    # By each claim's id: its published value with any limits, and our draws.
    theirs: dict[Any, Any] = {**now.T, "b_lim": table_7.xs(("ssb", B_LIM_YEAR))}
    ours: dict[Any, Any] = {**fit.draws[list(now.index)].isel(year=-1), **points}
    for age in (1, 2, 8):
        theirs[f"m_{age}"] = [float(natural_mortality().sel(age=age))]
        ours[f"m_{age}"] = fit.draws.natural_mortality.sel(age=age)
    for scenario, table in projections().groupby("scenario"):
        path = future.sel(scenario=scenario)
        for name in ("ssb", "biomass"):
            theirs[f"{scenario}_{name}"] = table.iloc[-1][[name, f"{name}_lower", f"{name}_upper"]]
            ours[f"{scenario}_{name}"] = path[name].isel(year=-1)
        theirs[f"{scenario}_catch"] = [table["catch"].iloc[1]]
        ours[f"{scenario}_catch"] = path.catch.isel(year=1)
        risks = pd.to_numeric(table["percent_below_b_lim"], errors="coerce")
        below = 100 * (path.ssb.isel(year=2) < points.b_lim)
        theirs[f"{scenario}_risk"] = [risks.iloc[2]]
        ours[f"{scenario}_risk"] = monte_carlo.estimate(np.mean, below)

    known = pd.DataFrame({name: pd.Series(list(values)) for name, values in theirs.items()}).T
    claims = read_claims("flemish_cap", known.set_axis(["published", "lower", "upper"], axis=1))
    ours = {name: ours[name] for name in claims.index}
    reasons = {name: _BY_TAIL for name in ours if name.endswith("_risk")}
    return score(claims, ours, reasons | {"recruitment": _BY_M, "m_1": _BY_M})
