"""Lay out a stock as the data of stan/age_structured.stan."""

import math
import re
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from clyde.errors import UserError
from clyde.models import _programs
from clyde.models.age_structured import (
    _older_programs,
    _year_classes,
    equations,
    inputs,
    priors,
    starts,
)
from clyde.models.age_structured.settings import Settings
from clyde.models.base import Prepared, last_catch_year, only_fished_years
from clyde.stock import Stock

_VARIABLES = {
    ("year",): "recruitment_raw log_recruitment recruitment ssb f_total d50 dr",
    ("later_year",): "f_raw d50_raw dr_raw",
    ("earlier_year",): "earlier_a50 earlier_log_range",
    ("age",): "selectivity creel_selectivity",
    ("older_age",): "initial_raw log_initial_numbers",
    ("fleet",): "f_first landings_sd discards_sd",
    ("survey",): "log_q survey_total_sd survey_at_age_dispersion",
    ("free_survey",): "q_raw",
    ("drifting_survey",): "q_drift",
    ("biomass_survey",): "biomass_q_raw biomass_log_q biomass_index_sd",
    ("later_year", "fleet"): "f_later",
    ("year", "fleet"): "f f_if_open",
    ("knot",): "loss_raw loss_level",
    ("year", "age"): "numbers Z yearly_selectivity",
    ("age", "survey"): "survey_selectivity",
}
_DRIFTING_CURVE = ["selectivity_a50", "selectivity_range", "earlier_a50", "earlier_log_range"]
_REPORTED_IF = {
    "d50": "has_discards",
    "m_multiplier": "estimate_m",
    "log_creel_q": "has_creels",
    "creel_selectivity": "has_creels",
    "immigration": "has_immigration",
    "loss_level": "n_loss",
}
_OPTIONAL_DIMS = ("drifting_survey", "biomass_survey", "knot", "curve")


