"""Tiny fits with exact posteriors, on which each diagnostic can be made to pass or fail."""

import dataclasses

import numpy as np
import xarray as xr

from clyde.fits import Convergence, Fit
from clyde.models.base import Prior

GOOD = Convergence(max_rhat=1.0, min_ess=1000.0, divergences=0, draws=1000)
BAD = Convergence(max_rhat=1.03, min_ess=50.0, divergences=0, draws=1000)


def made_up(draws, observed=None, name="made_up", **fields):
    """A two-chain Fit from a dataset with a `sample` dimension of even length."""
    half = draws.sizes["sample"] // 2
    chains = [draws.isel(sample=slice(k * half, (k + 1) * half)) for k in (0, 1)]
    posterior = xr.concat(chains, "chain", data_vars="all").rename(sample="draw")
    fit = Fit(
        name=name,
        description="A made-up fit",
        program="made_up",
        settings={},
        posterior=posterior.assign_coords(chain=[0, 1], draw=np.arange(half)),
        sample_stats=xr.Dataset(),
        observed=xr.Dataset() if observed is None else observed,
        constants=xr.Dataset(),
        priors={},
        parameters=(),
        convergence=GOOD,
        provenance={},
    )
    return dataclasses.replace(fit, **fields)


def known(name, first_year=2000, spread=0.5, **series):
    """A fit whose yearly medians are these, with a 95% interval of about ±`spread` of them."""
    scatter = np.linspace(1 - spread, 1 + spread, 100)[:, None]
    draws = xr.Dataset({k: (("sample", "year"), scatter * v) for k, v in series.items()})
    return made_up(draws.assign_coords(year=first_year + np.arange(draws.sizes["year"])), name=name)


def surveys(trend=0.0, sd=0.2, years=40, catchability=(1.0, 1.0), seed=3):
    """Two surveys of a stock of 100 t that changes by `trend` a year on the log scale."""
    biomass = 100 * np.exp(trend * np.arange(years))
    noise = np.random.default_rng(seed).lognormal(0, sd, (years, 2))
    coords = {"year": 1980 + np.arange(years), "survey": ["Spring", "Autumn"]}
    return xr.DataArray(biomass[:, None] * catchability * noise, coords)


def steady_fit(index, name="steady", sd=0.2, prior=(1.0, 1000.0), seed=1, draws=600):
    """The exact posterior of a model in which the stock never changes and catchability is 1.

    It is a Schaefer stock held at B_MSY, with a uniform prior on that biomass.
    """
    logs = np.log(index.values[index.values > 0])
    grid = np.linspace(*prior, 20001)
    density = -len(logs) * (np.log(grid) - logs.mean()) ** 2 / (2 * sd**2)
    cumulative = np.cumsum(np.exp(density - density.max()))
    chance = np.random.default_rng(seed).random(draws)
    biomass = xr.DataArray(np.interp(chance, cumulative / cumulative[-1], grid), dims="sample")
    yearly = biomass * xr.ones_like(index["year"], float)
    posterior = xr.Dataset(
        {
            "b_msy": biomass,
            "f_msy": 20 / biomass,
            "msy": 20 + 0 * biomass,
            "peb": yearly,
            "f_total": 20 / yearly,
            "expected_survey_biomass": biomass * xr.ones_like(index),
            "survey_biomass_sd": sd + 0 * biomass,
        }
    )
    priors = {"b_msy": Prior("uniform", *prior)}
    observed = xr.Dataset({"survey_biomass": index})
    return made_up(posterior, observed, name, priors=priors, parameters=("b_msy",))


def steady_peels(index, count=5, **options):
    years = index["year"].values[-2 : -2 - count : -1]
    return [steady_fit(index.sel(year=slice(None, y)), f"retro_{y}", **options) for y in years]


def composition_fit(truth, expected, true_dispersion=20, dispersion=20, years=60, size=50, seed=2):
    """Samples from one Dirichlet-multinomial, with a fit that believes in another."""
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(size, rng.dirichlet(true_dispersion * np.array(truth), years))
    coords = {"year": 1960 + np.arange(years), "age": np.arange(len(truth))}
    observed = xr.DataArray(counts / size, coords, attrs={"sample_size": size})
    each = xr.DataArray(np.ones(200), dims="sample")
    posterior = xr.Dataset(
        {
            "expected_landings_at_age": each * observed.copy(data=np.tile(expected, (years, 1))),
            "landings_at_age_dispersion": each * dispersion,
        }
    )
    return made_up(posterior, xr.Dataset({"landings_at_age": observed}))


def catch_fit(landings, expected=10.0, zero_probability=0.1):
    """One fleet's landings under a hurdle."""
    observed = xr.DataArray(landings, {"year": 2000 + np.arange(len(landings))})
    each = xr.DataArray(np.ones(400), dims="sample")
    posterior = xr.Dataset(
        {
            "expected_landings": each * xr.full_like(observed, expected),
            "landings_zero_probability": each * xr.full_like(observed, zero_probability),
            "landings_sd": each * 0.5,
        }
    )
    return made_up(posterior, xr.Dataset({"landings": observed}))
