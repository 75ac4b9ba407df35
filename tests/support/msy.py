"""Made-up fits whose stock-recruitment curve is known, built with plain loops."""

import numpy as np
import xarray as xr

from clyde.fits import Convergence, Fit
from clyde.models.age_structured import gamma_selectivity

WEIGHT = np.array([0.06, 0.3, 0.9, 2.3, 3.9, 5.6])
MATURITY = np.array([0.0, 0.0, 0.5, 0.9, 1.0, 1.0])
MORTALITY = np.array([1.0, 0.65, 0.45, 0.35, 0.3, 0.27])


def as_fit(draws, constants=None, program="age_structured"):
    """A one-chain Fit from a dataset with a `draw` dimension."""
    count = draws.sizes["draw"]
    posterior = draws.assign_coords(draw=np.arange(count)).expand_dims(chain=[0])
    return Fit(
        name="made_up",
        description="A made-up fit",
        program=program,
        settings={},
        posterior=posterior,
        sample_stats=xr.Dataset(),
        observed=xr.Dataset(),
        constants=xr.Dataset() if constants is None else constants,
        priors={},
        parameters=(),
        convergence=Convergence(max_rhat=1.0, min_ess=1000.0, divergences=0, draws=count),
        provenance={},
    )


def aged_fit(
    *,
    a=8.0,
    b=0.002,
    sigma=0.0,
    draws=3,
    first_age=0,
    plus_group=False,
    final_f=(0.9, 0.1),
    m_multiplier=None,
    logistic=False,
    scale=1.0,
    years=30,
    seed=1,
):
    """A stock fished down under R = a S / (1 + b S), with lognormal noise of mean one.

    The selectivity mode differs between draws. `scale` multiplies the size of the stock.
    """
    rng = np.random.default_rng(seed)
    age = xr.DataArray(np.arange(6) + first_age, dims="age")
    age = age.assign_coords(age=age)
    shape = xr.DataArray(np.full(draws, 6.0), dims="draw")
    mode = xr.DataArray(np.linspace(2.4, 2.8, draws) + first_age, dims="draw")
    if logistic:
        selectivity = 1 / (1 + np.exp(2.197 * (mode - 1 - age) / 0.8))
        curve = {"selectivity_a50": mode - 1, "selectivity_range": 0.8 + 0 * mode}
    else:
        selectivity = gamma_selectivity(age, shape, mode)
        curve = {"selectivity_shape": shape, "selectivity_mode": mode}
    selectivity = selectivity.transpose("draw", "age").values
    f = np.linspace(0.2, 1, years)[:, None] * np.array(final_f)
    fishing = f.sum(axis=1)[None, :, None] * selectivity[:, None, :]
    total = fishing + MORTALITY * (m_multiplier or 1)
    numbers, ssb = np.zeros((draws, years, 6)), np.zeros((draws, years))
    numbers[:, 0] = 4000 * scale * np.exp(-0.8 * np.arange(6))
    for y in range(years):
        if y:
            alive = numbers[:, y - 1] * np.exp(-total[:, y - 1])
            numbers[:, y, 1:] = alive[:, :-1]
            numbers[:, y, -1] += plus_group * alive[:, -1]
        ssb[:, y] = numbers[:, y] @ (WEIGHT * MATURITY)
        if y >= first_age:
            parents = ssb[:, y - first_age]
            noise = np.exp(rng.normal(-(sigma**2) / 2, sigma, draws))
            numbers[:, y, 0] = a * parents / (1 + b / scale * parents) * noise
    by_year, by_age = ("draw", "year"), ("draw", "year", "age")
    coords = {"year": 2000 + np.arange(years), "age": age.values, "fleet": ["Trawl", "Nets"]}
    posterior = xr.Dataset(
        {
            "numbers": (by_age, numbers),
            "f_at_age": (by_age, fishing),
            "ssb": (by_year, ssb),
            "recruitment": (by_year, numbers[:, :, 0]),
            "catch": (by_year, (numbers * fishing / total * (1 - np.exp(-total))) @ WEIGHT),
            "f": (("draw", "year", "fleet"), np.tile(f, (draws, 1, 1))),
            "f_total": (by_year, np.tile(f.sum(axis=1), (draws, 1))),
            "selectivity": (("draw", "age"), selectivity),
            **curve,
        },
        coords,
    )
    if m_multiplier:
        posterior["m_multiplier"] = ("draw", np.full(draws, m_multiplier))
    biology = {"stock_weight": WEIGHT, "maturity": MATURITY, "natural_mortality": MORTALITY}
    constants = xr.Dataset(
        {name: (("year", "age"), np.tile(row, (years, 1))) for name, row in biology.items()},
        {"year": coords["year"], "age": coords["age"]},
        {"plus_group": int(plus_group), "mean_f_first": 1, "mean_f_last": 3},
    )
    return as_fit(posterior, constants)


def with_draws(fit, **variables):
    """The same fit with some posterior variables replaced; values broadcast over the old ones."""
    draws = fit.posterior.isel(chain=0, drop=True)
    changed = {
        name: draws[name].copy(data=np.broadcast_to(value, draws[name].shape).astype(float))
        for name, value in variables.items()
    }
    return as_fit(draws.assign(changed), fit.constants, fit.program)


def production_fit():
    """Four draws whose final year lies in each of the Kobe plot's quadrants in turn."""
    draws = xr.Dataset(
        {
            "f_msy": ("draw", [0.2, 0.2, 0.4, 0.4]),
            "b_msy": ("draw", [100.0, 100.0, 200.0, 200.0]),
            "msy": ("draw", [20.0, 20.0, 80.0, 80.0]),
            "peb": (("draw", "year"), [[150, 120], [150, 120], [300, 100], [300, 100.0]]),
            "f_total": (("draw", "year"), [[0.1, 0.1], [0.1, 0.3], [0.1, 0.2], [0.1, 0.8]]),
        },
        {"year": [2000, 2001]},
    )
    return as_fit(draws, program="production")
