"""Select from a stock the observations and biology that a run of the model uses."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from clyde.errors import UserError, unknown
from clyde.models.age_structured import biology, records
from clyde.models.age_structured.settings import _SURVEY_LISTS, Settings
from clyde.stock import Stock

_AT_AGE = ("survey_at_age", "landings_at_age", "discards_at_age")
_SERIES = ("survey_total", "landings", "discards", *_AT_AGE)
# The settings that must be above 0
_POSITIVE = re.compile(
    r".*_(sd|scale|multiplier|sample_size|knots)"
    r"|f_max|efficiency|swept_area_q|creel_cod_per_kg|creel_mean_weight"
)


class Inputs(NamedTuple):
    observed: xr.Dataset
    constants: xr.Dataset
    caveats: tuple[str, ...]  # what had to be assumed
    unused: tuple[str, ...]


def select(model: Settings, stock: Stock) -> Inputs:
    _check(model, stock.data)
    ages = _ages(model, stock)
    plus_group = stock.plus_group if model.plus_group is None else model.plus_group
    seen = [stock.data[name].notnull() for name in _SERIES]
    seen.append(records.biomass_indices(model, stock.data).notnull())
    years = stock.data.year[sum(a.any(set(a.dims) - {"year"}) for a in seen) > 0]
    if years.size < 3:
        raise UserError(f"{stock.name} has {years.size} years of data; the model needs 3 or more.")
    data = stock.data.sel(year=slice(int(years[0]), None))
    data, later = _while_creels_are_known(model, data)

    constants, caveats = biology.at_ages(model, stock.name, data, ages, plus_group)
    observed, design = records.select(model, data, constants, plus_group)
    constants = constants.assign(design)
    if not plus_group and (model.per_recruit_age or 0) > ages[-1]:
        every = _ages(replace(model, oldest_age=model.per_recruit_age), stock, "per_recruit_age")
        older, _ = biology.at_ages(model, stock.name, data, every[len(ages) :], plus_group)
        names = {name: f"unfitted_{name}" for name in (*older.data_vars, "age")}
        constants = constants.assign(older.rename(names))
    if model.discards_multiplier != 1 and "discards" in observed:
        scaled = observed.year >= (model.discards_multiplier_from or 0)
        observed["discards"] = observed.discards * xr.where(scaled, model.discards_multiplier, 1)
        caveats += ("assumed discards",)
    first, last = model.mean_f_ages or stock.mean_f_ages or (ages[0], ages[-1])
    if not ages[0] <= first <= last <= ages[-1]:
        raise UserError(
            f"mean_f_ages ({first} to {last}) must lie within ages {ages[0]} to {ages[-1]}."
        )
    constants.attrs = {"plus_group": int(plus_group), "mean_f_first": first, "mean_f_last": last}
    if model.recruitment == "beverton_holt" and ages[0] == 0 and constants.maturity[:, 0].any():
        raise UserError(
            f"{stock.name} has mature fish at age 0, which would spawn themselves on a "
            'Beverton-Holt curve. Set their maturity to 0, or use recruitment="random_walk".'
        )
    if model.other_loss_age is not None:
        constants["other_loss_weight"] = _other_loss_weights(model, constants)
    if model.creels:
        constants["creel_landings"], assumed = _creel_landings(model, data)
        caveats += ("assumed creel landings",) if assumed else ()
    unused = *_unused(model, data, observed, ages, plus_group), *later
    return Inputs(observed, constants, caveats, unused)


def _check(model: Settings, data: xr.Dataset) -> None:
    for name, value in model.settings().items():
        if _POSITIVE.fullmatch(name) and value is not None and value <= 0:
            raise UserError(f"{name} must be above 0, not {value:g}.")
    if (steps := model.selectivity_drift) and any(steps) and not 0 < min(steps) <= max(steps) < 10:
        raise UserError(
            "selectivity_drift must be two standard deviations above 0 and below 10, or 0 and 0 "
            f"for no drift, not {steps[0]:g}, {steps[1]:g}."
        )
    if model.immigration_scale and model.recruitment != "beverton_holt":
        raise UserError('immigration_scale adds to a curve: set recruitment="beverton_holt" too.')
    if model.swept_area_surveys and not (model.swept_area_q and model.use_catch):
        raise UserError("swept_area_surveys needs swept_area_q, and catches to compare it with.")
    surveys = tuple(name for setting in _SURVEY_LISTS for name in getattr(model, setting))
    for kind, names in (("survey", surveys), ("fleet", model.drop_discards)):
        for name in set(names) - set(data[kind].values):
            raise UserError(unknown(kind, name, map(str, data[kind].values)))
    for name in ("tied_surveys", "tied_catchability"):
        tied = getattr(model, name)
        if len(tied) % 2 or any(a == b for a, b in zip(tied[::2], tied[1::2], strict=True)):
            raise UserError(f"{name} must list pairs of different surveys, not {list(tied)}.")


def _unused(
    model: Settings, data: xr.Dataset, observed: xr.Dataset, ages: list[int], plus_group: bool
) -> tuple[str, ...]:
    """What the stock holds that the fit leaves out, though no setting asked it to."""
    asked = ~data.survey.isin(model.drop_surveys)
    counted = data.survey.isin(observed.survey)
    weighed = data.survey.isin(observed.get("biomass_survey", []))
    reasons = {
        "survey {}: it has no total or biomass above zero": asked & ~counted & ~weighed,
        "the biomass index of {}: its numbers are fitted": counted & (data.survey_biomass > 0),
        "the ages of {}: it has no total in numbers": weighed & (data.survey_at_age > 0),
        "totals of zero in {} (survey_hurdle keeps them)": counted
        & (data.survey_total == 0)
        & (not model.survey_hurdle),
        "biomass indices of zero in {}": weighed & (data.survey_biomass == 0),
        "the youngest fish in {} (surveys_before_recruits)": counted
        & data.survey.isin(model.surveys_before_recruits)
        & (data.survey_at_age.sel(age=ages[0], drop=True) > 0),
    }
    notes = []
    for words, applies in reasons.items():
        names = data.survey[applies.any(set(applies.dims) - {"survey"})].values
        if names.size:
            notes.append(words.format(", ".join(names)))
    found = [data[name] > 0 for name in _AT_AGE]
    sampled = data.age[sum(x.any(set(x.dims) - {"age"}) for x in found) > 0]
    if not plus_group and (sampled > ages[-1]).any():
        notes.append(f"fish older than {ages[-1]}: there is no plus group")
    if (sampled < ages[0]).any():
        notes.append(f"fish younger than {ages[0]}: they have no stock weight")
    if model.per_recruit_age and (plus_group or model.per_recruit_age < ages[-1]):
        notes.append("per_recruit_age: the fitted ages already go beyond it")
    if model.discards_multiplier != 1 and "discards" not in observed:
        notes.append("discards_multiplier: no discards are fitted")
    if alone := [name for name in model.shared_selectivity if " part " not in name]:
        notes.append(f"shared_selectivity of {', '.join(alone)}: it has no break")
    if any(model.selectivity_drift or ()) and not model.selectivity_drifts:
        notes.append("selectivity_drift: it needs logistic selectivity and catches")
    if "creel_landings" in data and not model.creels:
        notes.append("creel landings: this run has no creels")
    if "natural_mortality_alternative" in data and model.natural_mortality != "alternative":
        notes.append("the alternative natural mortality")
    return (*notes, *model.idle())


def _ages(model: Settings, stock: Stock, setting: str = "oldest_age") -> list[int]:
    if stock.oldest_age is None:
        raise UserError(f"{stock.name} has no ages, so it needs the production model.")
    weighed = stock.data.age[stock.data.stock_weight.notnull().any("year")].values
    if not weighed.size:
        raise UserError(f"{stock.name} has no stock weights at age.")
    oldest = stock.oldest_age if model.oldest_age is None else model.oldest_age
    if not weighed[0] < oldest <= weighed[-1]:
        raise UserError(
            f"{setting} must be from {weighed[0] + 1} to {weighed[-1]}, "
            f"the ages with weights, not {oldest}."
        )
    return list(range(int(weighed[0]), oldest + 1))


def _other_loss_weights(model: Settings, constants: xr.Dataset) -> xr.DataArray:
    """The part that each knot plays in the loss of each year and age."""
    years, ages, count = constants.year, constants.age, model.other_loss_knots
    if model.other_loss_age not in ages:
        raise UserError(f"other_loss_age must be from {ages.values[0]} to {ages.values[-1]}.")
    if count > years.size:
        raise UserError(f"other_loss_knots cannot be more than the {years.size} years of data.")
    knots = np.linspace(years.values[0], years.values[-1], count)
    shares = [np.interp(years, knots, each) for each in np.eye(count)]
    return xr.DataArray(shares, {"knot": knots, "year": years}) * (ages >= model.other_loss_age)


def _while_creels_are_known(model: Settings, data: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """A run with creels ends with their landings, and names the later years as unused."""
    if not (model.creels and "creel_landings" in data and data.creel_landings.count() >= 3):
        return data, []
    last = int(data.creel_landings.dropna("year").year[-1])
    later = f"all data after {last}: the creel landings end then"
    return data.sel(year=slice(None, last)), [later] if last < data.year[-1] else []


def _creel_landings(model: Settings, data: xr.Dataset) -> tuple[xr.DataArray, bool]:
    """The creel fleet's landings of its target species, and whether they are an assumption."""
    for name in ("creel_year", "creel_cod_per_kg", "creel_mean_weight"):
        if getattr(model, name) is None:
            raise UserError(f"A run with creels needs the setting {name}.")
    if model.creel_year not in data.year.values:
        raise UserError(f"creel_year ({model.creel_year}) is outside the years of the data.")
    if model.assumed_creel_landings and min(model.assumed_creel_landings) <= 0:
        raise UserError("assumed_creel_landings must be above 0.")

    if "creel_landings" in data:
        landings = data.creel_landings
        for year in landings.year[landings.isnull()].values:
            raise UserError(f"creel_landings.csv has no value for {year}; every year needs one.")
    elif model.assumed_creel_landings:
        ramp = np.linspace(*model.assumed_creel_landings, data.sizes["year"])
        landings = xr.DataArray(ramp, coords={"year": data.year})
    else:
        raise UserError("A run with creels needs creel_landings.csv or assumed_creel_landings.")
    assumed = "creel_landings" not in data or model.creel_landings_multiplier != 1
    return landings * model.creel_landings_multiplier, assumed
