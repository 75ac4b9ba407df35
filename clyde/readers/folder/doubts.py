"""Values and years that can be read, but look like slips of the hand."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from clyde.readers.findings import Findings, spans
from clyde.readers.folder.description import Description
from clyde.readers.folder.records import Table

OBSERVATIONS = ("catch", "landings_at_age", "discards_at_age", "surveys", "survey_at_age")

# A step between neighbours is questioned when, on a log scale, it is _STEPS times the series'
# median step. These are the least factor ever questioned, and the most ever let pass.
_STEPS = 7
_TOTALS = (8.0, 200.0)
_BIOLOGY = (8.0, 50.0)
_SHARES = (1.25, 1.25)
_PEAK = 30  # times the next largest value at the same age; strong year classes stay below it
_LONE_YEARS = 8  # between a series and a single year beyond it


def question(tables: Mapping[str, Table], about: Description, found: Findings) -> None:
    strays = _question_ends([tables[name] for name in OBSERVATIONS if name in tables], found)
    for name, table in tables.items():
        given = table.records.dropna(subset="value")
        if "year" in table.keys:
            _question_years(table, strays, found)
        if name.endswith("_at_age"):
            _question_scales(table, given, shares=not about.factor(name), found=found)
            if table.ages and not any(each.startswith(table.file) for each in found.problems):
                _question_unsampled_ages(table, about, found)
        elif "age" in table.keys:
            _question_biology(table, given, found)
        else:
            for labels, series in given.groupby([*table.series, "quantity"]):
                for odd, words in _out_of_line(series, "year", _TOTALS):
                    message = f"{' '.join(map(str, labels))}: {words} Check it and its unit."
                    found.doubt(table.file, message, odd.row, odd.column)


def _out_of_line(
    series: pd.DataFrame, along: str, factors: tuple[float, float]
) -> Iterator[tuple[Any, str]]:
    """At each step too large for the series, the record further from its median, and why."""
    series = series[series.value > 0].sort_values(along)
    if len(series) < 3:
        return
    logs = np.log(series.value.to_numpy(float))
    steps, away = np.abs(np.diff(logs)), np.abs(logs - np.median(logs))
    limit = np.clip(_STEPS * np.quantile(steps, 0.5, method="lower"), *np.log(factors))
    pairs = [
        (n, n + 1) if away[n] > away[n + 1] else (n + 1, n) for n in np.flatnonzero(steps > limit)
    ]
    where = "in" if along == "year" else "at age"
    for n, beside in dict(reversed(pairs)).items():
        odd, other = series.iloc[n], series.iloc[beside]
        values = [f"{each.value:.6g} {where} {each[along]}" for each in (odd, other)]
        yield odd, f"{values[0]} is far out of line with {values[1]}."


def _question_scales(table: Table, given: pd.DataFrame, shares: bool, found: Findings) -> None:
    for name, series in given.groupby(table.series[0]):
        sums = series.groupby("year", as_index=False).agg(
            value=("value", "sum"), ages=("value", "size"), row=("row", spans)
        )
        # A year that lacks some ages is expected to add up to less.
        usual = sums.value[sums.value > 0].median()
        sums = sums[(sums.ages >= sums.ages.median()) | (sums.value > usual)].astype(object)
        steady = 2 * np.isclose(sums.value.astype(float), usual, rtol=0.05).sum() > len(sums)
        whole = shares and steady and np.isclose(usual, [1, 100, 1000], rtol=0.02).any()
        for odd, words in _out_of_line(sums, "year", _SHARES if whole else _TOTALS):
            series = series[series.year != odd.year]
            message = f"{name}, all ages together: {words} Check each value and their scale."
            found.doubt(table.file, message, odd.row)
        for age, same in series[series.value > 0].sort_values("value").groupby("age"):
            if len(same) >= 5 and (odd := same.iloc[-1]).value > _PEAK * same.value.iloc[-2]:
                message = (
                    f"{name}, age {age}: {odd.value:.6g} in {odd.year} is far out of line with "
                    f"{same.value.iloc[-2]:.6g}, the most in any other year. Check it."
                )
                found.doubt(table.file, message, odd.row, odd.column)


def _question_unsampled_ages(table: Table, about: Description, found: Findings) -> None:
    """People leave out what was "none caught", but the models will take it as unknown."""
    records, oldest, series = table.records, about.oldest_age, table.series[0]
    plus = series == "survey" and any(survey.plus_age is not None for survey in about.surveys)
    if oldest is not None and table.ages[-1] < oldest and not (plus or records.plus.any()):
        message = f"stops at age {table.ages[-1]}, so older ages up to {oldest} are missing, not 0."
        found.note(table.file, message)
    given = records.value.notna()
    usual = given.groupby([records[series], records.age]).transform("any")
    sampled = given.groupby([records[series], records.year]).transform("any")
    if len(rows := records.row[sampled & usual & ~given]):
        message = "some ages are empty, so are missing. Write 0 if no such fish were caught."
        found.note(table.file, message, spans(rows))
    for name, own in records[usual & sampled].groupby(series):
        listed = own.groupby("year").size()
        if len(years := listed.index[listed < own.age.nunique()]):
            message = f"{name} has no row for some ages in {spans(years)}, so they are missing. "
            found.doubt(table.file, message + "Add rows with 0 if none were caught, or with NA.")


def _question_biology(table: Table, given: pd.DataFrame, found: Findings) -> None:
    given = given[given.quantity.str.contains("weight|mortality")]
    along, by = ("year", ["quantity", "age"])
    if "year" not in table.keys:  # fish can gain many times their weight in their first year
        along, by, given = "age", ["quantity"], given[given.age > given.age.min()]
    told = set()
    for _, series in given.groupby(by):
        for odd, words in _out_of_line(series, along, _BIOLOGY):
            if (odd.quantity, odd[along]) not in told:  # once for a whole year in another unit
                told.add((odd.quantity, odd[along]))
                what = f"{odd.quantity} at age {odd.age}" if along == "year" else odd.quantity
                message = f"{what}: {words} Check it and its unit."
                found.doubt(table.file, message, odd.row, odd.column)


def _question_years(table: Table, told: list[int], found: Findings) -> None:
    """A year that breaks the order of its series, or lies alone far beyond it."""
    records = table.records.drop_duplicates([*table.series, "year"])
    records = records[~records.year.isin(told)]
    for _, series in records.groupby(table.series) if table.series else [((), records)]:
        years = series.year.tolist()
        if len(years) < 5:
            continue
        odd = dict.fromkeys(_out_of_order(years), "is out of order")
        first, second, *_, penultimate, last = sorted(years)
        for end, gap in ((first, second - first), (last, last - penultimate)):
            if gap > _LONE_YEARS * np.median(np.diff(sorted(years))):
                odd[years.index(end)] = f"is {gap} years from the rest of its series"
        for n, why in odd.items():
            found.doubt(table.file, f"{years[n]} {why}. Check the year.", series.row.iloc[n])


def _out_of_order(years: list[int]) -> list[int]:
    """The one year, if any, without which the rest would be in order."""
    if 2 * sum(a > b for a, b in pairwise(years)) > len(years):
        years = [-year for year in years]
    falls = [n for n, (a, b) in enumerate(pairwise(years)) if a > b + 1]
    if len(falls) != 1:
        return []
    rests = {n: years[:n] + years[n + 1 :] for n in (falls[0] + 1, falls[0])}
    return [n for n, rest in rests.items() if rest == sorted(rest)][:1]


def _question_ends(tables: list[Table], found: Findings) -> list[int]:
    """A year or two that lengthen the whole assessment across years with no data at all."""
    listed = sorted({year for table in tables for year in table.records.year})
    if len(listed) < 5 or np.median(np.diff(listed)) > 1:
        return []
    told = []
    for n, (before, after) in enumerate(pairwise(listed), start=1):
        strays = min(listed[:n], listed[n:], key=len)
        if after - before > 1 and len(strays) <= 2:
            told += strays
            for table in tables:
                if len(own := table.records[table.records.year.isin(strays)]):
                    empty = spans(range(before + 1, after))
                    message = f"{spans(own.year)} leaves {empty} with no data. Check the year."
                    found.doubt(table.file, message, spans(own.row))
    return told
