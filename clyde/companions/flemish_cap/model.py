"""The settings and Stan inputs of the Flemish Cap model (stan/flemish_cap.stan)."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from clyde.companions import catch_at_age
from clyde.companions.presentation import Array
from clyde.errors import UserError
from clyde.models.base import Model, Prepared, Prior, Run
from clyde.stock import Stock


@dataclass(frozen=True, kw_only=True)
class FlemishCap(Model):
    """Annex I of González-Troncoso et al. (2021).

    The spreads default to the published ones. Whatever depends on a stock's size or ages
    defaults to something neutral, and data/flemish_cap/stock.toml holds the published value.
    """

    program: ClassVar[str] = "flemish_cap"
    target_acceptance: ClassVar[float] = 0.65  # the posterior is close to normal

    first_fished_age: int | None = None  # the youngest age
    reference_age: int | None = None  # the last age of mean F
    catchability_plateau: int | None = None  # ages from here share a q; the reference age
    density_dependent_ages: tuple[int, ...] = ()
    survey_duration: float = 0.08  # years, centred on each survey's timing

    median_recruitment: float | None = None  # thousands; judged from the catches
    median_initial_f: tuple[float, ...] | None = None  # at each age; median_f
    median_f: float = 0.2
    median_selectivity: tuple[float, ...] | None = None  # at each age but the oldest; 1
    mean_log_q: float | None = None  # judged from each survey's units
    initial_prior_follows_m: bool = True

    cv_recruitment: float = 10
    cv_initial: float = 10
    cv_f: float = 4
    cv_first_selectivity: float = 4
    cv_selectivity_step: float = 0.2
    cv_m: float = 0.15
    cv_total: float = 0.077
    cv_catch: float = 0.2
    cv_index: float = 0.3
    sd_log_q: float = math.sqrt(5)
    sd_exponent: float = 0.5

    def prepare(self, stock: Stock) -> Prepared:
        inputs = catch_at_age.single_fishery(stock)
        # Projections start from the last year's F, so that year needs a catch.
        last = int(inputs.catch.dropna("year").year[-1])
        caveats = (f"surveys after {last} left out",) if last < inputs.year[-1] else ()
        if caveats:
            inputs = catch_at_age.single_fishery(stock.until(last))
        self._check(stock, inputs)
        ages, years = inputs.age.values, inputs.sizes["year"]
        fished = ages >= (self.first_fished_age or 0)
        inputs["catch_at_age"] = inputs.catch_at_age.where(xr.DataArray(fished, dims="age"))

        # The plus group has the selectivity of the age before it.
        reference = self._reference(inputs)
        follows = np.minimum(ages, ages[-2])[fished]
        walking = np.unique(follows[follows != reference])
        selectivity = np.array(self.median_selectivity or [1.0] * (len(ages) - 1))
        rough = catch_at_age.rough_log_numbers(inputs, self.median_f)
        median_m = inputs.natural_mortality.values.mean(axis=0)
        (total_year,) = np.nonzero(inputs.catch.notnull().values)
        catch = inputs.catch_at_age.values[:, fished]
        year, age = np.nonzero(np.isfinite(catch))
        survey_data, survey_coords, rough_log_q = self._surveys(inputs, rough)
        data = {
            "Y": years,
            "A": len(ages),
            "U": int((~fished).sum()),
            "W": len(walking),
            "walk": np.where(follows == reference, 0, np.searchsorted(walking, follows) + 1),
            "catch_weight": inputs.catch_weight.values[:, fished],
            "n_total": len(total_year),
            "total_year": total_year + 1,
            "log_total": np.log(inputs.catch.values[total_year]),
            "n_catch": len(year),
            "catch_cell": catch_at_age.cells(year, age, years),
            "log_catch": np.log(catch[year, age]),
            **survey_data,
            "median_recruitment": self.median_recruitment or math.exp(rough[:, 0].mean()),
            "median_initial_f": np.array(self.median_initial_f or [self.median_f] * len(ages)),
            "median_f": self.median_f,
            "median_selectivity": selectivity[walking - ages[0]],
            "median_m": median_m,
            "sd_log_q": self.sd_log_q,
            "sd_exponent": self.sd_exponent,
            "initial_prior_follows_m": int(self.initial_prior_follows_m),
        } | {
            name.replace("cv_", "sd_"): math.sqrt(math.log1p(cv**2))
            for name, cv in dataclasses.asdict(self).items()
            if name.startswith("cv_")
        }
        observed, constants = catch_at_age.split(inputs, "catch", "catch_at_age", "survey_at_age")
        return Prepared(
            data=data,
            start={
                "log_recruitment": rough[:, 0],
                "log_initial_numbers": rough[0, 1:],
                "log_f": np.full(years, math.log(self.median_f)),
                "rho_f": 0.8,
                "log_selectivity": np.tile(np.log(data["median_selectivity"]), (years, 1)),
                "m_unbounded": np.ones(len(ages)),
                "log_q": rough_log_q,
                "exponent": np.ones(data["G"]),
            },
            dims={
                "log_recruitment": ("year",),
                "log_initial_numbers": ("older_age",),
                "log_f": ("year",),
                "log_selectivity": ("year", "walking_age"),
                "m_unbounded": ("age",),
                "natural_mortality": ("age",),
                "log_q": ("q_group",),
                "exponent": ("exponent_group",),
                "f_at_age": ("year", "age"),
                "log_numbers": ("year", "age"),
            },
            coords={
                "year": inputs.year.values,
                "age": ages,
                "older_age": ages[1:],
                "walking_age": walking,
                **survey_coords,
            },
            observed=observed,
            constants=constants,  # its natural_mortality is the median of the prior
            priors={
                "log_recruitment": Prior(
                    "normal", math.log(data["median_recruitment"]), data["sd_recruitment"]
                ),
                "rho_f": Prior("uniform", 0, 1),
                **({"exponent": Prior("normal", 1, self.sd_exponent)} if data["G"] else {}),
                "m_over_prior": Prior("lognormal", 0, data["sd_m"]),
            },
            reported=("log_numbers",),
            caveats=caveats,
            unused=catch_at_age.unused(stock, observed),
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        data, constants = prepared.data, prepared.constants
        draws = catch_at_age.with_stock_summary(draws, constants)
        natural = draws.natural_mortality
        total = draws.f_at_age + natural
        caught = draws.numbers * catch_at_age.baranov(draws.f_at_age, total)
        catch = (caught * constants.catch_weight).sum("age", skipna=False)

        q_group, exponent_group = self._groups(constants)
        log_q = draws.log_q.reindex(q_group=np.unique(q_group)).sel(q_group=q_group, drop=True)
        power: Any = 1
        if data["G"]:
            power = draws.exponent.reindex(exponent_group=np.unique(exponent_group), fill_value=1)
            power = power.sel(exponent_group=exponent_group, drop=True)
        during = self.survey_duration * total
        surveyed = draws.numbers * np.exp(-total * self._start(constants))
        surveyed = surveyed * (1 - np.exp(-during)) / during
        index = (np.exp(log_q) * surveyed**power).reset_coords(drop=True)
        return draws.assign(
            m_over_prior=natural / xr.DataArray(data["median_m"], dims="age"),
            f_total=np.exp(draws.log_f),
            selectivity=draws.f_at_age / np.exp(draws.log_f),
            catch=catch,
            expected_catch=catch,
            expected_catch_at_age=caught,
            expected_survey_at_age=index.transpose(..., "year", "survey", "age"),
            catch_sd=xr.full_like(draws.rho_f, data["sd_total"]),
            catch_at_age_sd=xr.full_like(draws.rho_f, data["sd_catch"]),
            survey_at_age_sd=xr.full_like(draws.rho_f, data["sd_index"]),
        )

    def _surveys(
        self, inputs: xr.Dataset, rough: Array
    ) -> tuple[dict[str, Any], dict[str, Any], Array]:
        """Stan's survey data, the labels of the survey parameters, and a rough log q."""
        index = inputs.survey_at_age.values
        year, survey, age = np.nonzero(np.isfinite(index))
        q_labels, exponent_labels = (labels.values[survey, age] for labels in self._groups(inputs))
        q_groups, q = np.unique(q_labels, return_inverse=True)
        exponents = np.unique(exponent_labels[exponent_labels != ""])
        exponent = np.searchsorted(exponents, exponent_labels)
        log_index = np.log(index[year, survey, age])
        rough_log_q = np.bincount(q, log_index - rough[year, age]) / np.bincount(q)
        given = self.mean_log_q is not None
        data = {
            "Q": len(q_groups),
            "G": len(exponents),
            "n_index": len(year),
            "index_cell": catch_at_age.cells(year, age, len(index)),
            "index_q": q + 1,
            "index_exponent": np.where(exponent_labels == "", len(exponents), exponent) + 1,
            "index_start": self._start(inputs).values[survey],
            "index_duration": self.survey_duration,
            "log_index": log_index,
            "mean_log_q": np.full(len(q_groups), self.mean_log_q) if given else rough_log_q,
        }
        return data, {"q_group": q_groups, "exponent_group": exponents}, rough_log_q

    def _groups(self, inputs: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """For each survey and age, the label of its q and of its exponent (blank if that is 1)."""
        estimated = inputs.age.isin(self.density_dependent_ages)
        q = catch_at_age._labels(inputs, self._plateau(inputs))
        return q, catch_at_age._labels(inputs).where(estimated, "")

    def _start(self, inputs: xr.Dataset) -> xr.DataArray:
        start = inputs.survey_timing - self.survey_duration / 2
        return start.clip(0, 1 - self.survey_duration)

    def _reference(self, inputs: xr.Dataset) -> int:
        default = min(inputs.attrs["mean_f_last"], int(inputs.age[-2]))
        return default if self.reference_age is None else self.reference_age

    def _plateau(self, inputs: xr.Dataset) -> int:
        plateau = self.catchability_plateau
        return self._reference(inputs) if plateau is None else plateau

    def _check(self, stock: Stock, inputs: xr.Dataset) -> None:
        if not stock.plus_group:
            raise UserError(
                f"{stock.name}: the Flemish Cap model needs a plus group. "
                "Set plus_group = true under [ages] in stock.toml."
            )
        for name, value in dataclasses.asdict(self).items():
            positive = name.startswith(("cv_", "sd_", "median_")) and value is not None
            if positive and not np.all((np.array(value) > 0) & np.isfinite(value)):
                raise UserError(f"{name} must be above zero, not {value}.")
        if not 0 < self.survey_duration <= 1:
            raise UserError("survey_duration must be above 0 and at most 1 (a year).")
        first, oldest, count = int(inputs.age[0]), int(inputs.age[-1]), inputs.sizes["age"]
        for name, size in (("median_initial_f", count), ("median_selectivity", count - 1)):
            if (values := getattr(self, name)) is not None and len(values) != size:
                raise UserError(
                    f"{name} has {len(values)} values, but needs one for each age from {first} "
                    f"to {first + size - 1}."
                )
        require, reference = catch_at_age.require_ages, self._reference(inputs)
        require(inputs, "reference_age", [reference], oldest - 1)
        require(inputs, "catchability_plateau", [self._plateau(inputs)], oldest)
        require(inputs, "density_dependent_ages", self.density_dependent_ages, oldest)
        if self.first_fished_age is not None and self.first_fished_age > reference:
            raise UserError(f"first_fished_age must not be above the reference age, {reference}.")


FLEMISH_CAP = Run(
    "flemish_cap",
    "Flemish Cap cod: NAFO's model",
    FlemishCap(),
    stock="flemish_cap",
    title="Flemish Cap model",
)
FIXED_PRIOR = Run(
    "flemish_cap_fixed_prior",
    "Flemish Cap cod: the prior on first-year numbers does not move with M",
    FlemishCap().with_changes(initial_prior_follows_m=False),
    stock="flemish_cap",
    parent=FLEMISH_CAP,
    title="Flemish Cap model, fixed prior",
)
