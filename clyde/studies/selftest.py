"""Simulate data from a fit, refit them, and compare the estimates with the truth."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import xarray as xr

from clyde import fitting
from clyde.analysis import agreement, observations, simulation
from clyde.analysis.msy import reference_points
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.models.age_structured.records import _closed
from clyde.models.base import Run
from clyde.stock import Stock

DRAWS = 1500  # a chain: a length for `draws` at which most refits converge

_POINTS = ("f_msy", "b_msy", "msy")
_REDRAWS = 20


def simulated_stock(fit: Fit, stock: Stock, sample: int, rng: np.random.Generator) -> Stock:
    """The stock with everything that the fit observed drawn afresh from one posterior draw.

    Zeros that fall so as to look like a closure are drawn again, since the truth was fished.
    """
    for _ in range(_REDRAWS):
        made = _drawn(fit, stock, sample, rng)
        if "landings" not in fit.observed or not (_closed(made.data) > _closed(stock.data)).any():
            break
    return made


def _drawn(fit: Fit, stock: Stock, sample: int, rng: np.random.Generator) -> Stock:
    truth = fit.draws.isel(sample=[sample])
    made = simulation.replicate(_with_empty_surveys_aged(fit), truth, rng).isel(sample=0, drop=True)
    new = {str(name): values for name, values in made.items()}
    if "biomass_index" in new:
        new["survey_biomass"] = new.pop("biomass_index").rename(biomass_survey="survey")
    data, aged = _to_oldest_age(fit, stock.data), observations.compositions(fit)
    for name, values in new.items():
        if name not in data:
            raise UserError(f"{fit.name} cannot be self-tested: a stock has no place for {name}.")
        old, values = data[name], values.reindex_like(data[name])
        if name in aged:  # no real fish may be left in a year that is simulated
            old = old.where(values.isnull().all("age"), 0 * old)
        data[name] = old.copy(data=values.fillna(old).transpose(*old.dims).values)

    # Simulated ages are shares, but a stock holds indices that add up to the survey's total.
    if "survey_at_age" in aged:
        index = data["survey_at_age"]
        summed = index.sum("age")
        scale = data["survey_total"].fillna(1) / summed.where(summed > 0)
        data["survey_at_age"] = index * scale.fillna(0)
    for part in ("landings", "discards"):
        if f"{part}_counted" in fit.constants and part in new:
            data.update(_as_numbers(fit, stock.data, data, part))
    return replace(stock, data=data, simulated=True)


def _with_empty_surveys_aged(fit: Fit) -> Fit:
    """A survey that caught nothing has no ages, but will have them if its replicate has fish."""
    if "survey_at_age" not in fit.observed:
        return fit
    ages, empty = fit.observed["survey_at_age"], fit.observed["survey_total"] == 0
    reported = ages.notnull().any("year") & (fit.constants.get("survey_counted", 1) > 0)
    aged = ages.where(~(empty & reported), 1)
    return replace(fit, observed=fit.observed.assign(survey_at_age=aged))


def _to_oldest_age(fit: Fit, data: xr.Dataset) -> xr.Dataset:
    """The data with no fish older than the model's, and a plus group's biology as it was fitted."""
    data = data.copy()
    if "plus_group" not in fit.constants.attrs:
        return data
    oldest, surveyed = fit.constants["age"].values[-1], data["survey_at_age"]
    if not fit.constants.attrs["plus_group"]:
        data["survey_at_age"] = surveyed.where(data["age"] <= oldest, 0 * surveyed)
        return data
    # Pooling weighs the ages by the fish caught, and simulated fish have no age within the group.
    pooled = dict(fit.constants.sel(age=oldest, drop=True).reindex(year=data["year"]))
    multiplier = fit.settings.get("natural_mortality_multiplier", 1)
    suffix = "_alternative" if fit.settings.get("natural_mortality") == "alternative" else ""
    pooled[f"natural_mortality{suffix}"] = pooled.pop("natural_mortality") / multiplier
    for name, values in pooled.items():
        if name in data and data[name].dims == ("year", "age"):
            data[name] = data[name].where((data["age"] < oldest) | values.isnull(), values)
    return data


def _as_numbers(fit: Fit, real: xr.Dataset, data: xr.Dataset, part: str) -> dict[str, xr.DataArray]:
    """Where the total was that of only some ages, give it again through the numbers at age."""
    shares = data[f"{part}_at_age"]
    partial = real[part].isnull() & (data[part] > 0)
    weight = (shares * fit.constants[f"{part}_weight"]).sum("age").reindex_like(partial)
    scale = (data[part] / weight.where(weight > 0)).where(partial, 1)
    numbers = (shares * scale).assign_attrs(shares.attrs)
    return {part: data[part].where(~partial), f"{part}_at_age": numbers}


def requests(
    run: Run, stock: Stock, fit: Fit, count: int = 10, seed: int = 1
) -> list[tuple[Run, Stock]]:
    """The refits of a self-test, for `fit_many`. `fit` is the run's fit to the stock."""
    # Tuned on the fit to the real data, which spares each replicate a pilot run.
    again = replace(
        run,
        description="A refit to simulated data",
        parent=run,
        parent_stock=stock,
        reported_only=True,
        gradients=400_000,  # one awkward set of data must not hold up the study
    )
    return [
        (
            replace(again, name=f"selftest_{number}", title=f"Self-test refit {number}"),
            simulated_stock(fit, stock, *_truth(fit, seed, number)),
        )
        for number in range(1, count + 1)
    ]


def _truth(fit: Fit, seed: int, number: int) -> tuple[int, np.random.Generator]:
    """The draw that a replicate takes as true, and the source of its noise."""
    rng = np.random.default_rng([seed, number])
    return int(rng.integers(fit.draws.sizes["sample"])), rng


def replicates(
    run: Run,
    stock: Stock,
    count: int = 10,
    *,
    seed: int = 1,
    draws: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """`simulation.errors` for each `replicate`, with its convergence statistics.

    Each replicate takes its own posterior draw as the truth. It depends on its number and the
    seed alone, so a longer study reuses the cached fits of a shorter one. A refit samples until it
    converges or has used its allowance, unless `draws` fixes its length.
    """
    if count < 1:
        raise UserError(f"a self-test needs at least one replicate, not {count}.")
    if seed < 0:
        raise UserError(f"The seed must be 0 or more, not {seed}.")
    (fit,) = fitting.fit_many([(run, stock)], engine=engine, jobs=jobs, scheduler=scheduler)
    truths, wanted = _scored(fit), requests(run, stock, fit, count, seed)
    refits = fitting.fit_many(wanted, engine=engine, draws=draws, jobs=jobs, scheduler=scheduler)
    frames = []
    for number in range(1, count + 1):
        refit = refits.pop(0)  # draws load on first use, so a large study holds one set at a time
        errors = simulation.errors(truths.isel(sample=_truth(fit, seed, number)[0]), _scored(refit))
        mixing = asdict(refit.convergence) | {"converged": refit.convergence.converged}
        frames.append(errors.assign(replicate=number, **mixing))
    table = pd.concat(frames, ignore_index=True)
    return table[["replicate", *table.columns.drop("replicate")]]


def _scored(fit: Fit) -> xr.Dataset:
    points = reference_points(fit)
    chosen = {name: points[name].variable for name in _POINTS if name in points}
    return fit.draws[agreement.headline(fit)].assign(chosen)
