"""What the two cod companions share: a stock seen as one fishery with catch numbers at age."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from clyde.companions.presentation import Array
from clyde.errors import UserError, unknown
from clyde.models.age_structured.biology import pooled
from clyde.models.age_structured.records import fold
from clyde.readers.findings import spans
from clyde.stock import BIOLOGY, Stock

_FEWEST_YEARS = 5
_BIOLOGY = ["stock_weight", "maturity", "natural_mortality"]


def single_fishery(
    stock: Stock,
    first_year: int | None = None,
    youngest_age: int | None = None,
    surveys_left_out: Sequence[str] = (),
) -> xr.Dataset:
    """Catch, survey indices and biology over the modelled years and ages.

    Fleets are added together, and so are landings and discards. Zeros at age become missing,
    because both models take logarithms. Ages start at the youngest ever caught, by default.
    """
    if stock.oldest_age is None or stock.mean_f_ages is None:
        raise UserError(f"{stock.name} has no ages, and this model needs catches at age.")
    data = stock.data.sel(year=slice(first_year, None))
    if data.sizes["year"] < _FEWEST_YEARS:
        raise UserError(
            f"{stock.name} has {data.sizes['year']} years to fit, and this model needs at least "
            f"{_FEWEST_YEARS}."
        )
    for name in surveys_left_out:
        if name not in data.survey:
            known = data.survey.values.tolist()
            raise UserError(f"surveys_left_out: {unknown('survey', name, known)}")
    data = data.drop_sel(survey=list(surveys_left_out))

    tonnes, numbers, weighed = _total_catch(stock.name, data)
    if youngest_age is None:
        youngest_age = int(numbers.age[(numbers > 0).any("year")][0])
    if not data.age[0] <= youngest_age <= min(stock.mean_f_ages[0], stock.oldest_age - 1):
        raise UserError(
            f"{stock.name}: the model would start at age {youngest_age}. Set youngest_age between "
            f"{int(data.age[0])} and the first age of mean F, {stock.mean_f_ages[0]}."
        )
    ages = list(range(youngest_age, stock.oldest_age + 1))

    def modelled(values: xr.DataArray) -> xr.DataArray:
        return fold(values, ages, stock.plus_group).where(lambda kept: kept > 0)

    # A row with no total holds proportions, which say nothing of abundance.
    index = modelled(data.survey_at_age.where(data.survey_total.notnull()))
    index = index.where(~_pooled_apart(stock, data).sel(age=ages))
    if index.isnull().all():
        raise UserError(f"{stock.name} has no survey index at age, and this model needs one.")
    weight = modelled(weighed) / modelled(numbers)
    if stock.plus_group and data.stock_weight.sel(age=slice(ages[-1] + 1, None)).count():
        data = data.assign(pooled(data[list(BIOLOGY)], data, ages[-1]))
    result = data[[*_BIOLOGY, "survey_timing"]].assign(
        catch=tonnes.where(tonnes > 0),
        catch_at_age=modelled(numbers),
        catch_weight=weight.fillna(_weight(data, "landings")),
        survey_at_age=index,
    )
    result = result.sel(age=ages, survey=index.notnull().any(["year", "age"]))
    for name in _BIOLOGY:
        if result[name].isnull().any():
            raise UserError(f"{stock.name}: {name} is needed for every modelled year and age.")
    if (result.natural_mortality <= 0).any():
        raise UserError(f"{stock.name}: natural_mortality must be above zero at every age.")
    first, last = stock.mean_f_ages
    return result.assign_attrs(
        plus_group=int(stock.plus_group), mean_f_first=first, mean_f_last=last
    )


def _pooled_apart(stock: Stock, data: xr.Dataset) -> xr.DataArray:
    """By survey and age, whether the survey's plus group holds other ages than the model's."""
    plus_age = data.get("survey_plus_age", data.survey_timing * np.nan)
    younger = plus_age < (stock.oldest_age or 0)
    return (data.age >= plus_age) & (younger | (not stock.plus_group))


def unused(
    stock: Stock,
    observed: xr.Dataset,
    first_year: int | None = None,
    surveys_left_out: Sequence[str] = (),
) -> tuple[str, ...]:
    """What the stock holds that a fit leaves out, though no setting asked it to."""
    asked = stock.data.sel(year=slice(first_year, None)).drop_sel(survey=list(surveys_left_out))
    data = asked.sel(year=observed.year)
    youngest, oldest = int(observed.age[0]), int(observed.age[-1])
    fitted = data.survey.isin(observed.survey)
    indices = data.survey_at_age.where(fitted).sel(age=observed.age)
    fish = data[["landings_at_age", "discards_at_age", "survey_at_age"]].to_dataarray() > 0
    aged = observed.catch_at_age.notnull().any("age")
    caught = (data[["landings", "discards"]].to_dataarray() > 0).any(["variable", "fleet"])
    sampled = fish.drop_sel(variable="survey_at_age").any(["variable", "fleet", "survey", "age"])
    by_survey = {
        "survey {}: it has no index at age": ~fitted,
        "the biomass index of {}": fitted & (data.survey_biomass > 0),
        "the plus group of {}: the model has no such age": _pooled_apart(stock, data)
        & (indices > 0),
        "zeros at age in {}: they have no logarithm": indices == 0,
        "years of {} that lack either a total or ages": fitted
        & ((data.survey_total > 0) != (indices > 0).any("age"))
        & (data.survey_total != 0),
    }
    notes = []
    for words, applies in by_survey.items():
        if names := data.survey[applies.any(set(applies.dims) - {"survey"})].values.tolist():
            notes.append(words.format(", ".join(names)))
    weighed = observed.catch.notnull() if "catch" in observed else aged
    by_year = {
        "all data of {}: they lie outside the modelled years": ~asked.year.isin(data.year),
        "catch weights of {}: the catch is not wholly known": caught & ~aged & ~weighed,
        "catch ages of {}: they do not give numbers for the whole catch": sampled & ~aged,
    }
    notes += [words.format(spans(x.year[x].values)) for words, x in by_year.items() if x.any()]
    others = {
        f"fish younger than {youngest}": fish.sel(age=slice(youngest - 1)).any(),
        f"fish older than {oldest}: there is no plus group": not stock.plus_group
        and fish.sel(age=slice(oldest + 1, None)).any(),
        "zero catches at age: they have no logarithm": (
            observed.catch_at_age.isnull() & aged & (data.landings_at_age == 0).any("fleet")
        ).any(),
        "the time of spawning: this model counts SSB on 1 January": any(
            (data[name] > 0).any() for name in data if str(name).endswith("_before_spawning")
        ),
        "creel landings": "creel_landings" in data,
        "the alternative natural mortality": "natural_mortality_alternative" in data,
    }
    return (*notes, *(words for words, applies in others.items() if applies))


def _weight(data: xr.Dataset, part: str) -> xr.DataArray:
    """Mean weight of landings or discards; the stock's where there is none."""
    return data[f"{part}_weight"].where(data[f"{part}_weight"] > 0, data.stock_weight)


