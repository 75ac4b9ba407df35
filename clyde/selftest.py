"""Simulate data from a fit, refit them, and compare the estimates with the truth."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import xarray as xr

from clyde import fitting
from clyde.analysis import agreement, observations, simulation
from clyde.analysis.msy import reference_points
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.models.base import Run
from clyde.stock import Stock

# Per chain. Most refits converge, and a fixed length keeps an awkward one from holding up the rest.
DRAWS = 1500

_POINTS = ("f_msy", "b_msy", "msy")


def simulated_stock(fit: Fit, stock: Stock, sample: int, rng: np.random.Generator) -> Stock:
    """The stock with everything that the fit observed drawn afresh from one posterior draw."""
    made = simulation.replicate(fit, fit.draws.isel(sample=[sample]), rng).isel(sample=0, drop=True)
    changes = {}
    for name in map(str, made):
        if name not in stock.data:
            raise UserError(f"{fit.name} cannot be self-tested: a stock has no place for {name}.")
        old, values = stock.data[name], made[name].reindex_like(stock.data[name])
        replaced = values.notnull()
        if name in observations.compositions(fit):
            # Ages beyond the model's must lose their real fish too.
            replaced = replaced.any("age") & (replaced | old.notnull())
            values = values.fillna(0)
        changes[name] = values.where(replaced, old).drop_attrs(deep=False)
    if "survey_at_age" in observations.compositions(fit):
        # A stock holds indices at age that add up to the survey's total.
        total = changes.get("survey_total", stock.data["survey_total"]).fillna(1)
        index = changes["survey_at_age"]
        summed = index.sum("age")
        changes["survey_at_age"] = index * (total / summed.where(summed > 0)).fillna(0)
    return replace(stock.with_data(**changes), simulated=True)


def replicates(
    run: Run,
    stock: Stock,
    count: int = 10,
    *,
    seed: int = 1,
    draws: int = DRAWS,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """`simulation.errors` for each `replicate`, with its convergence statistics.

    Each replicate takes its own posterior draw as the truth. It depends on its number and the
    seed alone, so a longer study reuses the cached fits of a shorter one.
    """
    if count < 1:
        raise UserError(f"a self-test needs at least one replicate, not {count}.")
    if seed < 0:
        raise UserError(f"The seed must be 0 or more, not {seed}.")
    (fit,) = fitting.fit_many([(run, stock)], engine=engine, jobs=jobs, scheduler=scheduler)
    truths = _scored(fit)
    # Tuned on the fit to the real data, which spares each replicate a pilot run.
    again = replace(
        run,
        description="A refit to simulated data",
        parent=run,
        parent_stock=stock,
        reported_only=True,
    )
    samples, requests = [], []
    for number in range(1, count + 1):
        rng = np.random.default_rng([seed, number])
        samples.append(int(rng.integers(truths.sizes["sample"])))
        simulated = simulated_stock(fit, stock, samples[-1], rng)
        requests.append((replace(again, name=f"selftest_{number}"), simulated))
    refits = fitting.fit_many(requests, engine=engine, draws=draws, jobs=jobs, scheduler=scheduler)
    frames = []
    for number, sample in enumerate(samples, start=1):
        refit = refits.pop(0)  # draws load on first use, so a large study holds one set at a time
        scored = _scored(refit)
        errors = simulation.errors(truths.isel(sample=sample), scored)
        mixing = asdict(refit.convergence) | {"converged": refit.convergence.converged}
        frames.append(errors.assign(replicate=number, **mixing))
    table = pd.concat(frames, ignore_index=True)
    return table[["replicate", *table.columns.drop("replicate")]]


def _scored(fit: Fit) -> xr.Dataset:
    points = reference_points(fit)
    chosen = {name: points[name].variable for name in _POINTS if name in points}
    return fit.draws[agreement.headline(fit)].assign(chosen)
