"""The names that readers see for a posterior's variables."""

import re
from typing import Any

_NAMES = {
    "ssb": "SSB",
    "peb": "Exploited biomass",
    "f_mean": "Mean F",
    "f_total": "Harvest rate",  # a headline quantity only in the production model
    "recruitment": "Recruitment",
    "d50": "Retention age",
    "f_msy": r"$F_\mathrm{MSY}$",
    "b_msy": r"$B_\mathrm{MSY}$",
    "msy": "MSY",
    "f_crash": r"$F_\mathrm{crash}$",
    "log_q": "log q",
    "f_first": "first f",
    "sigma_f": "SD of the f walk",
    "sigma_d50": "SD of retention age walk",
    "sigma_dr": "SD of retention range walk",
    "log_a": "log a",
    "log_k": "log K",
    "sigma_r": "SD of log recruitment",
    "q_drift": "drift in log q",
    "loss_level": "other loss",
    "swept_log_q": "log q",
    "m_multiplier": "multiplier on M",
    "survey_at_age_dispersion": "weight of survey ages",
    "landings_at_age_dispersion": "weight of landed ages",
    "discards_at_age_dispersion": "weight of discarded ages",
    "sr": "survey selection range",
    "s50": "survey age at 50%",
    "dr_first": "first retention range",
    "d50_first": "first retention age",
    "z50": "catch hurdle midpoint",
    "zr": "catch hurdle range",
    "survey_z50": "survey hurdle midpoint",
    "survey_zr": "survey hurdle range",
}


def quantity_name(name: str, *labels: Any) -> str:
    """A posterior variable's name for readers, followed by its fleet, survey or year."""
    words = _NAMES.get(name) or re.sub("_at_age|_total", "", name).replace("_", " ")
    words = re.sub(r"\bsd$", "SD", words)
    return ", ".join([words, *(str(label) for label in labels if label != "")])