def _total_catch(name: str, data: xr.Dataset) -> tuple[xr.DataArray, ...]:
    """Tonnes by year, and thousands and tonnes by year and age, of everything caught."""
    parts = []
    for part in ("landings", "discards"):
        fleets = (data[part] > 0).any("year")
        if not fleets.any():
            continue
        total, at_age = data[part].sel(fleet=fleets), data[f"{part}_at_age"].sel(fleet=fleets)
        if not (at_age > 0).any():
            raise UserError(f"{name} has {part} but no {part}_at_age, which this model needs.")
        weight = _weight(data, part)
        proportions = at_age.attrs["kind"] == "proportions"
        at_age = at_age.where(at_age.notnull().any(["year", "fleet"]), 0)  # ages not tabled
        if proportions:  # one that lacks an age cannot share out the total
            mean_weight = (at_age * weight).where(at_age != 0, 0).sum("age", skipna=False)
            at_age = at_age * total / mean_weight.where(mean_weight > 0)
        # Fleets with no age sample in a year take the composition of those that have one.
        sampled = (at_age > 0).any("age")
        tonnes, covered = total.sum("fleet", skipna=False), total.where(sampled).sum("fleet")
        raising = (tonnes / covered.where(covered > 0)).where(~sampled.all("fleet"), 1)
        numbers = at_age.where(sampled, 0).sum("fleet", skipna=False)
        numbers = (numbers * raising).where(tonnes != 0, 0)
        parts.append((tonnes, numbers, (numbers * weight).where(numbers != 0, 0)))
    totals = tuple(sum(each[1:], each[0]) for each in zip(*parts, strict=True))
    if not totals or not (totals[1] > 0).any():
        raise UserError(f"{name} has no year in which the whole catch is known at age.")
    return totals


