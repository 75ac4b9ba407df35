"""The model's priors. Those a stock.toml does not set are scaled to the stock."""

import math
from typing import Any

import numpy as np
import xarray as xr

from clyde.errors import UserError
from clyde.models.age_structured.settings import Settings
from clyde.models.base import Prior

# Stan needs a finite limit; no fishing mortality comes near this one.
NO_BOUND = 1e6

# Parameters that share the prior of another name; the rest have `<name>_prior`.
_SHARED = {
    "log_recruitment": "log_numbers",
    "log_initial_numbers": "log_numbers",
    "selectivity_a50": "s50",
    "selectivity_range": "sr",
    "survey_at_age_dispersion": "dispersion",
    "landings_at_age_dispersion": "dispersion",
    "discards_at_age_dispersion": "dispersion",
    "survey_zr": "zr",
    "biomass_index_sd": "survey_total_sd",
    "creel_shape": "selectivity_shape",
    "creel_mode": "selectivity_mode",
}
_TRANSFORMED = {
    "recruitment_raw": "log_recruitment",
    "initial_raw": "log_initial_numbers",
    "q_raw": "log_q",
    "s50_raw": "s50",
    "mode_raw": "selectivity_mode",
    "creel_mode_raw": "creel_mode",
    "creel_q_raw": "log_creel_q",
    "immigration_raw": "immigration",
    "loss_raw": "loss_level",
}
_MAY_BE_NEGATIVE = ("log_numbers", "log_q", "s50", "z50", "survey_z50", "log_creel_q")


def prior_name(parameter: str) -> str:
    return f"{_SHARED.get(parameter, parameter)}_prior"


def limits(model: Settings, guess: dict[str, Any], ages: np.ndarray) -> dict[str, list[float]]:
    """The limits of every uniform prior, under the names of the Stan program's data."""
    numbers, span = float(np.mean(guess["log_recruitment"])), guess["span"]
    scaled = {
        "log_numbers": (numbers - 12, numbers + 12),
        "f_first": (0, 3),
        "selectivity_shape": (1, 30),
        "selectivity_mode": (0, ages[-1] + span),
        "log_q": (min(guess["log_q"], default=0) - 12, max(guess["log_q"], default=0) + 12),
        "s50": (ages[0] - span / 2, ages[-1]),
        "sr": (span / 50, span),
        "d50_first": (0, ages[-1] + 1),
        "dr_first": (span / 50, span),
        "dispersion": (1, 2000),
        "z50": (guess["log_catch"] - 12, guess["log_catch"] + 3),
        "survey_z50": (guess["log_index"] - 8, guess["log_index"] + 4),
        "zr": (0.1, 4),
        "sigma_f": (0, 1.5),
        "sigma_d50": (0, 1.5),
        "sigma_dr": (0, 1.5),
        "survey_total_sd": (0.1, 5),
        "landings_sd": (0.1, 5),
        "discards_sd": (0.1, 5),
        "log_creel_q": (guess["log_creel_q"] - 10, guess["log_creel_q"] + 6),
    }
    chosen = {}
    for name, default in scaled.items():
        lower, upper = getattr(model, f"{name}_prior") or default
        floor = -math.inf if name in _MAY_BE_NEGATIVE else 1 if name == "selectivity_shape" else 0
        if not (floor <= lower < upper and math.isfinite(upper - lower)):
            raise UserError(
                f"{name}_prior must be two finite limits, the lower first"
                f"{f' and at least {floor}' * math.isfinite(floor)}, not {lower:g}, {upper:g}."
            )
        chosen[f"{name}_prior"] = [float(lower), float(upper)]
    chosen["f_first_prior"][1] = min(chosen["f_first_prior"][1], model.f_max)
    if chosen["f_first_prior"][0] >= model.f_max:
        raise UserError("f_max must be above the lower limit of f_first_prior.")
    return chosen


def recruitment(model: Settings, guess: dict[str, Any], constants: xr.Dataset) -> dict[str, Any]:
    """The priors that come with a recruitment curve or walk, as the Stan program's data."""
    # A curve that gives the typical recruitment, half its greatest, at the typical SSB
    log_ssb = math.log(guess["typical_ssb"])
    scaled = {
        "log_a": np.median(guess["log_recruitment"]) + math.log(2) - log_ssb,
        "log_k": log_ssb,
    }
    data: dict[str, Any] = {
        "recruitment_lag": int(constants.age[0]),
        "sigma_r_scale": model.sigma_r_scale,
        "first_numbers_mean": np.append(guess["log_recruitment"][0], guess["log_initial_numbers"]),
        "first_numbers_sd": model.first_numbers_sd,
        "has_immigration": int(bool(model.immigration_scale)),
        "immigration_scale": model.immigration_scale or 1.0,
    }
    for name, centre in scaled.items():
        mean, sd = getattr(model, f"{name}_prior") or (centre, 1.5)
        if not (math.isfinite(mean) and 0 < sd < math.inf):
            raise UserError(
                f"{name}_prior must be a mean and a standard deviation above 0, "
                f"not {mean:g}, {sd:g}."
            )
        data[f"{name}_normal"] = [float(mean), float(sd)]
    return data


def in_use(start: dict[str, np.ndarray], data: dict[str, Any]) -> dict[str, Prior]:
    """The prior of each quantity that this run estimates."""
    names = [_TRANSFORMED.get(name, name) for name, value in start.items() if value.size]
    priors = {n: Prior("uniform", *data[prior_name(n)]) for n in names if prior_name(n) in data}
    if data["f_max"] < NO_BOUND:
        priors["f"] = Prior("uniform", 0, data["f_max"])  # the limits only: f is a random walk
    if data["estimate_m"]:
        priors["m_multiplier"] = Prior("lognormal", 0, data["m_multiplier_sd"])
    if data["beverton_holt"]:
        priors |= {name: Prior("normal", *data[f"{name}_normal"]) for name in ("log_a", "log_k")}
    if start["sigma_r"].size:
        priors["sigma_r"] = Prior("half_normal", 0, data["sigma_r_scale"])
    if data["has_immigration"]:
        priors["immigration"] = Prior("half_normal", 0, data["immigration_scale"])
    if data["n_loss"]:
        priors["loss_level"] = Prior("half_normal", 0, data["loss_scale"])
    if data["n_swept"]:
        priors["swept_log_q"] = Prior("normal", *data["swept_log_q_normal"])
    if data["n_drift"]:
        priors["q_drift"] = Prior("normal", 0, data["drift_sd"])
    return priors
