"""Trends in length, growth and maturation, and what they go with."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clyde.companions.growth.curves import length_at_age
from clyde.companions.survey import keys
from clyde.companions.survey.tables import Survey, TooFewFish, _or_reason

FEWEST_POINTS = 5  # years or cohorts, for a straight line
FEWEST_FISH = 20
_COLUMNS = ["estimate", "se", "lower", "upper", "p"]
_INTERACTION = "strength × temperature"


def _weighted(response: pd.Series, design: pd.DataFrame, weights: pd.Series, **options: Any) -> Any:
    from statsmodels.regression.linear_model import WLS

    design = (design - design.mean()).assign(intercept=1.0)
    return WLS(response, design, weights=weights).fit(**options)


def _coefficients(fitted: Any) -> pd.DataFrame:
    parts = pd.concat([fitted.params, fitted.bse, fitted.conf_int(), fitted.pvalues], axis=1)
    return parts.set_axis(_COLUMNS, axis=1).drop("intercept")


def yearly_trend(values: pd.Series, fish: pd.Series) -> pd.Series:
    """The slope of yearly means on year, weighted by `fish`: that of a regression on every fish.

    Fish of one year share their hauls and their history, so the interval rests on the scatter
    among years (the HC3 standard error), not among fish.
    """
    if len(values) < FEWEST_POINTS or fish.sum() < FEWEST_FISH:
        raise TooFewFish(
            f"{fish.sum():.0f} fish in {len(values)} of the years; "
            f"a trend needs {FEWEST_FISH} in {FEWEST_POINTS}"
        )
    years = pd.DataFrame({"year": values.index.astype(float)}, index=values.index)
    return _coefficients(_weighted(values, years, fish, cov_type="HC3", use_t=True)).iloc[0]


def length_trends(fish: pd.DataFrame) -> pd.DataFrame:
    """The change in mean length (cm a year) at each age, or the reason it is not estimated."""
    rows = {}
    for age, years in length_at_age(fish, by="year").set_index("year").groupby("age"):
        trend = _or_reason(yearly_trend, years["mean"], years["fish"])
        rows[age] = {"fish": years["fish"].sum(), "years": len(years), **trend}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("age")
    return table.reindex(columns=["fish", "years", *_COLUMNS, "reason"])


def mean_lengths(survey: Survey) -> pd.DataFrame:
    """Mean length by year and age: among the `aged` fish alone, and among all fish by each key."""
    samples = {method: keys.numbers_at_age_and_length(survey, method)[0] for method in keys.METHODS}
    return pd.DataFrame(
        {
            name: length_at_age(fish, by="year").set_index(["year", "age"])["mean"]
            for name, fish in {"aged": survey.fish, **samples}.items()
        }
    )


def year_class_strength(index: pd.DataFrame) -> pd.Series:
    """Each cohort's index at age 0, from a line through its log `index` by `year` and `age`.

    A cohort seen at fewer than three ages is left out.
    """
    seen = index[index["index"] > 0]
    strength = {
        cohort: np.exp(np.polyfit(rows["age"], np.log(rows["index"]), 1)[1])
        for cohort, rows in seen.groupby(seen["year"] - seen["age"])
        if rows["age"].nunique() >= 3
    }
    return pd.Series(strength, dtype=float, name="strength").rename_axis("cohort")


def early_mean(yearly: pd.Series, years: int = 3) -> pd.Series:
    """The mean of a yearly series over each cohort's first `years`, NaN if any is missing."""
    every = yearly.reindex(range(yearly.index.min(), yearly.index.max() + 1))
    return every.rolling(years).mean().shift(1 - years).rename_axis("cohort")


def _by_cohort(
    table: pd.DataFrame, value: str, covariates: Mapping[str, pd.Series]
) -> tuple[pd.Series, pd.DataFrame, pd.Series]:
    """Response, design and the thesis's weights: the inverse standard deviation."""
    table = table[table[f"{value}_sd"] > 0].dropna(subset=value)
    cohorts = table.index.to_numpy(float)
    design = pd.DataFrame({"cohort": cohorts}, index=table.index)
    for name, series in covariates.items():
        # A pool of cohorts takes the mean of its members.
        spans = zip(table.get("first", cohorts), table.get("last", cohorts), strict=True)
        design[name] = [series.sort_index().loc[first:last].mean() for first, last in spans]
    design = design.dropna()
    if len(design) < (needed := FEWEST_POINTS + 2 * len(covariates)):
        raise TooFewFish(f"cohorts with estimates: {len(design)}; the regression needs {needed}")
    return table.loc[design.index, value], design, 1 / table.loc[design.index, f"{value}_sd"]


def cohort_trend(table: pd.DataFrame, value: str) -> pd.Series:
    """The change a year in column `value` of a table by cohort, weighted by 1 / `<value>_sd`."""
    return _coefficients(_weighted(*_by_cohort(table, value, {}))).iloc[0]


def regress(
    table: pd.DataFrame,
    value: str,
    strength: pd.Series | None = None,
    temperature: pd.Series | None = None,
) -> pd.DataFrame:
    """The terms, among cohort and the covariates by cohort, that give the lowest AIC.

    The interaction is a candidate only when significant. No rows means that no term helps.
    """
    given = {"strength": strength, "temperature": temperature}
    covariates = {name: series for name, series in given.items() if series is not None}
    response, design, weights = _by_cohort(table, value, covariates)
    terms = [term for term in design if design[term].nunique() > 1]
    subsets = [list(c) for size in range(4) for c in itertools.combinations(terms, size)]
    fits = [_weighted(response, design[subset], weights) for subset in subsets]
    centred = design - design.mean()
    for subset in subsets:
        if {"strength", "temperature"} <= set(subset):
            product = {_INTERACTION: centred["strength"] * centred["temperature"]}
            fitted = _weighted(response, design[subset].assign(**product), weights)
            if fitted.pvalues[_INTERACTION] < 0.05:
                fits.append(fitted)
    return _coefficients(min(fits, key=lambda fitted: fitted.aic)).rename_axis("term")


def difference(first: pd.DataFrame, second: pd.DataFrame, value: str) -> pd.Series:
    """The weighted mean of `value` in one table by cohort, less that in another."""
    (y1, _, w1), (y2, _, w2) = (_by_cohort(table, value, {}) for table in (first, second))
    design = pd.DataFrame({"first": np.repeat([1.0, 0.0], [len(y1), len(y2)])})
    response, weights = (pd.concat(pair, ignore_index=True) for pair in ((y1, y2), (w1, w2)))
    return _coefficients(_weighted(response, design, weights)).iloc[0]
