"""Lay out a stock as the data of stan/age_structured.stan."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from clyde.models.age_structured import equations, inputs, priors, starts
from clyde.models.age_structured.settings import Settings
from clyde.models.base import Prepared
from clyde.stock import Stock

_VARIABLES = {
    ("year",): "recruitment_raw log_recruitment recruitment ssb f_total d50 dr",
    ("later_year",): "f_raw d50_raw dr_raw",
    ("age",): "selectivity creel_selectivity",
    ("older_age",): "initial_raw log_initial_numbers",
    ("fleet",): "f_first landings_sd discards_sd",
    ("survey",): "log_q s50_raw s50 sr survey_total_sd survey_at_age_dispersion",
    ("free_survey",): "q_raw",
    ("later_year", "fleet"): "f_later",
    ("year", "fleet"): "f",
    ("year", "age"): "numbers Z",
    ("age", "survey"): "survey_selectivity",
}


@dataclass(frozen=True, kw_only=True)
class AgeStructured(Settings):
    """The age-structured model; its fields are those of `Settings`."""

    program: ClassVar[str] = "age_structured"

    def prepare(self, stock: Stock) -> Prepared:
        observed, constants, caveats = inputs.select(self, stock)
        guess = starts.rough_guess(self, observed, constants)
        fleets = list(observed.fleet.values) if self.use_catch else ["All fleets"]
        data = {
            "G": len(fleets),
            **self._switches(observed, constants),
            **_biology(constants),
            **_totals(observed),
            **_compositions(observed),
            **priors.limits(self, guess, constants.age.values),
        }
        data |= starts.parameterisation(guess, observed, constants, data)
        start = starts.start(guess, data)
        reported = ["ssb", "recruitment", "f", "f_total", "selectivity"]
        reported += ["d50"] * data["has_discards"] + ["m_multiplier"] * self.estimate_m
        reported += ["log_creel_q", "creel_selectivity"] * self.creels
        years, ages, surveys = (constants[dim].values for dim in ("year", "age", "survey"))
        return Prepared(
            data=data,
            start=start,
            dims={name: dims for dims, names in _VARIABLES.items() for name in names.split()},
            coords={
                "year": years,
                "later_year": years[1:],
                "age": ages,
                "older_age": ages[1:],
                "fleet": fleets,
                "survey": surveys,
                "free_survey": surveys[1 - self.use_catch :],
            },
            observed=observed,
            constants=constants,
            priors=priors.in_use(start, data),
            reported=tuple(reported),
            caveats=caveats,
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        return equations.derive(draws, prepared.observed, prepared.constants)

    def _switches(self, observed: xr.Dataset, constants: xr.Dataset) -> dict[str, Any]:
        catches = [observed[name] for name in ("landings", "discards") if name in observed]
        first_year = int(constants.year[0])
        return {
            "plus_group": constants.attrs["plus_group"],
            "domed": int(self.selectivity == "gamma"),
            "estimate_m": int(self.estimate_m),
            "m_multiplier_sd": self.m_multiplier_sd,
            "f_max": min(self.f_max, priors.NO_BOUND),
            "has_catch": int(self.use_catch),
            "has_discards": int("discards" in observed),
            "catch_hurdle": int(any((catch == 0).any() for catch in catches)),
            "survey_hurdle": int(self.survey_hurdle),
            "has_creels": int(self.creels),
            "creel_landings": constants.creel_landings.values if self.creels else [],
            "creel_year": [(self.creel_year or 0) - first_year + 1] * self.creels,
            "creel_cod_per_kg": [self.creel_cod_per_kg] * self.creels,
            "creel_mean_weight": [self.creel_mean_weight] * self.creels,
            "creel_sd": self.creel_sd,
        }


def _biology(constants: xr.Dataset) -> dict[str, Any]:
    return {
        "Y": constants.sizes["year"],
        "A": constants.sizes["age"],
        "S": constants.sizes["survey"],
        "age": constants.age.values.astype(float),
        "M": constants.natural_mortality.values,
        "w_landings": constants.landings_weight.values,
        "w_discards": constants.discards_weight.values,
        "w_stock": constants.stock_weight.values,
        "maturity": constants.maturity.values,
        "timing": constants.survey_timing.values,
        "surveyed": constants.surveyed.transpose("age", "survey").values,
    }


def _totals(observed: xr.Dataset) -> dict[str, Any]:
    """Each series as a list of values, with their places in Stan's column-major order."""
    data: dict[str, Any] = {}
    years = observed.sizes["year"]
    for symbol, name, series in (
        ("U", "survey_total", "survey"),
        ("L", "landings", "fleet"),
        ("D", "discards", "fleet"),
    ):
        present = name in observed
        values = observed[name].transpose(series, "year").values.ravel() if present else np.empty(0)
        positive, zero = np.flatnonzero(values > 0), np.flatnonzero(values == 0)
        data |= {
            f"n_{symbol}": positive.size,
            f"log_{symbol}_observed": np.log(values[positive]),
            f"{symbol}_cell": positive + 1,
            f"{symbol}_{series}": positive // years + 1,
            f"n_{symbol}_zero": zero.size,
            f"{symbol}_zero_cell": zero + 1,
        }
    return data


def _compositions(observed: xr.Dataset) -> dict[str, Any]:
    """The occupied cells of each composition, as counts out of the sample size."""
    data: dict[str, Any] = {}
    years, ages = observed.sizes["year"], observed.sizes["age"]
    for symbol, name in (
        ("u", "survey_at_age"),
        ("l", "landings_at_age"),
        ("d", "discards_at_age"),
    ):
        shares, size = np.empty((0, ages, years)), 1.0
        if name in observed:
            shares = observed[name].transpose(..., "age", "year").values
            size = observed[name].attrs["sample_size"]
        series, age, year = np.nonzero(shares > 0)
        samples = (shares > 0).any(axis=1).sum(axis=1).astype(float)
        data |= {
            f"nu_{symbol}": size,
            f"n_{symbol}": series.size,
            f"{symbol}_count": size * shares[series, age, year],
        }
        if symbol == "u":
            data |= {
                "u_cell": (series * ages + age) * years + year + 1,
                "u_total": series * years + year + 1,
                "u_survey": series + 1,
                "u_samples": samples,
            }
        else:  # fleets share selectivity and retention, hence one expected composition
            data |= {
                f"{symbol}_cell": age * years + year + 1,
                f"{symbol}_year": year + 1,
                f"{symbol}_samples": [samples.sum()] * (name in observed),
            }
    return data
