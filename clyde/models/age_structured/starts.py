"""Where the sampler starts and the coordinates it moves in. Neither changes the posterior."""

import math
from typing import Any

import numpy as np
import xarray as xr

from clyde.models.age_structured import _year_classes
from clyde.models.age_structured.equations import gamma_selectivity
from clyde.models.age_structured.priors import prior_name
from clyde.models.age_structured.settings import Settings


def rough_guess(model: Settings, observed: xr.Dataset, constants: xr.Dataset) -> dict[str, Any]:
    """Parameter values that put a steadily fished stock near the observed catches and surveys."""
    ages, years = constants.age.values, constants.sizes["year"]
    span = float(ages[-1] - ages[0])
    mode = ages[0] + 0.5 + 0.4 * span
    selectivity = gamma_selectivity(ages, 4.0, mode)
    f = min(0.8, 0.6 * model.f_max)
    z = f * selectivity + constants.natural_mortality.mean("year").values
    survival = np.exp(-np.concatenate([[0], np.cumsum(z[:-1])]))
    index = observed.survey_total.where(observed.survey_total > 0).transpose("year", "survey")
    s50 = ages[0] + 0.5
    surveyed = np.exp(-np.outer(constants.survey_timing, z)) * survival * (ages > s50 - 1)
    index_per_recruit = (surveyed * constants.surveyed.transpose("survey", "age").values).sum(1)

    share = np.ones((years, 1))
    if "landings" in observed:
        catch = observed.landings.fillna(0) + observed.get("discards", xr.DataArray(0)).fillna(0)
        table = catch.transpose("year", "fleet").to_pandas()
        table = table.where(table.sum(axis=1) > 0, axis=0).ffill().bfill()
        total = table.sum(axis=1).to_numpy()
        share = np.maximum(table.to_numpy() / total[:, None], 0.01)
        weight = constants.stock_weight.mean("year").values
        recruits = total / (f * selectivity / z * -np.expm1(-z) * survival * weight).sum()
    else:
        recruits = np.full(years, float(index.isel(survey=0).median()) / index_per_recruit[0])
    log_q = np.nanmean(np.log(index.values / np.outer(recruits, index_per_recruit)), axis=0)
    creel_landings = float(constants.get("creel_landings", xr.DataArray(1.0)).mean())
    mature = (constants.stock_weight * constants.maturity).mean("year").values
    return {
        "typical_ssb": max(float(np.median(recruits) * survival @ mature), 1e-9),
        "log_recruitment": np.log(recruits),
        "log_initial_numbers": np.log(recruits[0] * survival[1:]),
        "f": f * share,
        "log_q": log_q,
        "log_catch": math.log(total.mean()) if "landings" in observed else 0.0,
        "log_index": float(np.log(index).mean()) if index.size else 0.0,
        "log_creel_q": math.log(0.1 / creel_landings),
        "typical_numbers": np.median(recruits) * survival * -np.expm1(-z) / z,
        "s50": s50,
        "span": span,
    }


def parameterisation(
    guess: dict[str, Any], observed: xr.Dataset, constants: xr.Dataset, data: dict[str, Any]
) -> dict[str, Any]:
    """The data for stan/include/transforms.stan."""
    years, ages = data["Y"], data["A"]

    # A year class that is in no sample has an upper limit from the data, but no lower one.
    compositions = [a for name, a in observed.items() if str(name).endswith("_at_age")]
    sampled = _year_classes.caught(observed)
    sampled |= bool(data["beverton_holt"] or data["recruitment_walk"])  # these give a lower one
    sampled[np.asarray(data["unseen_year"], dtype=int) - 1] = True  # as does their own prior
    rough = np.concatenate([guess["log_recruitment"], guess["log_initial_numbers"]])
    lower, upper = data["log_numbers_prior"]
    knee = np.where(sampled, upper, np.clip(rough + 0.5, lower + 0.1 * (upper - lower), upper))

    def within(age: Any, prior: str) -> Any:
        lower, upper = data[prior]
        return np.clip(age, lower + 0.05 * (upper - lower), upper - 0.2 * (upper - lower))

    shares = sum(np.nansum(a.values.reshape(-1, ages), axis=0) for a in compositions) + 1e-9
    pivot = within(constants.youngest_caught.values, "s50_prior")
    misses_younger = pivot > data["age"][data["surveyed"].argmax(axis=0)]
    _, first = np.unique(data["survey_curve"], return_index=True)  # each curve's first survey
    creel_weight = sum(data["creel_mean_weight"])
    creel_age = data["age"][0] + max(1, (data["w_stock"].mean(axis=0) <= creel_weight).sum())
    index = observed.survey_total.where(observed.survey_total > 0).transpose("survey", ...).values
    survey_years = np.isfinite(index).sum(axis=1).astype(float)
    return {
        "recruitment_knee": knee[:years],
        "initial_knee": knee[years:],
        "pivot_age": pivot[first],
        "pivot_gap": (misses_younger & (pivot - 1 > data["s50_prior"][0]))[first].astype(float),
        "catch_pivot_age": within(
            np.average(data["age"], weights=shares) + 0.5, "selectivity_mode_prior"
        ),
        "creel_pivot_age": within(creel_age, "selectivity_mode_prior"),
        "index_weights": np.nan_to_num(1 / index) / survey_years[:, None],
        "survey_years": survey_years,
        "typical_numbers": guess["typical_numbers"][None],
    }


