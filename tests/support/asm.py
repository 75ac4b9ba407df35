"""A made-up fit with observations, for any number of fleets, surveys and ages."""

import numpy as np
import xarray as xr
from support.diag import made_up

YEARS = np.arange(2001, 2009)
SCATTER = xr.DataArray(np.geomspace(0.5, 2, 40), dims="sample")  # its median is 1


def observed_fit(fleets=("Trawl", "Nets"), surveys=("Spring",), ages=(1, 2, 3), **fields):
    """Every observation equals its expected median. Landings fall from 1000 t to 0.1 t."""

    def ones(**coords):
        return xr.DataArray(np.ones([len(v) for v in coords.values()]), coords)

    fleet, survey, age = list(fleets), list(surveys), list(ages)
    trend = xr.DataArray(np.geomspace(1000, 0.1, len(YEARS)), {"year": YEARS})
    shares = ones(age=age) * np.arange(1, len(age) + 1)
    shares = shares / shares.sum()
    observed = xr.Dataset(
        {
            "landings": trend * ones(fleet=fleet),
            "discards": 0.5 * trend * ones(fleet=fleet),
            "survey_total": 3 * trend * ones(survey=survey),
            "landings_at_age": ones(year=YEARS, fleet=fleet) * shares,
            "survey_at_age": ones(year=YEARS, survey=survey) * shares,
        }
    )
    each = xr.ones_like(SCATTER)
    draws = xr.Dataset()
    for name, values in observed.items():
        if "age" in values.dims:
            values.attrs["sample_size"] = 100
            draws[f"expected_{name}"], draws[f"{name}_dispersion"] = each * values, 10 * each
        else:
            draws[f"expected_{name}"], draws[f"{name}_sd"] = SCATTER * values, 0.3 * each
    for name in ("landings", "discards"):
        draws[f"{name}_zero_probability"] = 1 / (1 + draws[f"expected_{name}"] / 5)
    draws["f"] = 0.4 * SCATTER * ones(year=YEARS, fleet=fleet)
    draws["f_total"] = draws["f_mean"] = draws["f"].sum("fleet")
    draws["catch"] = (draws["expected_landings"] + draws["expected_discards"]).sum("fleet")
    draws["ssb"] = draws["peb"] = draws["recruitment"] = SCATTER * trend
    draws["d50"] = SCATTER * ones(year=YEARS)
    draws["selectivity"] = draws["creel_selectivity"] = each * shares
    draws["catchability"] = SCATTER * ones(survey=survey) * shares
    draws["creel_f"], draws["creel_catch"] = 0.1 * draws["d50"], 7 * draws["d50"]
    return made_up(draws, observed, **fields)


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found


def titles(figure):
    return [ax.get_title("left") for ax in figure.axes]
