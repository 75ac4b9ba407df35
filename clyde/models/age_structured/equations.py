"""Tables B1 and B2 applied to labelled draws: from the parameters to everything reported."""

from typing import Any

import numpy as np
import xarray as xr

_LOG_9 = 2.197  # as the paper rounds it
_ORDER = ("chain", "draw", "year", "fleet", "survey", "age")


def gamma_selectivity(ages: Any, shape: Any, mode: Any) -> Any:
    """Equation T1.5 at mid-year (age + 0.5), scaled to 1 at its mode."""
    relative = (ages + 0.5) / mode
    return np.exp((shape - 1) * (np.log(relative) + 1 - relative))


def _logistic(x: Any, x50: Any, width: Any) -> Any:
    return 1 / (1 + np.exp(np.minimum(_LOG_9 * (x50 - x) / width, 230)))


def _sum(values: xr.DataArray, dim: str = "age") -> xr.DataArray:
    return values.sum(dim, skipna=False)


def derive(draws: xr.Dataset, observed: xr.Dataset, constants: xr.Dataset) -> xr.Dataset:
    """The draws with the population, the catches and each expected observation added."""
    out = draws.copy()
    age = constants.age
    out["f_at_age"] = out.f_total * draws.selectivity
    if "log_creel_q" in draws:
        out["creel_f"] = np.exp(draws.log_creel_q) * constants.creel_landings
        out["f_at_age"] = out.f_at_age + out.creel_f * out.creel_selectivity
    z = draws.Z
    mean_numbers = draws.numbers * -np.expm1(-z) / z
    mean_f_ages = slice(constants.attrs["mean_f_first"], constants.attrs["mean_f_last"])
    out["f_mean"] = out.f_at_age.sel(age=mean_f_ages).mean("age", skipna=False)
    out["peb"] = _sum(draws.numbers * constants.stock_weight * draws.selectivity)
    if "log_creel_q" in draws:
        creel_fish = mean_numbers * out.creel_selectivity
        out["creel_catch"] = out.creel_f * _sum(creel_fish * constants.stock_weight)

    out["catchability"] = np.exp(draws.log_q) * draws.survey_selectivity
    index = draws.numbers * np.exp(-z * constants.survey_timing) * out.catchability
    out["expected_survey_total"] = _sum(index)
    out["expected_survey_at_age"] = index / out.expected_survey_total
    if "survey_z50" in draws:
        out["survey_total_zero_probability"] = _logistic(
            -np.log(out.expected_survey_total), -draws.survey_z50, draws.survey_zr
        )

    caught = mean_numbers * draws.selectivity  # per unit of f
    parts = {"landings": caught} if "landings" in observed else {}
    if "discards" in observed:
        out["retention"] = _logistic(age, draws.d50, draws.dr)
        discarded = _logistic(-age, -draws.d50, draws.dr)
        parts = {"landings": caught * out.retention, "discards": caught * discarded}
    for name, fish in parts.items():
        weight = draws.f * _sum(fish * constants[f"{name}_weight"])
        out[f"expected_{name}"] = weight
        out[f"expected_{name}_at_age"] = (fish / _sum(fish)).expand_dims(fleet=draws.fleet)
        if "z50" in draws:
            out[f"{name}_zero_probability"] = _logistic(-np.log(weight), -draws.z50, draws.zr)
    if parts:
        out["catch"] = sum(_sum(out[f"expected_{name}"], "fleet") for name in parts)
    return out.transpose(*_ORDER, ..., missing_dims="ignore")
