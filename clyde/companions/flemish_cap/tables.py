"""The Flemish Cap comparisons as tables for reading."""

import numpy as np
import pandas as pd

from clyde.companions.flemish_cap import published
from clyde.companions.flemish_cap.figures import scenario_name
from clyde.companions.presentation import _with_limits
from clyde.fits import Fit
from clyde.report.page.text import cell, number, probability
from clyde.report.tables.diagnostics import change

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
    rows = {}
    for name, gap in gaps.items():
        worst, near = gap.index[int(gap.abs().argmax())], (gap.abs() <= 0.05).sum()
        rows[name] = {
            "Median difference": cell(change(gap.median()), gap.median()),
            "Largest difference": cell(change(gap[worst]), gap[worst]),
            "Its year": worst,
            "Years within 5%": cell(f"{near} of {len(gap)}", near, out_of=len(gap)),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Quantity")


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
    columns = {}
    for year in (second, third):
        catch = risks["catch"].xs(year, level="year")
        columns[f"Catch in {year}"] = catch.map(lambda x: number(x, decimals=0))
    for name, year in (("ssb", third), ("ssb", last), ("biomass", last)):
        limits = risks[[name, f"{name}_lower", f"{name}_upper"]].xs(year, level="year")
        columns[f"{_NAMES[name]} in {year}"] = limits.apply(_with_limits, axis=1)
    return pd.DataFrame(columns).rename(index=scenario_name).rename_axis("Scenario")


def risks(ours: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's risks, with the published ones in brackets."""
    theirs, years = published.projections(), ours.index.unique("year")
    questions = [
        *((r"SSB < $B_\mathrm{lim}$", "below_b_lim", year) for year in years[2:]),
        *((r"Mean $F$ > $F_\mathrm{lim}$", "above_f_lim", year) for year in years[1:3]),
        (f"SSB above {years[0]}'s", "ssb_rises", years[-1]),
    ]
    columns = {}
    for words, name, year in questions:
        risk = ours[f"p_{name}"].xs(year, level="year")
        columns[f"{words} in {year}"] = {
            scenario: _beside(p, str(theirs.at[(scenario, year), f"percent_{name}"]))
            for scenario, p in risk.items()
        }
    return pd.DataFrame(columns).rename(index=scenario_name).rename_axis("Scenario")


def _beside(risk: float, printed: str) -> str:
    """Our risk with a printed percentage, which may be only a bound such as "<1"."""
    kind = {"<": "published_under", ">": "published_over"}.get(printed[0], "published")
    theirs = {kind: float(printed.lstrip("<>")) / 100}
    return cell(f"{probability(risk)} ({printed}%)", risk, **theirs)
