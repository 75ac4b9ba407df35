"""Stocks with catches and an index alone, and Stan programs evaluated at chosen points."""

from functools import cache

import numpy as np
import pandas as pd
import stanli
import xarray as xr

from clyde import paths
from clyde.sampling.job import read_program
from clyde.stock import Stock


def catch_and_index(years, catch, index, name="test stock"):
    data = xr.Dataset(
        {
            "landings": (("year", "fleet"), np.asarray(catch, dtype=float)[:, None]),
            "survey_biomass": (("year", "survey"), np.asarray(index, dtype=float)[:, None]),
        },
        {"year": list(years), "fleet": ["All"], "survey": ["Index"]},
    )
    return Stock(name, data)


def polacheck(external, name):
    table = pd.read_csv(external(f"polacheck1993/{name}.csv"))
    return catch_and_index(table["year"], table["catch"], table["cpue"], name)


@cache
def _compiled(program):
    return stanli.stan_to_mir(read_program(paths.stan(program)))


def stan_model(program, prepared):
    return stanli.Model(mir=_compiled(program), data=prepared.data)


def stan_outputs(model, points):
    """Every variable at each unconstrained point, by taking a step too small to move."""
    fit = model.sample(
        chains=len(points),
        inits=np.array(points),
        warmup=0,
        samples=1,
        adapt_engaged=False,
        step_size=1e-30,
        max_depth=1,
        parallel_chains=1,
        refresh=0,
    )
    arrays = {name: fit.draws(name)[:, 0] for name in fit.variables}
    return [{name: values[i] for name, values in arrays.items()} for i in range(len(points))]


def density_gaps(program, prepared, natural, log_density, scatter):
    """Stan's log density less an independent one, at three random points: equal if they agree.

    `log_density` is over the quantities that `natural` lists. Their Jacobian is found by finite
    differences, so any change of variables in the program is checked too.
    """
    model = stan_model(program, prepared)
    centre, rng, gaps = model.unconstrain(prepared.start), np.random.default_rng(1), []
    for _ in range(3):
        point = centre + scatter * rng.standard_normal(centre.size)
        steps = 1e-5 * np.eye(point.size)
        here, *moved = stan_outputs(model, [point, *(point + steps), *(point - steps)])
        ahead, behind = np.split(np.array([natural(each) for each in moved]), 2)
        log_jacobian = np.linalg.slogdet((ahead - behind) / 2e-5)[1]
        gaps.append(model.log_prob_grad(point)[0] - log_density(here) - log_jacobian)
    return gaps