def _logit_within(values: np.ndarray, lower: Any, upper: Any) -> np.ndarray:
    share = np.clip((values - lower) / (upper - lower), 0.02, 0.9)
    return np.log(share / (1 - share))


def start(guess: dict[str, Any], data: dict[str, Any]) -> dict[str, np.ndarray]:
    """A starting value for each Stan parameter, inside its limits."""
    fleets, surveys, span = data["G"], data["S"], guess["span"]
    domed, catch, discards = data["domed"], data["has_catch"], data["has_discards"]

    def numbers_raw(log_numbers: np.ndarray, knee: np.ndarray) -> np.ndarray:
        return _logit_within(log_numbers, data["log_numbers_prior"][0], knee)

    def walk(level: float) -> list[float]:
        return [math.log(max(level, 0.1)), *np.zeros(data["Y"] - 2)] if discards else []

    log_recruitment = guess["log_recruitment"]
    if data["n_unseen"] and log_recruitment[np.asarray(data["guide_year"]) - 1].std() < 0.1:
        # An unseen year class takes its spread from the others, so they must not start alike.
        log_recruitment = log_recruitment + 0.5 * np.cos(np.arange(data["Y"]))

    curve, indices, landed_age = data["beverton_holt"], data["B"], guess["s50"] + span / 6
    values = {
        "recruitment_raw": numbers_raw(log_recruitment, data["recruitment_knee"]),
        "initial_raw": numbers_raw(guess["log_initial_numbers"], data["initial_knee"]),
        "f_first": guess["f"][0],
        "f_later": guess["f"][1:, : fleets * catch],
        "sigma_f": 0.4,
        "d50_raw": walk(landed_age),
        "dr_raw": walk(span / 6),
        "log_a": data["log_a_normal"][:curve],
        "log_k": data["log_k_normal"][:curve],
    }
    for length, levels in (  # a part of the model that is off has parameters of length 0
        ((data["Y"] - 1) * (1 - catch), {"f_raw": 0}),
        (domed, {"selectivity_shape": 4, "mode_raw": -0.3}),
        (1 - domed, {"selectivity_a50": guess["s50"] + 0.5, "selectivity_range": span / 6}),
        (data["estimate_m"], {"m_raw": 1}),
        (surveys - 1 + catch, {"q_raw": 0}),
        (data["n_curves"], {"s50_raw": 0.5, "sr": span / 6}),
        (surveys, {"survey_total_sd": 0.8, "survey_at_age_dispersion": 10}),
        (fleets * catch, {"landings_sd": 0.4}),
        (catch, {"landings_at_age_dispersion": 20}),
        (fleets * discards, {"discards_sd": 0.6}),
        (discards, {"discards_at_age_dispersion": 10, "sigma_d50": 0.2, "sigma_dr": 0.2}),
        (discards, {"d50_first": landed_age, "dr_first": span / 6}),
        (data["catch_hurdle"], {"z50": guess["log_catch"] - 5, "zr": 1.5}),
        (data["survey_hurdle"], {"survey_z50": guess["log_index"] - 2, "survey_zr": 1.5}),
        (data["has_creels"], {"creel_q_raw": 0, "creel_shape": 4, "creel_mode_raw": 0}),
        (curve + data["recruitment_walk"], {"sigma_r": 0.8}),
        (data["n_earlier"], {"earlier_a50": guess["s50"] + 0.5}),
        (data["n_earlier"], {"earlier_log_range": math.log(span / 6)}),
        (data["has_immigration"], {"immigration_raw": 0.5}),
        (data["n_loss"], {"loss_raw": 0.4}),
        (data["n_drift"], {"q_drift": 0}),
        (indices, {"biomass_q_raw": 0, "biomass_index_sd": 0.5}),
    ):
        values |= {name: np.full(int(length), level) for name, level in levels.items()}
    inside = {}
    for name, value in values.items():
        inside[name] = np.asarray(value, dtype=float)
        if bounds := data.get(prior_name(name)):
            margin = 0.002 * (bounds[1] - bounds[0])
            inside[name] = np.clip(inside[name], bounds[0] + margin, bounds[1] - margin)
    return inside
