"""From fish measured and aged at market to the numbers landed at each age.

A stratum is a year, quarter and fleet. Every table is a tidy data frame:

    landings       year, quarter, fleet, landed_kg (live weight)
    lengths        year, quarter, fleet, length (cm), number (measured)
    otoliths       year, quarter, fleet, length, age, number (aged)
    length_weight  quarter, a, b (gutted grams = a * length ** b), gutted_to_live

`donor` is the best-sampled fleet, whose samples stand in where another has none.
"""

from typing import Any

import numpy as np
import pandas as pd

from clyde.errors import UserError

STRATUM = ["year", "quarter", "fleet"]


def sampled_weight(lengths: pd.DataFrame, length_weight: pd.DataFrame) -> pd.DataFrame:
    """The live weight of the fish measured in each stratum, as `sampled_kg`."""
    if lacking := set(lengths.quarter) - set(length_weight.quarter):
        raise UserError(f"No length-weight relation is given for quarter {min(lacking)}.")
    fish = lengths.merge(length_weight, on="quarter", validate="many_to_one")
    grams = fish.gutted_to_live * fish.a * fish.length**fish.b
    fish["sampled_kg"] = fish.number * grams / 1000
    return fish.groupby(STRATUM)[["sampled_kg"]].sum().reset_index()


def length_sources(strata: pd.DataFrame, donor: str) -> "pd.Series[Any]":
    """The fleet whose lengths serve each stratum, given `sampled_kg` and `landed_kg`.

    Its own if it was sampled; otherwise the donor's from the same quarter; otherwise missing.
    """
    sampled = strata.sampled_kg > 0
    lends = (sampled & (strata.fleet == donor)).groupby([strata.year, strata.quarter])
    borrows = ~sampled & lends.transform("any") & (strata.landed_kg > 0)
    return strata.fleet.where(sampled).mask(borrows, donor)


def raise_lengths(
    lengths: pd.DataFrame, landings: pd.DataFrame, length_weight: pd.DataFrame, donor: str
) -> pd.DataFrame:
    """Numbers landed at length: each sample scaled up to the weight its stratum landed."""
    samples = sampled_weight(lengths, length_weight)
    # Outer, so that a donor that was sampled can lend even if its own landings are not listed.
    strata = landings[[*STRATUM, "landed_kg"]].merge(samples, how="outer", validate="one_to_one")
    strata["lengths_from"] = length_sources(strata, donor)
    measured = lengths.merge(samples).rename(columns={"fleet": "lengths_from"})
    raised = strata.drop(columns="sampled_kg").dropna().merge(measured)
    raised["number"] = raised.number * raised.landed_kg / raised.sampled_kg
    return raised.groupby([*STRATUM, "lengths_from", "length"])[["number"]].sum().reset_index()


def age_length_key(otoliths: pd.DataFrame, lengths: Any = None) -> pd.DataFrame:
    """The probability of each age (columns) given length (rows), from one stratum's otoliths.

    Any of `lengths` at which no fish was aged takes the fish of the nearest length that has some,
    or of both if two are equally near.
    """
    aged = otoliths[otoliths.number > 0]
    counts = aged.pivot_table("number", "length", "age", aggfunc="sum", fill_value=0)
    wanted = counts.index if lengths is None else pd.Index(lengths, name="length")
    distance = np.abs(wanted.to_numpy()[:, None] - counts.index.to_numpy())
    pooled = (distance == distance.min(axis=1, keepdims=True)) @ counts.to_numpy(float)
    return pd.DataFrame(pooled / pooled.sum(axis=1, keepdims=True), wanted, counts.columns)


def _otoliths_for(
    year: Any, quarter: Any, fleet: Any, otoliths: pd.DataFrame, donor: str
) -> pd.DataFrame:
    """This quarter's otoliths in the nearest year with any: the fleet's own before the donor's."""
    usable = otoliths[
        (otoliths.quarter == quarter) & otoliths.fleet.isin([fleet, donor]) & (otoliths.number > 0)
    ]
    if usable.empty:
        return usable
    usable = usable[usable.year == min(set(usable.year), key=lambda y: (abs(y - year), y))]
    return usable[usable.fleet == (fleet if (usable.fleet == fleet).any() else donor)]


def numbers_at_age(raised: pd.DataFrame, otoliths: pd.DataFrame, donor: str) -> pd.DataFrame:
    """Numbers landed by stratum (rows) and age (columns). A stratum with no key is left out."""
    rows = {}
    for (year, quarter, fleet), stratum in raised.groupby(STRATUM):
        aged = _otoliths_for(year, quarter, fleet, otoliths, donor)
        if not aged.empty:
            key = age_length_key(aged, stratum.length)
            rows[year, quarter, fleet] = pd.Series(
                stratum.number.to_numpy() @ key.values, key.columns
            )
    index = pd.MultiIndex.from_tuples(list(rows), names=STRATUM)
    ages = pd.Index(sorted(set(otoliths.age)), name="age")
    return pd.DataFrame(list(rows.values()), index, ages, dtype=float).fillna(0.0)


def annual_numbers(quarterly: pd.DataFrame, landings: pd.DataFrame) -> pd.DataFrame:
    """Quarters summed by year and fleet: missing if a quarter that landed fish has no estimate."""
    landed = landings.set_index(STRATUM).landed_kg
    numbers = quarterly.reindex(landed.index)
    numbers[landed == 0] = 0.0
    by = ["year", "fleet"]
    return numbers.groupby(by).sum().mask(numbers.isna().groupby(by).any())
