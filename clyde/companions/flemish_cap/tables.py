"""The Flemish Cap comparisons as tables for reading."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from clyde.companions.flemish_cap import published
from clyde.companions.flemish_cap.figures import scenario_name
from clyde.report.page.text import number, probability
from clyde.report.tables.diagnostics import change

if TYPE_CHECKING:
    from clyde.fits import Fit

_NAMES = {
    "biomass": "Total biomass",
    "ssb": "SSB",
    "f_mean": "Mean $F$",
    "recruitment": "Recruitment",
}


def agreement(fit: Fit) -> pd.DataFrame:
    """The typical and the largest difference from Table 7."""
    gaps = published.differences(fit).to_series().unstack("quantity")
    gaps = gaps[list(_NAMES)].rename(columns=_NAMES)
    worst = gaps.abs().idxmax()
    return pd.DataFrame(
        {
            "Median difference": gaps.median().map(change),
            "Largest difference": [change(gaps[name][year]) for name, year in worst.items()],
            "Its year": worst,
            "Years within 5%": (gaps.abs() <= 0.05).sum().map(f"{{}} of {len(gaps)}".format),
        }
    ).rename_axis("Quantity")


def natural_mortality(**fits: Fit) -> pd.DataFrame:
    """The prior's median, Table 10, and each fit's median, by age."""
    prior = next(iter(fits.values())).constants.natural_mortality.mean("year")
    rows = {"Prior": prior, "Published": published.natural_mortality()}
    rows |= {name: fit.draws.natural_mortality.median("sample") for name, fit in fits.items()}
    ages = [*map(str, prior.age.values[:-1]), f"{int(prior.age[-1])}+"]
    return pd.DataFrame(np.array(list(rows.values())), list(rows), ages).rename_axis("Age")


def projections(risks: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's catches and what they leave: medians, with 80% limits for the stock."""
    _, second, third, last = risks.index.unique("year")
    by_year = {
        year: risks.loc[(slice(None), year), :].droplevel("year") for year in (second, third, last)
    }
    columns = {
        f"Catch in {year}": by_year[year]["catch"].map(
            lambda x: number(5 * round(x / 5), decimals=0)
        )
        for year in (second, third)
    } | {
        f"{_NAMES[name]} in {year}": by_year[year].apply(_with_limits, axis=1, args=(name,))
        for name, year in (("ssb", third), ("ssb", last), ("biomass", last))
    }
    return pd.DataFrame(columns).rename(index=scenario_name).rename_axis("Scenario")


def risks(ours: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's risks, with the published ones in brackets."""
    theirs, years = published.projections(), ours.index.unique("year")
    questions = [
        *((r"SSB < $B_\mathrm{lim}$", "below_b_lim", year) for year in years[2:]),
        *((r"Mean $F$ > $F_\mathrm{lim}$", "above_f_lim", year) for year in years[1:3]),
        (f"SSB above {years[0]}'s", "ssb_rises", years[-1]),
    ]
    rows = {
        scenario_name(scenario): {
            f"{words} in {year}": f"{probability(ours.at[(scenario, year), f'p_{name}'])} "
            f"({theirs.at[(scenario, year), f'percent_{name}']!s}%)"
            for words, name, year in questions
        }
        for scenario in ours.index.unique("scenario")
    }
    return pd.DataFrame(rows).T.rename_axis("Scenario")


def _with_limits(row: Any, name: str) -> str:
    median, lower, upper = (number(row[name + end]) for end in ("", "_lower", "_upper"))
    return f"{median} ({lower} to {upper})"
