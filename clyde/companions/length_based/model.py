"""The settings of stan/length_based.stan, its data, and what follows from its draws."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr

from clyde.companions.length_based import samples
from clyde.companions.length_based.inputs import LengthData
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.fitting import Plan, complete, plan_prepared
from clyde.models.base import Model, Prepared, Prior

Pair = tuple[float, float]

# The rows of Table 5.1 that differ among species, and section 5.2.3's weight on the lengths.
_SPECIES: dict[str, dict[str, Any]] = {
    "fishery_l50_prior": {"cod": (35, 5), "haddock": (30, 5), "whiting": (27, 5)},
    "retention_l50_prior": {"cod": (35, 1), "haddock": (30, 1), "whiting": (27, 1)},
    "l_inf_prior": {"cod": (140, 10), "haddock": (45, 6), "whiting": (40, 5)},
    "k_prior": {"cod": (-1.540, 0.555), "haddock": (-0.713, 0.198), "whiting": (-0.713, 0.198)},
    "recruit_length_prior": {"cod": (19, 1.5), "haddock": (16.9, 1.5), "whiting": (15.6, 1.5)},
    "survey_mode_prior": {"cod": (45, 10), "haddock": (30, 8), "whiting": (30, 8)},
    "undersized": {"cod": 25, "haddock": 20, "whiting": 20},
    "fish_per_sample": {"cod": 20, "haddock": 1000, "whiting": 1000},
}
_DIMS = {
    ("knot",): "l_inf_knot k_knot",
    ("cohort",): "recruit_score log_cohort",
    ("year",): "f log_f_typical bulk_score log_not_bulk l_inf k "
    "expected_landings expected_discards",
    ("length",): "fishery_selectivity retention survey_selectivity recruit_share",
    ("length", "year"): "numbers survey_numbers",
}


@dataclass(frozen=True, kw_only=True)
class LengthBased(Model):
    """Numbers at length, carried from year to year by a growth matrix.

    `species` picks the priors of Table 5.1 for the settings left as None. A prior is a mean and
    standard deviation, of the logarithm for `k_prior` and `recruitment_prior`.
    """

    program: ClassVar[str] = "length_based"
    target_acceptance: ClassVar[float] = 0.92

    species: Literal["cod", "haddock", "whiting"] = "whiting"
    width: float = 2  # of a length class, cm
    smallest: float = 0  # classes that start below this length are left out of the survey's catch
    largest: float | None = None  # fish of this length or more share the last class
    timing: float = 0.125  # the share of the year gone at the survey
    natural_mortality: float | Literal["lorenzen"] = "lorenzen"
    knots: int = 3  # of the growth splines; 1 makes growth constant
    first_cohorts: int = 4
    mean_f_ages: tuple[int, int] = (2, 4)
    cv_min: float = 0.1  # the thesis has no such floor
    fish_per_sample: float | None = None  # measured fish that count as one independent fish
    undersized: float | None = None  # a length, cm, at which under 1% of fish are kept
    fishery_l50_prior: Pair | None = None
    retention_l50_prior: Pair | None = None
    l_inf_prior: Pair | None = None
    k_prior: Pair | None = None
    recruit_length_prior: Pair | None = None
    survey_mode_prior: Pair | None = None
    recruitment_prior: Pair | None = None  # None is vague, about the survey's swept-area numbers

    def prepare_lengths(self, inputs: LengthData) -> Prepared:
        chosen = {
            name: by_species[self.species] if getattr(self, name) is None else getattr(self, name)
            for name, by_species in _SPECIES.items()
        }
        self._check(chosen, inputs.length_weight)
        totals = inputs.years.loc[: self.last_year]
        years = totals.index.to_numpy()
        midpoint, counts = samples.by_class(inputs, years, self.width, self.largest)
        l_min = midpoint[0] - self.width / 2
        counted = midpoint - self.width / 2 > self.smallest - 1e-9
        counts[~counted] = 0
        fish = counts.sum(axis=0)
        sampled = fish >= samples.FEWEST_FISH
        size = samples.sample_size(fish, chosen.pop("fish_per_sample"), self.knots)
        if not (totals["landings"] > 0).any():
            raise UserError("There are no landings above zero, which the model needs.")

        a, b = inputs.length_weight
        grams = a * midpoint**b
        lorenzen = self.natural_mortality == "lorenzen"
        mortality = 3 * grams**-0.288 if lorenzen else np.full_like(grams, self.natural_mortality)
        abundance = float(np.nanmean(fish / totals["swept"].to_numpy()))
        chosen["recruitment_prior"] = self.recruitment_prior or (np.log(abundance), 2)

        series = {name: totals[name].to_numpy(dtype=float) for name in ("landings", "discards")}
        series["survey_total"] = np.where(totals["swept"].notna(), fish, np.nan)
        shares = counts / np.where(sampled, fish, np.nan)
        observed = xr.Dataset(
            {name: ("year", np.where(x > 0, x, np.nan)) for name, x in series.items()},
            {"year": years, "length": midpoint},
        )
        seen = np.where(counted[:, None], shares, np.nan)
        observed["survey_at_length"] = ("length", "year"), seen, {"sample_size": size}
        left_out = [
            f"zero {name.replace('_', ' ')} left out"
            for name, x in series.items()
            if (x == 0).any()
        ]
        if (thin := years[(fish > 0) & ~sampled]).size:
            left_out.append(f"too few lengths to use in {', '.join(map(str, thin))}")

        data: dict[str, Any] = {
            "T": len(years),
            "L": len(midpoint),
            "H": self.first_cohorts,
            "knots": self.knots,
            "l_min": l_min,
            "width": self.width,
            "weight": grams / 1e6,
            "M": mortality,
            "spline": _spline(len(years), self.knots),
            "timing": self.timing,
            "swept": totals["swept"].fillna(totals["swept"].mean()).to_numpy(),
            "counted": counted.astype(float),
            "n_samples": int(sampled.sum()),
            "sample_year": np.flatnonzero(sampled) + 1,
            "survey_at_length": shares[:, sampled],
            "sample_size": size,
            "cv_min": self.cv_min,
            **{name: np.array(value, dtype=float) for name, value in chosen.items()},
        }
        for name, values in series.items():
            data[f"n_{name}"] = int((values > 0).sum())
            data[f"{name}_year"] = np.flatnonzero(values > 0) + 1
            data[name] = values[values > 0]

        start = self._start(chosen, len(years), l_min, np.log(abundance))
        # The first F is that which takes the mean catch from the biomass the survey suggests.
        biomass = np.nanmean(data["weight"] @ counts / totals["swept"].to_numpy())
        catch = sum(np.mean(data[name]) for name in ("landings", "discards") if data[name].size)
        start["log_f_typical"] = np.full(len(years), np.log(np.clip(catch / biomass, 0.02, 0.5)))
        return Prepared(
            data=data,
            start=start,
            dims={name: dims for dims, names in _DIMS.items() for name in names.split()},
            coords={
                "year": years,
                "length": midpoint,
                "knot": np.linspace(years[0], years[-1], self.knots),
                "cohort": np.arange(years[0] - self.first_cohorts + 1, years[-1] + 1),
            },
            observed=observed,
            constants=xr.Dataset(
                {"weight": ("length", grams / 1000), "natural_mortality": ("length", mortality)},
                {"length": midpoint},
                {"mean_f_first": self.mean_f_ages[0], "mean_f_last": self.mean_f_ages[1]},
            ),
            priors=_priors(chosen),
            reported=("f", "log_cohort", "expected_landings", "expected_discards"),
            caveats=(*inputs.caveats, *left_out),
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        tonnes = prepared.constants["weight"] / 1000
        recruits = math.e ** draws["log_cohort"].sel(cohort=draws["year"]).drop_vars("cohort")
        biomass = xr.dot(draws["numbers"], tonnes, dim="length")
        total = draws["survey_numbers"].sum("length")
        # Recruits are taken to be one year old, and each age to be at its mean mid-year length.
        first, last = self.mean_f_ages
        grown = xr.DataArray(np.arange(first, last + 1) - 0.5, dims="age")
        short = (draws["l_inf"] - draws["recruit_length"]) * math.e ** (-draws["k"] * grown)
        above_l50 = draws["l_inf"] - short - draws["fishery_l50"]
        selected = 1 / (1 + 9 ** (-above_l50 / draws["fishery_range"]).clip(max=50))
        return draws.assign(
            recruitment=recruits / 1000,  # thousands, as in every other model
            biomass=biomass,
            older_biomass=biomass - recruits * xr.dot(draws["recruit_share"], tonnes, dim="length"),
            f_total=draws["f"],
            f_mean=draws["f"] * selected.mean("age"),
            catch=draws["expected_landings"] + draws["expected_discards"],
            bulk_discards=1 - math.e ** draws["log_not_bulk"],
            expected_survey_total=total,
            expected_survey_at_length=draws["survey_numbers"] / total,
            landings_sd=np.sqrt(np.log1p(draws["landings_cv"] ** 2)),
            discards_sd=np.sqrt(np.log1p(draws["discards_cv"] ** 2)),
            survey_total_sd=np.sqrt(np.log1p(draws["survey_cv"] ** 2)),
        )

    def _check(self, chosen: dict[str, Any], length_weight: Pair) -> None:
        mortality, (a, b) = self.natural_mortality, length_weight
        priors = {name: pair for name, pair in chosen.items() if name.endswith("_prior")}
        priors["recruitment_prior"] = self.recruitment_prior or (0, 1)
        rules = {
            "last_catch_year does not apply to this model; use last_year": (
                self.last_catch_year is None
            ),
            "width must be above 0": 0 < self.width < np.inf,
            "timing must be from 0 to 1": 0 <= self.timing <= 1,
            "natural_mortality must be above 0": mortality == "lorenzen" or 0 < mortality < np.inf,
            "knots must be 1 or more": self.knots >= 1,
            "first_cohorts must be from 2 to 50": 2 <= self.first_cohorts <= 50,
            "mean_f_ages must run upwards from age 1 or more": (
                1 <= self.mean_f_ages[0] <= self.mean_f_ages[1]
            ),
            "cv_min must be from 0 to 1": 0 <= self.cv_min <= 1,
            "fish_per_sample must be above 0": chosen["fish_per_sample"] > 0,
            "undersized must be below the mean of retention_l50_prior": (
                chosen["undersized"] < chosen["retention_l50_prior"][0]
            ),
            f"The length-weight constants {a:g} and {b:g} do not suit grams and cm "
            "(about 0.01 and 3)": 1e-4 < a < 1 and 2 < b < 4,
            **{
                f"{name} needs a finite mean and a standard deviation above 0": (
                    np.isfinite(pair).all() and pair[1] > 0
                )
                for name, pair in priors.items()
            },
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise UserError("\n".join(f"{rule}." for rule in broken))

    def _start(
        self, chosen: dict[str, Any], years: int, l_min: float, log_recruits: float
    ) -> dict[str, Any]:
        centred = ("fishery_l50", "retention_l50", "recruit_length")
        return {
            **{name: float(chosen[f"{name}_prior"][0]) for name in centred},
            "range_score": 3.0,
            "p_undersized": 0.001,
            "l_inf_knot": np.full(self.knots, float(chosen["l_inf_prior"][0])),
            "k_knot": np.full(self.knots, np.exp(chosen["k_prior"][0])),
            "growth_cv": 0.15,
            "recruit_length_sd": 0.18,
            "survey_mode": max(float(chosen["survey_mode_prior"][0]), 1.5 * l_min),
            "p_smallest": 0.002,
            "q": 1.0,
            "mean_recruitment": np.exp(log_recruits),
            "sigma_recruitment": 0.6,
            **{f"{name}_cv": self.cv_min + 0.2 for name in ("landings", "discards", "survey")},
            "bulk_score": np.ones(years),
            "recruit_score": np.zeros(self.first_cohorts - 1 + years),
        }


def plan(inputs: LengthData, model: LengthBased, name: str = "length_based", **how: Any) -> Plan:
    """The fit, ready for the sampler. `how` takes the options of `clyde.fit`."""
    description = "Length-based assessment"
    return plan_prepared(name, model, model.prepare_lengths(inputs), description=description, **how)


def assess(inputs: LengthData, model: LengthBased, name: str = "length_based", **how: Any) -> Fit:
    """Fit the model as `plan` sets it up."""
    return complete([plan(inputs, model, name, **how)])[0]


def _spline(years: int, knots: int) -> np.ndarray:
    """The weights by which evenly spaced knots give a natural cubic spline's value in each year."""
    from scipy.interpolate import CubicSpline

    if knots == 1:
        return np.ones((years, 1))
    curve = CubicSpline(np.linspace(0, years - 1, knots), np.eye(knots), bc_type="natural")
    return curve(np.arange(years))


def _priors(chosen: dict[str, Any]) -> dict[str, Prior]:
    normal = ("fishery_l50", "retention_l50", "recruit_length", "survey_mode")
    return {
        **{name: Prior("normal", *chosen[f"{name}_prior"]) for name in normal},
        "l_inf_knot": Prior("normal", *chosen["l_inf_prior"]),
        "k_knot": Prior("lognormal", *chosen["k_prior"]),
        "mean_recruitment": Prior("lognormal", *chosen["recruitment_prior"]),
        "fishery_range": Prior("lognormal", 1.263, 0.833),
        "recruit_length_sd": Prior("lognormal", -1.721, 0.472),
        "sigma_recruitment": Prior("lognormal", -1.733, 0.833),
    }
