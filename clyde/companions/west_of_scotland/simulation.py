"""A small invented stock whose fishery is known to be dome-shaped."""

import numpy as np
import xarray as xr

from clyde.companions.catch_at_age import baranov
from clyde.stock import Stock

_YEARS, _AGES = np.arange(1, 21), np.arange(1, 7)
_SELECTIVITY = [0.4, 1.0, 1.5, 1.0, 0.55, 0.3]
_SELECTIVITY_STEP_SD = 0.08
_CATCH_SD, _SURVEY_SD, _RECRUITMENT_SD = 0.2, 0.3, 0.5
_BIOLOGY = {
    "natural_mortality": [0.5, 0.35, 0.3, 0.25, 0.2, 0.2],
    "stock_weight": [0.3, 1.1, 2.5, 4.2, 6.0, 7.5],
    "maturity": [0, 0.5, 0.9, 1, 1, 1],
}
_TIMING = 0.125


def simulate(seed: int = 1) -> tuple[Stock, xr.Dataset]:
    """The stock's data, and the truth behind them.

    Fishing is heavy for eight years and then eases, as it did west of Scotland. Selectivity
    wanders about a peak at age 3. One survey covers every age.
    """
    random = np.random.default_rng(seed)
    blank = xr.DataArray(np.zeros((len(_YEARS), len(_AGES))), {"year": _YEARS, "age": _AGES})
    biology = xr.Dataset({name: blank + values for name, values in _BIOLOGY.items()})

    def noise(sd: float) -> xr.DataArray:
        return blank + random.normal(0, sd, blank.shape)

    walk = noise(_SELECTIVITY_STEP_SD).where(blank.age != 4, 0).cumsum("year")
    selectivity = xr.ufuncs.exp(blank + walk) * _SELECTIVITY
    trend = np.interp(_YEARS, [8, 20], [0.8, 0.15]) * random.lognormal(0, 0.1, len(_YEARS))
    f_at_age = selectivity * trend[:, None]
    total = f_at_age + biology.natural_mortality

    numbers = 10_000 * xr.ufuncs.exp(noise(_RECRUITMENT_SD))
    n, z = numbers.values, total.values
    n[0, 1:] *= np.exp(-np.cumsum(z[0, :-1]))
    for age in range(1, len(_AGES)):
        n[1:, age] = n[:-1, age - 1] * np.exp(-z[:-1, age - 1])

    catch = numbers * baranov(f_at_age, total) * np.exp(noise(_CATCH_SD))
    catch = catch.expand_dims(fleet=["Fishery"]).assign_attrs(kind="numbers")
    index = 0.01 * numbers * np.exp(noise(_SURVEY_SD) - _TIMING * total)
    index = index.expand_dims(survey=["Survey"])
    data = biology.assign(
        landings_weight=biology.stock_weight,
        landings_at_age=catch,
        landings=(catch * biology.stock_weight).sum("age"),
        survey_at_age=index,
        survey_total=index.sum("age"),
        survey_timing=("survey", [_TIMING]),
    )
    truth = xr.Dataset(
        {
            "selectivity": selectivity,
            "f_mean": f_at_age.sel(age=slice(2, 5)).mean("age"),
            "ssb": (numbers * biology.stock_weight * biology.maturity).sum("age"),
        }
    )
    stock = Stock("A simulated cod stock", data, 6, mean_f_ages=(2, 5), simulated=True)
    return stock, truth
