"""The data of stan/paper.stan, the plain program that a reader studies."""

from typing import Any

import numpy as np

from clyde.models import _programs
from clyde.models.age_structured.model import AgeStructured
from clyde.stock import Stock


def inputs(stock: Stock) -> tuple[dict[str, Any], dict[str, Any]]:
    """The base run's observations under the paper's symbols, and rough starting values."""
    prepared = AgeStructured().resolved(stock).prepare(stock)
    full, observed = prepared.data, prepared.observed.transpose("year", ..., "age")
    years, ages, fleets, surveys = (full[size] for size in "YAGS")

    def records(name: str) -> np.ndarray:
        return (observed[name] * observed[name].attrs.get("sample_size", 1)).fillna(-1).values

    data = {
        **{name: full[name] for name in ("Y", "A", "G", "age", "M", "maturity")},
        "I": surveys,
        "Q": full["n_curves"],
        "quarter": full["survey_curve"],
        "w_l": full["w_landings"],
        "w_d": full["w_discards"],
        "w": full["w_stock"],
        "rho": full["timing"],
        "U_hat": records("survey_total"),
        "L_hat": records("landings"),
        "D_hat": records("discards"),
        "u_hat": records("survey_at_age"),
        "l_hat": records("landings_at_age"),
        "d_hat": records("discards_at_age"),
    }
    f, curves = np.full((years, fleets), 0.5), np.ones(full["n_curves"])
    own = {"f_1": f[0], "f_later": f[1:], "s50_Q1": curves[0], "s50_Q4": curves[1:]}
    if "f_later" not in _programs.names("paper"):  # the project's copy is an earlier release's
        own = {"f": f, "s50": curves}
    start = {
        "log_R": np.full(years, 7.0),
        "log_N1": 7.0 - np.arange(1, ages),
        **{name: np.ones(surveys) for name in ("log_q", "sigma_U")},
        "sr": curves,
        **{name: np.full(fleets, 0.5) for name in ("sigma_L", "sigma_D")},
        **{name: np.ones(years - 1) for name in ("d50_later", "dr_later")},
        **{"alpha": 4, "mode": 2.5, "d50_1": 1, "dr_1": 1, "z50": 0, "zr": 1},
        **{"Phi_u": np.full(surveys, 10.0), "Phi_l": 10, "Phi_d": 10},
        **dict.fromkeys(["sigma_f", "sigma_d50", "sigma_dr"], 0.3),
    }
    return data, start | own
