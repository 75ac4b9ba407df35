"""The catches and surveys that the likelihood sees, and the ages that each record covers."""

import numpy as np
import pandas as pd
import xarray as xr

from clyde.errors import UserError
from clyde.models.age_structured.biology import whole
from clyde.models.age_structured.settings import Settings

Design = dict[str, xr.DataArray]

_SUDDEN = 0.1  # of a fleet's mean catch: one that falls from this to nothing has stopped fishing


def biomass_indices(model: Settings, data: xr.Dataset) -> xr.DataArray:
    """The surveys that give biomass alone. One that also gives numbers is fitted by those."""
    index = data.survey_biomass.where(data.survey_biomass > 0)
    alone = index.notnull().any("year") & ~(data.survey_total > 0).any("year")
    return index.sel(survey=alone & ~data.survey.isin(model.drop_surveys))


def select(
    model: Settings, data: xr.Dataset, biology: xr.Dataset, plus_group: bool
) -> tuple[xr.Dataset, Design]:
    """The observations, and the constants that say how each was made."""
    ages = biology.age.values.tolist()
    observed, design = _surveys(model, data, ages, plus_group)
    if (index := biomass_indices(model, data)).size:
        spawning = data.get("survey_spawning", xr.zeros_like(data.survey_timing)).fillna(0)
        about = xr.Dataset({"biomass_timing": data.survey_timing, "biomass_spawning": spawning})
        about = about.sel(survey=index.survey).rename(survey="biomass_survey")
        observed["biomass_index"] = index.rename(survey="biomass_survey")
        design |= {str(name): values for name, values in about.items()}
    if not (observed.survey.size or (index.size and model.use_catch)):
        also = " or a biomass index" * model.use_catch
        raise UserError(
            f"The age-structured model needs a survey of numbers with some fish in it{also}."
        )
    if model.use_catch:
        catches, counted = _catches(model, data, biology, plus_group)
        observed, design = observed.assign(catches), design | counted
        if (closed := _closed(data)).any():
            design["fleet_open"] = (~closed).astype(float)

    for name in map(str, observed.data_vars):
        observed[name].attrs = {}
        if name.endswith("_at_age"):
            size = getattr(model, name.replace("_at_age", "_sample_size"))
            observed[name].attrs["sample_size"] = size
    return observed, design


def fold(at_age: xr.DataArray, ages: list[int], plus_group: bool) -> xr.DataArray:
    """Values at the model's ages. Older fish join the plus group, or are dropped.

    The group is missing in a year that lacks one of the ages which the series reports.
    """
    kept = at_age.sel(age=ages)
    if plus_group:
        old = whole(at_age.sel(age=slice(ages[-1], None)))
        kept = kept.where(kept.age < ages[-1], old.sum("age", min_count=1))
    return kept


def _shares(fish: xr.DataArray) -> xr.DataArray:
    """Proportions at age. One age alone, as in an index of recruits, is no composition."""
    total = fish.sum("age")
    return fish / total.where((total > 0) & (fish.count("age") > 1))


def _surveys(
    model: Settings, data: xr.Dataset, ages: list[int], plus_group: bool
) -> tuple[xr.Dataset, Design]:
    unborn = data.survey.isin(model.surveys_before_recruits) & (data.age.sel(age=ages) == ages[0])
    fish = fold(data.survey_at_age, ages, plus_group).where(~unborn)
    every_age = data.survey_at_age.sum("age")
    total = data.survey_total * (fish.sum("age") / every_age.where(every_age > 0)).fillna(1)
    # A year whose only fish are in a group that is missing has not shown that there were none.
    total = total.where(fish.notnull().any("age") | data.survey_at_age.isnull().all("age"))
    used = (total > 0).any("year") & ~data.survey.isin(model.drop_surveys)
    fish, total, data = fish.sel(survey=used), total.sel(survey=used), data.sel(survey=used)

    plus_age = data.get("survey_plus_age", data.survey_timing * np.nan)
    pooled = fish.age > plus_age
    fish = fish.where(~pooled)
    usual = fish.notnull().any("year")
    usual = (usual | ~usual.any("age")) & ~pooled & ~unborn.sel(survey=used)
    aged = fish.notnull().any("age")
    shares = _shares(fish).sum("year")
    common = (shares >= 0.02 * shares.sum("age")) & usual
    design = {
        "survey_timing": data.survey_timing,
        "surveyed": (usual | pooled).astype(float),
        "youngest_caught": fish.age.where(common).min("age").astype(float),
    }
    counted = fish.notnull().where(aged, usual)
    if pooled.any() or (counted != usual).any():
        design |= {"survey_counted": counted.astype(float), "survey_plus_age": plus_age}
    observed = {
        "survey_total": total if model.survey_hurdle else total.where(total > 0),
        "survey_at_age": _shares(fish) * (1 if model.use_survey_ages else np.nan),
    }
    return xr.Dataset(observed), design


def _closed(data: xr.Dataset) -> xr.DataArray:
    """The years in which a fleet caught nothing because it did not fish.

    A catch that dwindles to nothing while other fleets fish on is left to the hurdle, as in the
    paper. A missing record is no evidence of a closure.
    """
    parts = data[["landings", "discards"]].to_dataarray("part")
    recorded = parts.notnull().any("year")
    nothing = ((parts == 0) | ~recorded).all("part") & recorded.any("part")
    catch = parts.sum("part").where(~nothing & parts.notnull().any("part"))
    table = pd.DataFrame((catch / catch.mean("year")).transpose("year", "fleet").values)
    sudden = nothing.transpose("year", "fleet").copy(data=table.ffill().bfill() >= _SUDDEN)
    return nothing & (sudden | nothing.all("fleet"))


def _catches(
    model: Settings, data: xr.Dataset, biology: xr.Dataset, plus_group: bool
) -> tuple[Design, Design]:
    observed: Design = {}
    counted: Design = {}
    for part in ("landings", "discards"):
        at_age = data[f"{part}_at_age"]
        fish = fold(at_age, biology.age.values.tolist(), plus_group)
        total = data[part]
        # Numbers that lack an age give a total of the other ages, unless a whole one was recorded.
        numbers = (fish > 0).any("age") & (at_age.attrs["kind"] == "numbers")
        # Nor is a sum of products whole, if the series never reports some age.
        summed = abs((at_age * data[f"{part}_weight"]).sum("age") - total) < 1e-9 * total
        partial = numbers & (total.isnull() | summed)
        total = total.fillna((fish * biology[f"{part}_weight"]).sum("age").where(partial))
        if model.catch_weights_from is not None:
            total = total.where(data.year >= model.catch_weights_from)
        shares = _shares(fish)
        if part == "discards":
            # A zero says that the fleet had stopped fishing, so only the estimates are dropped.
            dropped = data.fleet.isin(model.drop_discards)
            total, shares = total.where(~dropped | (total == 0)), shares.where(~dropped)
            if not ((total > 0).any() or shares.notnull().any()):
                continue
        observed |= {part: total, f"{part}_at_age": shares}
        counted[f"{part}_at_age_counted"] = shares.notnull() | shares.isnull().all("age")
        counted[f"{part}_counted"] = fish.notnull() | ~partial
    if not any((observed[part] > 0).any() for part in ("landings", "discards") if part in observed):
        raise UserError("There is no catch above zero. To fit the surveys, set use_catch=false.")
    gaps = not all(each.all() for each in counted.values())
    return observed, {name: each.astype(float) for name, each in counted.items() if gaps}
