"""The Schaefer surplus production model with fleets and discards (the paper's Appendix D)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from clyde.errors import UserError
from clyde.models.base import Model, Prepared, Prior, only_fished_years
from clyde.stock import Stock

Limits = tuple[float, float]

_FEWEST_YEARS = 5
_KINDS = ("landings", "discards")
_BY_FLEET = ("landings_sd", "discards_sd", "sigma_landed", "sigma_f")
_BY_SURVEY = ("survey_biomass_sd", "survey_sd_score", "q_score", "log_q")
_PATHS = ("landed_score", "f_score", "logit_landed", "log_f")


@dataclass(frozen=True, kw_only=True)
class SurplusProduction(Model):
    """Biomass dynamics fitted to catch weights and biomass indices.

    A pair is the limits of a uniform prior, except for `f_msy_prior`. A setting left as None
    scales with the data (docs/models.md has the rules).
    """

    program: ClassVar[str] = "surplus_production"
    target_acceptance: ClassVar[float] = 0.93

    b0_min: float | None = None  # tonnes; the prior is uniform on the square root of B0
    b0_max: float | None = None
    b1_prior: Limits | None = None  # first year's biomass, tonnes
    f_msy_prior: Limits = (2, 3)  # beta shapes, after Sparholt et al. (2021)
    q_max: float | None = None
    survey_sd_prior: Limits = (0.05, 10)
    catch_sd_prior: Limits = (0.05, 1)
    sigma_landed_prior: Limits = (0, 10)
    sigma_f_prior: Limits = (0, 1)
    sigma_b_prior: Limits = (0.05, 1)
    z50_prior: Limits | None = None  # log tonnes
    zr_prior: Limits = (1, 100)

    def prepare(self, stock: Stock) -> Prepared:
        observed = _observations(stock)
        index = observed["survey_biomass"].values
        records = np.hstack([observed[kind].fillna(-1).values for kind in _KINDS])
        (years, surveys), fleets = index.shape, observed.sizes["fleet"]
        by_kind = records.reshape(years, 2, fleets)
        splits = (by_kind > 0).any(axis=0).all(axis=0)
        catch = _rough_catch(by_kind)
        total = catch.sum(axis=1)
        limits = self._limits(records)

        # Start from a stock that is large enough to have borne its catches at a middling r.
        b0 = float(np.clip(8 * total.max(), *_inner(limits["b0_prior"], 0.1)))
        per_catch = np.exp(np.nanmean(np.log(index / total[:, None]), axis=0))
        q_max = 50 * per_catch if self.q_max is None else np.full(surveys, self.q_max)
        if not (q_max > 0).all():
            raise UserError(f"q_max must be above 0, not {self.q_max}.")
        data = {
            "T": years,
            "K": fleets,
            "S": surveys,
            "splits": splits.astype(int),
            "log_index": np.log(np.where(index > 0, index, 1)),
            "index_seen": (index > 0).astype(float),
            "log_record": np.log(np.where(records > 0, records, 1)),
            "record_seen": (records > 0).astype(float),
            "record_zero": (records == 0).astype(float),
            "hurdle": int((records == 0).any()),
            **{name: np.array(pair, dtype=float) for name, pair in limits.items()},
            "f_msy_prior": np.array(self.f_msy_prior, dtype=float),
            "q_max": q_max,
            "b0_guess": b0,
            "index_per_catch": per_catch,
            "catch_guess": catch,
            "idle": (by_kind.max(axis=1) == 0).astype(float),
        }

        start = {
            "f_msy": 0.3,
            "z50": np.clip(np.log(records[records > 0].min()), *_inner(limits["z50_prior"], 0.002)),
            "zr": _inner(limits["zr_prior"], 0.003)[0],
            # A score of 2 is a standard deviation of about 0.2 above its lower limit; 5 is 0.75.
            "survey_sd_score": np.full(surveys, 5.0),
            "landings_sd_score": np.full(fleets, 2.0),
            "discards_sd_score": np.full(fleets, 2.0),
            "sigma_landed_score": np.full(fleets, 5.0),
            "sigma_f_score": np.full(fleets, 2.5),
            "sigma_b_score": 2.0,
            "b0_score": 0.0,
            "q_score": np.zeros(surveys),
            "landed_score": np.zeros((years, fleets)),
            "f_score": np.zeros((years, fleets)),
            "biomass_score": np.zeros(years),
        }
        priors = {
            "sqrt_b0": Prior("uniform", *np.sqrt(limits["b0_prior"]).tolist()),
            "f_msy": Prior("beta", *self.f_msy_prior),
            "b1": Prior("uniform", *limits["b1_prior"]),
            "survey_biomass_sd": Prior("uniform", *self.survey_sd_prior),
            "landings_sd": Prior("uniform", *self.catch_sd_prior),
            "sigma_f": Prior("uniform", *self.sigma_f_prior),
            "sigma_b": Prior("uniform", *self.sigma_b_prior),
        }
        if self.q_max is not None:
            priors["q"] = Prior("uniform", 0, self.q_max)
        if splits.any():
            priors["discards_sd"] = Prior("uniform", *self.catch_sd_prior)
            priors["sigma_landed"] = Prior("uniform", *self.sigma_landed_prior)
        if data["hurdle"]:
            priors |= {name: Prior("uniform", *limits[f"{name}_prior"]) for name in ("z50", "zr")}
        return Prepared(
            data=data,
            start=start,
            dims={
                **{name + end: ("fleet",) for name in _BY_FLEET for end in ("", "_score")},
                **dict.fromkeys(_PATHS, ("year", "fleet")),
                **dict.fromkeys(_BY_SURVEY, ("survey",)),
                **dict.fromkeys(("biomass_score", "log_peb"), ("year",)),
            },
            coords={dim: observed[dim].values.tolist() for dim in ("year", "fleet", "survey")},
            observed=observed,
            priors=priors,
            reported=("b0", "f_msy", "log_q", "log_peb", "log_f"),
            unused=_unused(stock, observed),
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        lands, discards = ((prepared.observed[kind] > 0).any("year") for kind in _KINDS)
        peb, f, q = (math.e ** draws[name] for name in ("log_peb", "log_f", "log_q"))
        # Each share has its own formula so that neither rounds to zero.
        odds = math.e ** draws["logit_landed"]
        shares = {
            "landings": (odds / (1 + odds)).where(lands & discards, 1.0 * lands),
            "discards": (1 / (1 + odds)).where(lands & discards, 1.0 * discards),
        }
        derived = {
            "peb": peb,
            "f": f,
            "f_total": f.sum("fleet"),
            "catch": f.sum("fleet") * peb,
            "proportion_landed": shares["landings"],
            "b1": peb.isel(year=0, drop=True),
            "sqrt_b0": draws["b0"] ** 0.5,
            "q": q,
            "b_msy": draws["b0"] / 2,
            "msy": draws["f_msy"] * draws["b0"] / 2,
            "expected_survey_biomass": peb * q,
        }
        for kind, share in shares.items():
            expected = derived[f"expected_{kind}"] = share * f * peb
            if prepared.data["hurdle"]:
                # D13 and D14. Where the size overflows the chance is 0, as it should be.
                with np.errstate(over="ignore"):
                    size = (expected / math.e ** draws["z50"]) ** (2.197 / draws["zr"])
                derived[f"{kind}_zero_probability"] = 1 / (1 + size)
        whole = draws.drop_vars(["log_jacobian"]).assign(derived)
        return only_fished_years(whole, prepared.observed)

    def _limits(self, records: np.ndarray) -> dict[str, Limits]:
        """The limits of every uniform prior, with those left unset scaled to the catches."""
        largest = float(records.clip(0).sum(axis=1).max())
        b0_min = largest / 2 if self.b0_min is None else self.b0_min
        b0_max = 50 * largest if self.b0_max is None else self.b0_max
        smallest = float(records[records > 0].min())
        limits = {
            "b0_prior": (b0_min, b0_max),
            "b1_prior": self.b1_prior or (largest / 1000, b0_max),
            "z50_prior": self.z50_prior or (np.log(smallest) - 5, np.log(largest)),
        }
        for name in ("survey_sd", "catch_sd", "sigma_landed", "sigma_f", "sigma_b", "zr"):
            limits[f"{name}_prior"] = getattr(self, f"{name}_prior")
        for name, (low, high) in limits.items():
            positive = name in ("b0_prior", "b1_prior")
            allowed = name == "z50_prior" or (low > 0 if positive else low >= 0)
            if not (allowed and -np.inf < low < high < np.inf):
                setting = "b0_min and b0_max" if name == "b0_prior" else name
                least = "" if allowed else ", above 0" if positive else ", not negative"
                raise UserError(
                    f"{setting} must be a lower and a higher finite limit{least}, "
                    f"not {low:g} and {high:g}."
                )
        if not all(0 < shape < np.inf for shape in self.f_msy_prior):
            raise UserError(f"f_msy_prior must be two shapes above 0, not {self.f_msy_prior}.")
        return limits


def _observations(stock: Stock) -> xr.Dataset:
    """What the likelihood sees. A series with no value above zero has no part in the model."""
    data = stock.data
    if data.sizes["year"] < _FEWEST_YEARS:
        raise UserError(
            f"{stock.name} has {data.sizes['year']} years of data; "
            f"the production model needs at least {_FEWEST_YEARS}."
        )
    # A lognormal index cannot be zero, and the hurdle is for catches alone.
    index = data["survey_biomass"].where(data["survey_biomass"] > 0).dropna("survey", how="all")
    if not index.size:
        raise UserError(f"{stock.name} has no biomass index, which the production model needs.")
    catches = data[list(_KINDS)]
    catches = catches.where((catches > 0).any("year")).dropna("fleet", how="all")
    if not catches.sizes["fleet"]:
        raise UserError(f"{stock.name} has no catches, which the production model needs.")
    return catches.assign(survey_biomass=index)


def _unused(stock: Stock, observed: xr.Dataset) -> tuple[str, ...]:
    data = stock.data
    notes = [
        f"survey {name}: it has no biomass index above zero"
        for name in data.survey.values
        if name not in observed.survey
    ]
    zeros = (data.survey_biomass == 0).any("year").sel(survey=observed.survey)
    notes += [f"biomass indices of zero in survey {name}" for name in zeros.survey[zeros].values]
    if "age" in data.dims:
        notes.append("everything by age, and survey numbers: the production model has no ages")
    return (*notes, "creel landings") if "creel_landings" in data else tuple(notes)


def _rough_catch(records: np.ndarray) -> np.ndarray:
    """Catch by year and fleet, with gaps (-1) interpolated and zeros made small."""
    years = np.arange(len(records))
    catch = records.clip(0).sum(axis=1)
    for fleet, known in enumerate(records.max(axis=1).T >= 0):
        small = 0.1 * catch[catch[:, fleet] > 0, fleet].min()
        catch[:, fleet] = np.interp(years, years[known], catch[known, fleet]).clip(small)
    return catch


def _inner(limits: Limits, margin: float) -> Limits:
    low, high = limits
    return low + margin * (high - low), high - margin * (high - low)
