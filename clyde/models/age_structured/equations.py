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


def pooling(constants: xr.Dataset) -> xr.DataArray:
    """1 where a survey counts fish of an `age` in a `group`: their own, or its plus group."""
    age = constants.age
    return (np.fmin(age, constants.survey_plus_age) == age.rename(age="group")).astype(float)


def derive(draws: xr.Dataset, observed: xr.Dataset, constants: xr.Dataset) -> xr.Dataset:
    """The draws with the population, the catches and each expected observation added."""
    out = draws.drop_vars("log_biomass", errors="ignore")
    if "survey_curve" in constants:
        out.update(draws[["s50", "sr"]].isel(curve=constants.survey_curve).drop_vars("curve"))
    if "loss_level" in draws:
        out["other_loss"] = xr.dot(draws.loss_level, constants.other_loss_weight, dim="knot")
    if "swept_area_q" in constants:
        swept = draws.log_q.sel(survey=constants.swept_survey)
        out["swept_log_q"] = swept.drop_vars("survey")
    age = constants.age
    selectivity = draws.get("yearly_selectivity", draws.selectivity)
    out["f_at_age"] = out.f_total * selectivity
    if "log_creel_q" in draws:
        out["creel_f"] = np.exp(draws.log_creel_q) * constants.creel_landings
        out["f_at_age"] = out.f_at_age + out.creel_f * out.creel_selectivity
    z = draws.Z
    mean_numbers = draws.numbers * -np.expm1(-z) / z
    mean_f_ages = slice(constants.attrs["mean_f_first"], constants.attrs["mean_f_last"])
    out["f_mean"] = out.f_at_age.sel(age=mean_f_ages).mean("age", skipna=False)
    out["peb"] = _sum(draws.numbers * constants.stock_weight * selectivity)
    if "log_creel_q" in draws:
        creel_fish = mean_numbers * out.creel_selectivity
        out["creel_catch"] = out.creel_f * _sum(creel_fish * constants.stock_weight)

    if "log_q" in draws:
        out.update(_surveys(draws, constants))
    if "biomass_index" in observed:
        whole = _sum(draws.numbers * np.exp(-z * constants.biomass_timing) * constants.stock_weight)
        measured = draws.ssb.where(constants.biomass_spawning > 0, whole)
        out["expected_biomass_index"] = np.exp(draws.biomass_log_q) * measured

    caught = mean_numbers * selectivity  # per unit of f
    parts = {"landings": caught} if "landings" in observed else {}
    if "discards" in observed:
        out["retention"] = _logistic(age, draws.d50, draws.dr)
        discarded = _logistic(-age, -draws.d50, draws.dr)
        parts = {"landings": caught * out.retention, "discards": caught * discarded}
    for name, fish in parts.items():
        tonnes = fish * constants[f"{name}_weight"]
        out["catch"] = out.get("catch", 0) + draws.f_total * _sum(tonnes)
        weight = draws.f * _sum(tonnes * constants.get(f"{name}_counted", 1))
        out[f"expected_{name}"] = weight
        aged = fish * constants.get(f"{name}_at_age_counted", 1)
        out[f"expected_{name}_at_age"] = (aged / _sum(aged)).broadcast_like(draws.fleet)
        if "z50" in draws:
            with np.errstate(divide="ignore"):  # a closed fleet's zero is certain
                out[f"{name}_zero_probability"] = _logistic(-np.log(weight), -draws.z50, draws.zr)
        elif "fleet_open" in constants:
            out[f"{name}_zero_probability"] = (weight == 0).astype(float)
    return out.transpose(*_ORDER, ..., missing_dims="ignore")


def _surveys(draws: xr.Dataset, constants: xr.Dataset) -> dict[str, xr.DataArray]:
    """Equation T2.1. A drifting survey's `catchability` is that of its middle year."""
    catchability = np.exp(draws.log_q) * draws.survey_selectivity
    index = draws.numbers * np.exp(-draws.Z * constants.survey_timing) * catchability
    if "survey_counted" in constants:
        pooled = xr.dot(index, pooling(constants), dim="age").rename(group="age")
        index = pooled * constants.survey_counted
    total = _sum(index)
    found = {"catchability": catchability, "expected_survey_at_age": index / total}
    if "q_drift" in draws:
        drift = (draws.q_drift * constants.drift_decades).rename(drifting_survey="survey")
        total = total * np.exp(drift.reindex(survey=draws.survey, fill_value=0))
    if "survey_z50" in draws:
        chance = _logistic(-np.log(total), -draws.survey_z50, draws.survey_zr)
        found["survey_total_zero_probability"] = chance
    return found | {"expected_survey_total": total}
