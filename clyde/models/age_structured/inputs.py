"""Select from a stock the observations and biology that a run of the model uses."""

import numpy as np
import pandas as pd
import xarray as xr

from clyde.errors import UserError, unknown
from clyde.models.age_structured.settings import Settings
from clyde.stock import BIOLOGY, Stock

_SERIES = (
    "survey_total",
    "survey_at_age",
    "landings",
    "landings_at_age",
    "discards",
    "discards_at_age",
)
_POSITIVE = (
    "f_max",
    "natural_mortality_multiplier",
    "m_multiplier_sd",
    "survey_sample_size",
    "landings_sample_size",
    "discards_sample_size",
    "creel_cod_per_kg",
    "creel_mean_weight",
    "creel_sd",
    "creel_landings_multiplier",
)


def select(model: Settings, stock: Stock) -> tuple[xr.Dataset, xr.Dataset, tuple[str, ...]]:
    """The observations, the constants, and a note of anything that had to be assumed."""
    for name in _POSITIVE:
        if (value := getattr(model, name)) is not None and value <= 0:
            raise UserError(f"{name} must be above 0, not {value:g}.")
    ages = _ages(model, stock)
    plus_group = stock.plus_group if model.plus_group is None else model.plus_group
    seen = stock.data[list(_SERIES)].notnull()
    years = stock.data.year[sum(a.any(set(a.dims) - {"year"}) for a in seen.values()) > 0]
    if years.size < 3:
        raise UserError(f"{stock.name} has {years.size} years of data; the model needs 3 or more.")
    data = stock.data.sel(year=slice(int(years[0]), None))

    observed = _observed(model, data, ages, plus_group)
    constants, caveats = _biology(model, stock, data, ages)
    first, last = model.mean_f_ages or stock.mean_f_ages or (ages[0], ages[-1])
    if not ages[0] <= first <= last <= ages[-1]:
        raise UserError(
            f"mean_f_ages ({first} to {last}) must lie within ages {ages[0]} to {ages[-1]}."
        )
    constants.attrs = {"plus_group": int(plus_group), "mean_f_first": first, "mean_f_last": last}
    constants["survey_timing"] = data.survey_timing.sel(survey=observed.survey)
    reported = data.survey_at_age.sel(survey=observed.survey).notnull().any("year")
    covered = _fold(reported, ages, plus_group) > 0
    constants["surveyed"] = (covered | ~covered.any("age")).astype(float)
    fish = data.survey_at_age.sel(survey=observed.survey, age=ages)
    shares = (fish / fish.sum("age").where(fish.sum("age") > 0)).sum("year")
    constants["youngest_caught"] = (shares >= 0.02 * shares.sum("age")).idxmax("age").astype(float)
    if model.creels:
        constants["creel_landings"], assumed = _creel_landings(model, data)
        caveats += ("assumed creel landings",) * assumed
    return observed, constants, caveats


def _ages(model: Settings, stock: Stock) -> list[int]:
    if stock.oldest_age is None:
        raise UserError(f"{stock.name} has no ages, so it needs the production model.")
    weighed = stock.data.age[stock.data.stock_weight.notnull().any("year")].values
    if not weighed.size:
        raise UserError(f"{stock.name} has no stock weights at age.")
    oldest = stock.oldest_age if model.oldest_age is None else model.oldest_age
    if not weighed[0] < oldest <= weighed[-1]:
        raise UserError(
            f"oldest_age must be from {weighed[0] + 1} to {weighed[-1]}, "
            f"the ages with weights, not {oldest}."
        )
    return list(range(int(weighed[0]), oldest + 1))


def _fold(at_age: xr.DataArray, ages: list[int], plus_group: bool) -> xr.DataArray:
    """Values at the model's ages. Older fish join the plus group, or are dropped."""
    kept = at_age.sel(age=ages).fillna(0).astype(float)
    if plus_group:
        older = at_age.sel(age=slice(ages[-1] + 1, None)).sum("age")
        kept = kept + older * (kept.age == ages[-1])
    return kept


