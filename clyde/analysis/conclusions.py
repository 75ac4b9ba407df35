"""The Clyde paper's main conclusions, each as a statement that is true or false of a draw."""

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis import monte_carlo, msy
from clyde.analysis.management import LIMIT
from clyde.analysis.per_recruit import last_fished
from clyde.analysis.recruitment import Method
from clyde.fits import Fit

HOLDS = 2 / 3  # the probability at which a conclusion holds in a run
TESTED, BUILT_IN, UNTESTABLE = "tested", "built in", "no test"

# A short name for each, and the statement. Each is about the run's last year.
STATEMENTS = {
    "Decline": "The stock had fallen by over 80% since its first three years",
    "Depleted": rf"SSB was below the limit biomass, {LIMIT:.0%} of $B_\mathrm{{MSY}}$",
    "Collapsed": r"SSB was below a tenth of $B_\mathrm{MSY}$",
    "Overfishing": r"Fishing mortality was above $F_\mathrm{MSY}$",
    "No recovery": "With fishing unchanged, the stock would settle below the limit biomass",
    "Near crash": r"Fishing mortality was at least 80% of $F_\mathrm{crash}$",
    "Past crash": r"Fishing mortality averaged $F_\mathrm{crash}$ or more in 2001–2014",
    "Eased": "Fishing mortality was lower than in 2001–2014",
    "Trawls": "Nephrops trawls caused most of the fishing mortality",
    "Productive": "Productivity in the last five years was above that of the first three",
}

_TRAWL = "Nephrops trawl"
_WORST_YEARS = range(2001, 2015)  # in which the paper finds F at or above F_crash


def chances(fit: Fit, method: Method = "log_corrected") -> pd.DataFrame:
    """Each statement's `state`; if it is tested, its `chance` and the Monte Carlo `error`.

    A chance is among the draws in which the reference points that it needs exist.
    """
    margins, rows = _margins(fit, method), {}
    for name in STATEMENTS:
        margin = margins.get(name, UNTESTABLE)
        if isinstance(margin, str):
            rows[name] = (margin, np.nan, np.nan)
        elif margin.isnull().mean() > 0.5:
            rows[name] = (UNTESTABLE, np.nan, np.nan)
        else:
            chance = monte_carlo.estimate(np.mean, margin.dropna("sample").values > 0)
            rows[name] = (TESTED, float(chance), chance.error)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["state", "chance", "error"])


def _margins(fit: Fit, method: Method) -> dict[str, xr.DataArray | str]:
    """By draw, a number that is positive where the statement is true."""
    draws, now = fit.draws, last_fished(fit)
    points = msy.reference_points(fit, method)
    status = msy.status(fit, points)
    latest = status.sel(year=now["year"])
    size, f = ("ssb", "f_mean") if "ssb" in draws else ("peb", "f_total")
    found: dict[str, xr.DataArray | str] = {
        "Decline": 0.2 * _first_years(draws[size]) - now[size],
        "Depleted": LIMIT - latest["b_over_b_msy"],
        "Collapsed": 0.1 - latest["b_over_b_msy"],
        "Trawls": _trawls(fit),
    }
    if now["year"] > _WORST_YEARS[-1]:
        found["Eased"] = draws[f].sel(year=_WORST_YEARS).mean("year") - now[f]
    if now["year"] >= _WORST_YEARS[-1]:
        past = status["f_over_f_crash"].sel(year=_WORST_YEARS).mean("year", skipna=False)
        found["Past crash"] = past - 1
    if "ssb" not in draws:
        # A Schaefer stock that stays level and depleted must be fished near F_crash, twice F_MSY.
        return found | dict.fromkeys(["Overfishing", "No recovery", "Near crash"], BUILT_IN)
    per_spawner = xr.ufuncs.log(draws["recruitment"] / draws["ssb"])
    recent = per_spawner.isel(year=slice(-5, None)).mean("year")
    settled = msy.equilibrium(fit, now["f_total"], method)["ssb"]
    return found | {
        "Overfishing": latest["f_over_f_msy"] - 1,
        "No recovery": LIMIT * points["b_msy"] - settled,
        "Near crash": latest["f_over_f_crash"] - 0.8,
        "Productive": recent - _first_years(per_spawner),
    }


def _first_years(series: xr.DataArray) -> xr.DataArray:
    return series.isel(year=slice(3)).mean("year")


def _trawls(fit: Fit) -> xr.DataArray | str:
    now = last_fished(fit)
    if _TRAWL not in now["fleet"]:
        return UNTESTABLE
    if "creel_f" in now:
        first, last = (fit.constants.attrs[f"mean_f_{end}"] for end in ("first", "last"))
        selected = now["selectivity"].sel(age=slice(first, last)).mean("age")
        return now["f"].sel(fleet=_TRAWL) * selected / now["f_mean"] - 0.5
    catches = fit.observed[[name for name in ("landings", "discards") if name in fit.observed]]
    if not (catches.sel(year=now["year"]).drop_sel(fleet=_TRAWL).to_dataarray() > 0).any():
        return BUILT_IN  # no other gear has a recorded catch
    return now["f"].sel(fleet=_TRAWL) / now["f_total"] - 0.5
