"""The growth chapter's results as tables for readers."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from clyde.companions.presentation import _with_limits
from clyde.report import number, text

_SEXES = {"F": "female", "M": "male"}
_whole = partial(number, decimals=0)


def limits(table: pd.DataFrame, decimals: int | None = 2, name: str = "estimate") -> pd.Series:
    """Cells such as "−0.24 (−0.31 to −0.16)" from column `name` and its lower and upper limits."""
    prefix = "" if name in ("estimate", "mature") else f"{name.removesuffix('_estimate')}_"
    columns = [name, f"{prefix}lower", f"{prefix}upper"]
    return table.reindex(columns=columns).apply(_with_limits, axis=1, decimals=decimals)


def beside(table: pd.DataFrame, decimals: int = 2, printed: int | None = None) -> pd.DataFrame:
    """A comparison from `west_coast`: the thesis, then our estimate or the reason for none.

    `printed` gives the thesis more decimal places than ours.
    """
    reasons = table["reason"].str.split(";").str[0]
    ours = limits(table, decimals).mask(table["reason"] != "", reasons)
    theirs = limits(table, printed or decimals, "published")
    if "published_se" in table:
        errors = table["published_se"].map(lambda se: number(se, decimals=decimals))
        theirs = theirs.combine(errors, lambda x, se: text.cell(f"{x} (SE {se})", x, se=se))
    return pd.DataFrame({"Thesis": theirs, "Ours": ours}).rename(index=_SEXES)


def maturity(table: pd.DataFrame) -> pd.DataFrame:
    """Percentages mature as "ours / the thesis's", with ages across."""
    ours, theirs = (table[column].map(_whole) for column in ("estimate", "published"))
    cells = ours.combine(theirs, lambda a, b: text.cell(f"{a} / {b}", a, thesis=b)).unstack("age")
    return cells.rename(index=_SEXES, columns="Age {}".format)


def assumptions(table: pd.DataFrame) -> pd.DataFrame:
    """`assumptions.by_age` with ages across."""
    percent = table.filter(like="matur").astype(float) * 100
    percent[["lower", "upper"]] = table[["lower", "upper"]] * 100
    rows = {
        "Fish aged": table["aged"].map(_whole),
        "Weight, assumed (kg)": table["stock_weight"].map(number),
        "Weight, survey (kg)": table["weight"].map(number),
        "Length trend (cm a year)": limits(table, 2, "length_trend_estimate"),
        "Fish staged": table["staged"].fillna(0).map(_whole),
        "Mature, assumed (%)": percent["assumed_maturity"].map(_whole),
        "Mature, survey (%)": limits(percent, 0, "mature"),
        "Maturity trend (points a year)": limits(percent, 1, "maturity_trend_estimate"),
    }
    return pd.DataFrame(rows).T.rename(columns="Age {}".format)


def inside(table: pd.DataFrame) -> pd.Series:
    """For each of our estimates, whether its interval holds the thesis's value."""
    table = table.dropna(subset="estimate")
    return (table["lower"] <= table["published"]) & (table["published"] <= table["upper"])


def tally(table: pd.DataFrame) -> str:
    """How often `inside` holds, as "9 of the 12" or "all 6"."""
    held = inside(table)
    return f"all {len(held)}" if held.all() else f"{held.sum()} of the {len(held)}"


def by_age(differences: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The mean over years of each named column, with ages across."""
    means = differences[list(names)].groupby("age").mean().T
    return means.rename(index=dict(names), columns="Age {}".format)