def split(inputs: xr.Dataset, *observations: str) -> tuple[xr.Dataset, xr.Dataset]:
    """A fit's observations and its constants."""
    constants = inputs[[*_BIOLOGY, "catch_weight", "survey_timing"]]
    return inputs[list(observations)].drop_attrs(), constants


def require_ages(inputs: xr.Dataset, setting: str, chosen: Iterable[int], last: int) -> None:
    """Refuse a setting that names an age outside those from the youngest to `last`."""
    first = int(inputs.age[0])
    for age in chosen:
        if not first <= age <= last:
            raise UserError(f"{setting} is {age}, but must be an age from {first} to {last}.")


def _aged_years(observed: xr.Dataset) -> list[int]:
    """The years that have a catch at age."""
    return list(observed.catch_at_age.dropna("year", how="all").year.values.tolist())


def _in_year(values: xr.DataArray, year: int, asked: str) -> xr.DataArray:
    """The values of a year that the user chose. `asked` says what it was chosen for."""
    if year not in values.year:
        first, last = values.year.values[[0, -1]]
        raise UserError(f"{asked} {year}, but the fit covers {first} to {last}.")
    return values.sel(year=year, drop=True)


def _labels(inputs: xr.Dataset, plateau: float = np.inf) -> xr.DataArray:
    """A label such as "Q1, age 2" by survey and age. Ages from `plateau` on share one."""
    ages = [age if age < plateau else f"{plateau}+" for age in inputs.age.values]
    labels = [[f"{survey}, age {age}" for age in ages] for survey in inputs.survey.values]
    return xr.DataArray(labels, {"survey": inputs.survey.values, "age": inputs.age.values})


def cells(year: NDArray[np.intp], age: NDArray[np.intp], years: int) -> NDArray[np.intp]:
    """Stan's positions in a flattened year-by-age matrix, from NumPy's row and column."""
    return age * years + year + 1


def baranov(f_at_age: xr.DataArray, total_mortality: xr.DataArray) -> xr.DataArray:
    """The fraction of the fish alive at the start of a year that is caught in it."""
    return f_at_age * (1 - np.exp(-total_mortality)) / total_mortality


def rough_log_numbers(inputs: xr.Dataset, f: float) -> Array:
    """Log numbers by year and age that give about the right catches if F is `f` throughout."""
    years, ages = inputs.catch_at_age.shape
    total = inputs.natural_mortality.values.mean(axis=0) + f
    survival = np.concatenate([[0], -np.cumsum(total[:-1])])
    recruits = np.log(inputs.catch_at_age.values * total / (f * -np.expm1(-total))) - survival
    cohort = np.arange(years)[:, None] - np.arange(ages) + ages - 1
    known = np.isfinite(recruits)
    # The overall mean counts as one catch, which covers cohorts that were never caught.
    sums = np.bincount(cohort[known], recruits[known], years + ages) + recruits[known].mean()
    return (sums / (np.bincount(cohort[known], minlength=years + ages) + 1))[cohort] + survival


def with_stock_summary(draws: xr.Dataset, constants: xr.Dataset) -> xr.Dataset:
    """Add what follows from `log_numbers` and `f_at_age` in either model."""
    numbers = np.exp(draws.log_numbers)
    biomass = numbers * constants.stock_weight
    first, last = constants.attrs["mean_f_first"], constants.attrs["mean_f_last"]
    return draws.drop_vars("log_numbers").assign(
        numbers=numbers,
        recruitment=numbers.isel(age=0, drop=True),
        biomass=biomass.sum("age", skipna=False),
        ssb=(biomass * constants.maturity).sum("age", skipna=False),
        f_mean=draws.f_at_age.sel(age=slice(first, last)).mean("age", skipna=False),
    )
