"""The surveys of a folder: each counted once, named, and set on the stock's years and ages."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clyde.other_stocks.lowestoft.parse import SurveyIndex
from clyde.readers.findings import Findings, spans


def distinct(
    surveys: list[SurveyIndex], preferred: Collection[str], found: Findings
) -> list[SurveyIndex]:
    """A survey kept in two files would count twice. The preferred or the larger copy stays."""
    first = {file.lower() for file in preferred}
    kept: list[SurveyIndex] = []
    for survey in sorted(surveys, key=lambda s: (s.file.lower() not in first, -s.values.size)):
        others = [other for other in kept if other.file != survey.file]
        if original := next((other for other in others if _repeats(survey, other)), None):
            name = original.name.partition(":")[0] or "the survey"
            message = f"one survey is not used: it repeats {name} in {original.file}."
            found.note(survey.file, message)
        elif not (rival := next((other for other in others if _revises(survey, other)), None)):
            kept.append(survey)
        elif rival.file.lower() in first and survey.file.lower() not in first:
            found.note(survey.file, f"{survey.name} is not used: {rival.file} gives it.")
        else:
            message = f"{rival.file} gives other values for {survey.name}."
            found.problem(survey.file, f"{message} Choose: --file surveys=PATH.")
    return _named([survey for survey in surveys if any(survey is other for other in kept)])


def _repeats(survey: SurveyIndex, other: SurveyIndex) -> bool:
    """Whether it is part of the other, allowing for rounding and a different unit of effort."""
    ours, theirs = survey.values.to_numpy(), other.values.reindex_like(survey.values).to_numpy()
    positive = ours > 0
    if positive.sum() < 5 or not (theirs[positive] > 0).all():
        return False
    ratio = ours[positive] / theirs[positive]
    return bool(np.allclose(ratio, np.median(ratio), rtol=0.02))


def _revises(survey: SurveyIndex, other: SurveyIndex) -> bool:
    shared = other.values.reindex_like(survey.values).notna().any(axis=None)
    ours, theirs = (each.name.partition(":")[0].strip().lower() for each in (survey, other))
    return bool(ours and ours == theirs and shared)


def _named(surveys: list[SurveyIndex]) -> list[SurveyIndex]:
    """Short, distinct names: up to the colon, or what sets a file's name apart from the others."""
    parts = {survey.file: re.split(r"[\s._]+", Path(survey.file).stem) for survey in surveys}
    stems = [parts[survey.file] for survey in surveys if not survey.name]
    shared = len(os.path.commonprefix([stem[:-1] for stem in stems])) if len(stems) > 1 else 0
    named: list[SurveyIndex] = []
    for survey in surveys:
        name = survey.name.partition(":")[0] or " ".join(parts[survey.file][shared:])
        name = "".join(filter(str.isprintable, name)).strip()[:60].strip() or "Survey"
        if any(_plain(name) == _plain(other.name) for other in named):
            name += f" ({len(named) + 1})"
        named.append(replace(survey, name=name))
    return named


def _plain(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.lower())


def survey_data(
    surveys: list[SurveyIndex],
    years: list[int],
    ages: list[int],
    plus_age: int | None,
    found: Findings,
) -> xr.Dataset:
    """The surveys as a Stock holds them. `plus_age` is the model's plus group, if it has one."""
    kept: list[SurveyIndex] = []
    pooled_from = []
    for survey in surveys:
        values, notes = survey.values.reindex(years), []
        if left := set(survey.values.dropna(how="all").index) - set(years):
            notes.append(f"{spans(left)} is left out: it is outside the stock's years.")
        if not _is_biomass(survey):
            values = _at_ages(values, survey.plus_marked, ages, plus_age, notes)
        elif _is_spawning(survey):
            notes.append("ages '-1 -1' are assumed to mean an index of spawning biomass.")
        else:
            notes.append("is read as an index of the biomass of all ages.")
        if values.isna().all(axis=None):
            notes = ["not used: it has no values at the stock's years and ages."]
        else:
            kept.append(replace(survey, values=values))
            last = int(survey.values.columns[-1])
            pooled_from.append(last if survey.plus_marked and 0 <= last < ages[-1] else np.nan)
        for note in notes:
            found.note(f"{survey.file}, {survey.name}", note)

    cells = np.full((len(years), len(kept), 1 + len(ages)), np.nan)
    for n, survey in enumerate(kept):
        cells[:, n] = survey.values.reindex(columns=[-1, *ages])
    at_age = xr.DataArray(cells[:, :, 1:], dims=("year", "survey", "age"))
    variables: dict[str, Any] = {
        "survey_at_age": at_age,
        "survey_total": at_age.sum("age", min_count=1),
        "survey_biomass": (("year", "survey"), cells[:, :, 0]),
        "survey_timing": ("survey", [survey.timing for survey in kept]),
        "survey_plus_age": ("survey", pooled_from),
        "survey_spawning": ("survey", [_is_spawning(survey) for survey in kept]),
    }
    names = np.array([survey.name for survey in kept], dtype=str)
    return xr.Dataset(variables, {"year": years, "survey": names, "age": ages})


def _is_biomass(survey: SurveyIndex) -> bool:
    return bool(survey.values.columns[0] == -1)


def _is_spawning(survey: SurveyIndex) -> bool:
    """As SAM assumes of a biomass index, unless the name says otherwise."""
    return _is_biomass(survey) and not re.search(r"tsb|total.?(stock.?)?bio", survey.name.lower())


def _at_ages(
    values: pd.DataFrame, marked: bool, ages: list[int], plus_age: int | None, notes: list[str]
) -> pd.DataFrame:
    held, last = [int(age) for age in values.columns], ages[-1]
    if young := [age for age in held if age < ages[0]]:
        notes.append(f"age {spans(young)} is left out: it has no catch or biology.")
    if (old := [age for age in held if age > last]) and plus_age is None:
        notes.append(f"age {spans(old)} is left out: there is no plus group.")
    elif old:
        group = values.loc[:, last:].dropna(axis=1, how="all")
        values[last] = group.sum(axis=1, min_count=max(1, group.shape[1]))
        notes.append(f"age {spans(old)} is added to age {last}.")
    elif plus_age is not None and held[-1] >= plus_age and not marked:
        notes.append(f"age {held[-1]} is assumed to hold all older fish.")
    return values.reindex(columns=ages)