@dataclass(frozen=True, kw_only=True)
class AgeStructured(Settings):
    """The age-structured model; its fields are those of `Settings`."""

    program: ClassVar[str] = "age_structured"

    def resolved(self, stock: Stock) -> Self:
        return super().resolved(stock)._with_survey_parts(stock.data.survey.values.tolist())

    def prepare(self, stock: Stock) -> Prepared:
        names = _programs.names(self.program)
        stock, assumed, set_aside = _older_programs.suited(self, stock, names)
        observed, constants, caveats, unused = inputs.select(self, stock)
        caveats, unused = caveats + assumed, unused + set_aside
        if "fleet_open" in constants and "fleet_open" not in names:
            constants = constants.drop_vars("fleet_open")
            caveats += (f"closed years fitted as fished, {_older_programs.TOO_OLD}",)
        constants = constants.assign(
            self._drift(observed) | self._swept(observed) | self._curves(observed)
        )
        shared = "survey_curve" in constants
        guess = starts.rough_guess(self, observed, constants)
        fleets = list(observed.fleet.values) if self.use_catch else ["All fleets"]
        years, ages, surveys = (constants[dim].values for dim in ("year", "age", "survey"))
        earlier = years[(years < last_catch_year(observed)) & self.selectivity_drifts]
        data = {
            "G": len(fleets),
            "n_earlier": earlier.size,
            "selectivity_step_sd": list(self.selectivity_drift or (0.0, 0.0)),
            **self._switches(observed, constants),
            **_biology(constants),
            **_totals(_while_open(observed, constants)),
            **self._unseen(observed, constants),
            **self._other_loss(constants),
            **_compositions(observed),
            **_coverage(constants),
            **self._surveys(observed, constants),
            **priors.recruitment(self, guess, constants),
            **priors.limits(self, guess, constants.age.values),
        }
        if data["n_unseen"] and "n_unseen" not in names:
            data["unseen_year"] = []
            caveats += (f"unsampled year classes are arbitrary, {_older_programs.TOO_OLD}",)
        data |= starts.parameterisation(guess, observed, constants, data)
        start = starts.start(guess, data)
        reported = ["ssb", "recruitment", "f", "f_total"]
        reported += _DRIFTING_CURVE if earlier.size else ["selectivity"]
        reported += [name for name, switch in _REPORTED_IF.items() if data[switch]]
        reported += [name for name in ("log_a", "log_k", "sigma_r", "q_drift") if start[name].size]
        dims = {name: dims for dims, names in _VARIABLES.items() for name in names.split()}
        dims |= dict.fromkeys(["s50_raw", "s50", "sr"], ("curve" if shared else "survey",))
        in_use = data | {"survey_curve": shared}
        return Prepared(
            data=data,
            start=start,
            dims=dims,
            coords={
                "year": years,
                "later_year": years[1:],
                **({"earlier_year": earlier} if earlier.size else {}),
                "age": ages,
                "older_age": ages[1:],
                "fleet": fleets,
                "survey": surveys,
                "free_survey": surveys[1 - self.use_catch :],
                **{dim: constants[dim].values for dim in _OPTIONAL_DIMS if dim in constants.dims},
            },
            observed=observed,
            constants=constants,
            priors=priors.in_use(start, data),
            reported=tuple(reported),
            caveats=caveats,
            unused=unused,
            needs={name: use for name, use in _older_programs.NEWER.items() if in_use[name]},
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        whole = equations.derive(draws, prepared.observed, prepared.constants)
        return only_fished_years(whole, prepared.observed)

    def _drift(self, observed: xr.Dataset) -> dict[str, xr.DataArray]:
        """Decades from the mean year of each drifting survey that is in the fit."""
        names = [name for name in observed.survey.values if name in self.drifting_surveys]
        if not names:
            return {}
        seen = observed.survey_total.sel(survey=names).notnull()
        decades = (observed.year - observed.year.where(seen).mean("year")) / 10
        return {"drift_decades": decades.rename(survey="drifting_survey")}

    def _swept(self, observed: xr.Dataset) -> dict[str, xr.DataArray]:
        """The catchability at an efficiency of 1 of each swept-area survey that is in the fit."""
        names = [name for name in observed.survey.values if name in self.swept_area_surveys]
        q = xr.DataArray([self.swept_area_q] * len(names), {"swept_survey": names})
        return {"swept_area_q": q} if names else {}

    def _curves(self, observed: xr.Dataset) -> dict[str, Any]:
        """If some surveys in the fit share a selection curve, the place of each survey's."""
        names = observed.survey.values
        own = [re.sub(r" part \d+$", "", x) if x in self.shared_selectivity else x for x in names]
        curves = list(dict.fromkeys(map(str, own)))
        if len(curves) == len(own):
            return {}
        return {"curve": curves, "survey_curve": ("survey", [curves.index(x) for x in own])}

    def _unseen(self, observed: xr.Dataset, constants: xr.Dataset) -> dict[str, Any]:
        """Free recruitment has a flat prior, which is no answer for a year class with no data."""
        unseen = np.flatnonzero(~_year_classes.seen(observed, constants))
        caught = _year_classes.caught(observed)[: observed.sizes["year"]]
        guides = np.flatnonzero(caught)[-_year_classes.RECENT :]
        if self.recruitment != "free" or not unseen.size or guides.size < 3:
            unseen = guides = unseen[:0]
        return {
            "n_unseen": unseen.size,
            "unseen_year": unseen + 1,
            "n_guide": guides.size,
            "guide_year": guides + 1,
        }

    def _other_loss(self, constants: xr.Dataset) -> dict[str, Any]:
        weights = np.empty((constants.sizes["year"], 0))
        if "other_loss_weight" in constants:
            weights = constants.other_loss_weight.isel(age=-1).transpose("year", "knot").values
        return {
            "n_loss": weights.shape[1],
            "loss_weights": weights,
            "loss_ages": (constants.age.values >= (self.other_loss_age or 0)).astype(float),
            "loss_scale": self.other_loss_scale,
        }

    def _surveys(self, observed: xr.Dataset, constants: xr.Dataset) -> dict[str, Any]:
        """Ties, drifts and biomass indices. A tie to a survey that is not in the fit lapses."""
        names, years = observed.survey.values.tolist(), observed.sizes["year"]
        ties = *self.tied_surveys, *self.tied_catchability
        for name in {*ties, *self.drifting_surveys, *self.swept_area_surveys}:
            if name in constants.get("biomass_survey", ()):
                raise UserError(
                    f"{name} is a biomass index, which cannot drift, be tied or have a swept area."
                )
        curve = np.asarray(constants.get("survey_curve", np.arange(len(names)))) + 1
        tied = curve[_pairs(self.tied_surveys, names)]
        tied_q = _pairs(self.tied_catchability, names) + 1
        drifting = constants.drifting_survey.values if "drift_decades" in constants else []
        decades = np.zeros((len(names), years, len(drifting)))
        for column, name in enumerate(drifting):
            decades[names.index(name), :, column] = constants.drift_decades[:, column]
        index = np.empty((0, years))
        if "biomass_index" in observed:
            index = observed.biomass_index.transpose(..., "year").values
        cells = np.flatnonzero(index > 0)
        swept = [place for place, name in enumerate(names, 1) if name in self.swept_area_surveys]
        swept_log_q = math.log(self.efficiency * (self.swept_area_q or 1))
        return {
            "n_swept": len(swept),
            "swept_survey": swept,
            "swept_log_q_normal": [swept_log_q, self.efficiency_sd],
            "n_curves": len(set(curve)),
            "survey_curve": curve,
            "n_tied": len(tied),
            "tied_earlier": tied[:, 0],
            "tied_later": tied[:, 1],
            "tied_sd": self.tied_selectivity_sd,
            "n_tied_q": len(tied_q),
            "tied_q_earlier": tied_q[:, 0],
            "tied_q_later": tied_q[:, 1],
            "tied_q_sd": self.tied_catchability_sd,
            "n_drift": len(drifting),
            "decades": decades.reshape(len(names) * years, len(drifting)),
            "drift_sd": self.drift_sd,
            "B": len(index),
            "n_I": cells.size,
            "log_I_observed": np.log(index.ravel()[cells]),
            "I_cell": cells + 1,
            "I_index": cells // years + 1,
            "I_timing": np.asarray(constants.get("biomass_timing", []), dtype=float),
            "I_spawning": np.asarray(constants.get("biomass_spawning", []), dtype=int),
        }

    def _switches(self, observed: xr.Dataset, constants: xr.Dataset) -> dict[str, Any]:
        fished = _while_open(observed, constants)
        catches = [fished[name] for name in ("landings", "discards") if name in fished]
        fleet_open = np.empty((0, observed.sizes.get("fleet", 1)))
        if "fleet_open" in constants:
            fleet_open = constants.fleet_open.transpose("year", "fleet").values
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
            "has_closures": int("fleet_open" in constants),
            "fleet_open": fleet_open,
            "survey_hurdle": int(self.survey_hurdle),
            "beverton_holt": int(self.recruitment == "beverton_holt"),
            "recruitment_walk": int(self.recruitment == "random_walk"),
            "has_creels": int(self.creels),
            "creel_landings": constants.creel_landings.values if self.creels else [],
            "creel_year": [(self.creel_year or 0) - first_year + 1] if self.creels else [],
            "creel_cod_per_kg": [self.creel_cod_per_kg] if self.creels else [],
            "creel_mean_weight": [self.creel_mean_weight] if self.creels else [],
            "creel_sd": self.creel_sd,
        }


