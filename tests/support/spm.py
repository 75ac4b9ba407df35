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
    table = pd.read_csv(external / "polacheck1993" / f"{name}.csv")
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
