"""Small stocks and direct access to the Stan programs of the two cod companions."""

import numpy as np
import xarray as xr
from support.spm import stan_model, stan_outputs

from clyde.stock import Stock


def small_stock(plus_group=True, seed=0):
    """Eight years, ages 0 to 4 and two surveys of random numbers, with gaps and zeros."""
    random = np.random.default_rng(seed)
    coords = {"year": np.arange(2001, 2009), "age": np.arange(5)}
    decline = np.exp(-0.7 * coords["age"])
    catch = 300 * decline * random.lognormal(0, 0.3, (8, 1, 5))
    index = 20 * decline * random.lognormal(0, 0.3, (8, 2, 5))
    weight = (0.2 + coords["age"]) * random.uniform(0.9, 1.1, (8, 5))
    landings = (catch * weight[:, None]).sum(axis=2)
    catch[3], catch[5, 0, 4] = np.nan, 0
    index[2, 0, 1], index[:3, 1], index[:, 1, 3:] = 0, np.nan, np.nan
    total = np.where(np.isnan(index).all(axis=2), np.nan, np.nansum(index, axis=2))
    by_age = ("year", "age")
    data = xr.Dataset(
        {
            "landings": (("year", "fleet"), landings),
            "landings_at_age": (("year", "fleet", "age"), catch, {"kind": "numbers"}),
            "survey_at_age": (("year", "survey", "age"), index),
            "survey_total": (("year", "survey"), total),
            "survey_timing": ("survey", [0.2, 0.8]),
            "landings_weight": (by_age, weight),
            "stock_weight": (by_age, 0.9 * weight),
            "maturity": (by_age, np.tile([0, 0.2, 0.8, 1, 1], (8, 1))),
            "natural_mortality": (by_age, random.uniform(0.2, 0.5, (8, 5))),
        },
        coords | {"fleet": ["Trawl"], "survey": ["Spring", "Autumn"]},
    )
    return Stock("Small", data, 4, plus_group, (1, 3), simulated=True)


class Program:
    """A model's log density and labelled output at any unconstrained point."""

    def __init__(self, model, stock):
        self.model = model.resolved(stock)
        self.prepared = self.model.prepare(stock)
        self.stan = stan_model(model.program, self.prepared)
        self.start = self.stan.unconstrain(self.prepared.start)

    def log_density(self, point):
        return self.stan.log_prob_grad(point)[0]

    def raw(self, points):
        outputs = stan_outputs(self.stan, points)
        return {name: np.array([each[name] for each in outputs]) for name in outputs[0]}

    def derived(self, points):
        dims, coords = self.prepared.dims, self.prepared.coords
        variables = {
            name: (("sample", *dims.get(name, ())), values if name in dims else values.ravel())
            for name, values in self.raw(points).items()
        }
        return self.model.derive(xr.Dataset(variables, coords), self.prepared)


def project_numbers(recruits, initial, z, plus_group):
    """Numbers at age, one cell at a time."""
    n = np.zeros_like(z)
    n[:, 0], n[0, 1:] = recruits, initial
    for y in range(1, len(n)):
        for a in range(1, n.shape[1]):
            n[y, a] = n[y - 1, a - 1] * np.exp(-z[y - 1, a - 1])
        if plus_group:
            n[y, -1] += n[y - 1, -1] * np.exp(-z[y - 1, -1])
    return n


def normal(x, mean, sd):
    """The summed log density, leaving out missing values."""
    return np.nansum(-0.5 * ((x - mean) / sd) ** 2 - np.log(sd))


def log_positive(values):
    return np.log(np.where(values > 0, values, np.nan))


def observation_density(observed, draw):
    """The likelihood as the shared diagnostics would read it from a fit."""
    total = 0.0
    for name, values in observed.items():
        sd = draw[f"{name}_sd"]
        total += float(
            (-0.5 * (np.log(values / draw[f"expected_{name}"]) / sd) ** 2 - np.log(sd)).sum()
        )
    return total