def _pairs(listed: tuple[str, ...], surveys: list[str]) -> np.ndarray:
    """A row of two places in `surveys` for each listed pair that is there."""
    pairs = zip(listed[::2], listed[1::2], strict=True)
    places = [[surveys.index(name) for name in pair] for pair in pairs if set(pair) <= set(surveys)]
    return np.array(places, dtype=int).reshape(-1, 2)


def _while_open(observed: xr.Dataset, constants: xr.Dataset) -> xr.Dataset:
    """Without the zeros of a closed fishery, which are certain and so need no likelihood."""
    if "fleet_open" not in constants:
        return observed
    parts = [name for name in ("landings", "discards") if name in observed]
    return observed.assign(observed[parts].where(constants.fleet_open > 0))


def _biology(constants: xr.Dataset) -> dict[str, Any]:
    none = np.empty((0, constants.sizes["age"]))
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
        "spawns_late": int("f_before_spawning" in constants),
        "f_before": np.asarray(constants.get("f_before_spawning", none)),
        "m_before": np.asarray(constants.get("m_before_spawning", none)),
    }


def _coverage(constants: xr.Dataset) -> dict[str, Any]:
    """Which ages each record covers, series after series. Empty when all cover the usual ones."""
    ages = constants.sizes["age"]

    def rows(name: str, otherwise: np.ndarray) -> np.ndarray:
        if name not in constants:
            return otherwise
        return constants[name].transpose(..., "year", "age").values.reshape(-1, ages)

    none = np.empty((0, ages))
    landed = rows("landings_counted", none)
    pooling = none
    if "survey_counted" in constants:
        pooling = equations.pooling(constants).transpose("survey", "age", "group").values
    return {
        "survey_gaps": int("survey_counted" in constants),
        "u_counted": rows("survey_counted", none),
        "u_pooling": pooling.reshape(-1, ages),
        "catch_gaps": int("landings_counted" in constants),
        "L_counted": landed,
        "l_counted": rows("landings_at_age_counted", none),
        "D_counted": rows("discards_counted", np.ones_like(landed)),
        "d_counted": rows("discards_at_age_counted", np.ones_like(landed)),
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
    for symbol, name in zip("uld", inputs._AT_AGE, strict=True):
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
                f"{symbol}_fleet": series + 1,
                f"{symbol}_samples": [samples.sum()] if name in observed else [],
            }
    return data
