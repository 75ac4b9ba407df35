"""A forecast of catch options, as tables for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis import management, msy
from clyde.report.page import text


def catch_options(
    future: xr.Dataset, horizon: int = 5, limit: float = management.COLLAPSE
) -> pd.DataFrame:
    """By option: F and catch in its first year, SSB after it, and the outlook at `horizon`.

    Risk is the chance of an SSB below `limit` times B_MSY.
    """
    first, second, later = (int(year) for year in future["year"][[1, 2, horizon]])
    ssb = future["ssb"]
    rise = msy.chance_above(ssb.sel(year=later), ssb.isel(year=0))
    risk = management.risk(future, limit).sel(year=later)
    columns = {
        "Summed $f$": [text.number(f, decimals=2) for f in future["f"].median("sample")],
        f"Catch {first} (t)": [tonnes(draws) for draws in future["catch"].sel(year=first)],
        f"SSB {second} (t)": [tonnes(draws) for draws in ssb.sel(year=second)],
        f"SSB {later} (t)": [tonnes(draws) for draws in ssb.sel(year=later)],
        f"Rise by {later}": [text.probability(chance) for chance in rise],
        f"Risk {later}": [text.probability(chance) for chance in risk],
    }
    table = pd.DataFrame(columns, _options(future))
    if future["unmet"].any():
        table["Draws unable to follow it"] = future["unmet"].sum("sample").values
    return table


def rebuilding_chances(
    forecasts: Mapping[str, xr.Dataset], limit: float = management.COLLAPSE
) -> pd.DataFrame:
    """By option, for each level and named forecast: the year of an even chance (final chance)."""
    levels = {fraction: level_label(fraction) for fraction in (limit, 1.0)}
    columns = {}
    for fraction, level in levels.items():
        for name, future in forecasts.items():
            chance = management.rebuilding(future, fraction)
            years = management.first_year(chance).values
            beyond = f">{int(chance['year'][-1])}"
            cells = [
                f"{beyond if np.isnan(year) else int(year)} ({text.probability(final)})"
                for year, final in zip(years, chance.isel(year=-1), strict=True)
            ]
            columns[f"{level}, {name}"] = pd.Series(cells, _options(future))
    return pd.DataFrame(columns)


def level_label(fraction: float) -> str:
    """The name of a level of SSB, given as a fraction of B_MSY."""
    if fraction == management.LIMIT:
        return "Limit biomass"
    return ("" if fraction == 1 else f"{text.percent(fraction)} of ") + r"$B_\mathrm{MSY}$"


def option_label(name: str) -> str:
    """An option's name with its symbol set as maths."""
    return name.replace("FMSY", r"$F_\mathrm{MSY}$")


def _options(future: xr.Dataset) -> pd.Index:
    return pd.Index([option_label(name) for name in future["option"].values], name="option")


def tonnes(draws: xr.DataArray, unit: str = "", interval: bool = True) -> str:
    """To two figures. A stock that is dying out has draws too small to be worth writing."""
    median, lower, upper = limits = draws.to_series().quantile([0.5, 0.025, 0.975])
    if (draws == 0).all():
        return text.cell("0", 0.0, unit=unit)
    words = ["<0.1" if x < 0.1 else text.number(x, 2) for x in limits]
    words[0] += f"\N{NO-BREAK SPACE}{unit}" if unit else ""
    if not interval:
        return text.cell(words[0], median, unit=unit)
    return text.cell("{} ({} to {})".format(*words), median, lower=lower, upper=upper, unit=unit)