def _observed(model: Settings, data: xr.Dataset, ages: list[int], plus_group: bool) -> xr.Dataset:
    for kind, names in (("survey", model.drop_surveys), ("fleet", model.drop_discards)):
        for name in set(names) - set(data[kind].values):
            raise UserError(unknown(kind, name, map(str, data[kind].values)))

    observed = data[["survey_total", "landings", "discards"]]
    for series in ("survey", "landings", "discards"):
        kept = _fold(data[f"{series}_at_age"], ages, plus_group)
        total = kept.sum("age")
        observed[f"{series}_at_age"] = kept / total.where(total > 0)
        if series == "survey":
            every_age = data.survey_at_age.sum("age")
            observed["survey_total"] = data.survey_total * (
                total / every_age.where(every_age > 0)
            ).fillna(1)

    if not model.survey_hurdle:
        observed["survey_total"] = observed.survey_total.where(observed.survey_total > 0)
    if not model.use_survey_ages:
        observed["survey_at_age"] = observed.survey_at_age * np.nan
    if model.catch_weights_from is not None:
        for name in ("landings", "discards"):
            observed[name] = observed[name].where(observed.year >= model.catch_weights_from)
    # A zero says that the fleet had stopped fishing, so only the estimates are dropped.
    dropped = observed.fleet.isin(model.drop_discards)
    observed["discards"] = observed.discards.where(~dropped | (observed.discards == 0))
    observed["discards_at_age"] = observed.discards_at_age.where(~dropped)

    used = (observed.survey_total > 0).any("year") & ~observed.survey.isin(model.drop_surveys)
    if not used.any():
        raise UserError("The age-structured model needs a survey of numbers with some fish in it.")
    observed = observed.sel(survey=used)
    if not model.use_catch:
        observed = observed.drop_dims("fleet")
    elif not ((observed.landings > 0).any() or (observed.discards > 0).any()):
        raise UserError("There is no catch above zero. To fit the surveys, set use_catch=false.")
    elif not ((observed.discards > 0).any() or observed.discards_at_age.notnull().any()):
        observed = observed.drop_vars(["discards", "discards_at_age"])

    for name in map(str, observed.data_vars):
        observed[name].attrs = {}
        if name.endswith("_at_age"):
            size = getattr(model, name.replace("_at_age", "_sample_size"))
            observed[name].attrs["sample_size"] = size
    return observed


def _biology(
    model: Settings, stock: Stock, data: xr.Dataset, ages: list[int]
) -> tuple[xr.Dataset, tuple[str, ...]]:
    biology = data[list(BIOLOGY)].sel(age=ages)
    if model.natural_mortality == "alternative":
        if "natural_mortality_alternative" not in data:
            raise UserError(f"{stock.name} gives no natural_mortality_alternative.")
        biology["natural_mortality"] = data.natural_mortality_alternative.sel(age=ages)
    biology["natural_mortality"] = biology.natural_mortality * model.natural_mortality_multiplier

    caveats: tuple[str, ...] = ()
    for name in ("stock_weight", "maturity", "natural_mortality"):
        table = pd.DataFrame(biology[name].values)
        if name == "stock_weight":
            table = table.where(table > 0)
        if table.isna().any(axis=None):
            caveats = ("gaps in biology filled from the nearest year",)
        biology[name] = biology[name].copy(data=table.ffill().bfill().to_numpy())
        for age in biology.age[biology[name].isnull().any("year")].values:
            raise UserError(f"{stock.name} gives no {name} at age {age}.")

    # An age that was never landed or never discarded has no weight of its own.
    landed, discarded = (w.where(w > 0) for w in (biology.landings_weight, biology.discards_weight))
    biology["landings_weight"] = landed.fillna(discarded).fillna(biology.stock_weight)
    biology["discards_weight"] = discarded.fillna(biology.stock_weight)
    return biology, caveats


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
