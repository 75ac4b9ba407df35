"""The settings and Stan inputs of the West of Scotland model (stan/west_of_scotland.stan)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from clyde.companions import catch_at_age
from clyde.companions.presentation import Array
from clyde.errors import UserError
from clyde.models.base import Model, Prepared, Prior, Run
from clyde.stock import Stock

_FISHING = ("f_at_age", "f_total", "f_mean", "selectivity", "catch")
_START_F = 0.5
_LOG_MARGIN = 10  # a default prior reaches this far either side of the rough value
_TYPICAL_CATCH_SD = 0.35  # tunes the parameterisation, and does not affect the posterior


@dataclass(frozen=True, kw_only=True)
class WestOfScotland(Model):
    """Tables 2 to 5 of Cook (2019).

    Whatever depends on a stock's size, years or ages defaults to something neutral, and is
    set to the published value with the West of Scotland data.
    """

    program: ClassVar[str] = "west_of_scotland"
    target_acceptance: ClassVar[float] = 0.95

    flat_topped: bool = False  # selectivity is 1 from the reference age on
    reference_age: int | None = None  # the middle of the ages of mean F, rounded up
    misreported_years: tuple[int, int] | None = None  # first and last
    first_year: int | None = None  # no earlier than the first catch at age
    youngest_age: int | None = None  # the youngest ever caught
    surveys_left_out: tuple[str, ...] = ()

    # Uniform priors: both limits, or the upper one where the lower is zero.
    log_numbers_prior: tuple[float, float] | None = None  # thousands; judged from the catches
    log_q_prior: tuple[float, float] | None = None  # judged from the surveys' units
    first_f_limit: float = 2
    first_selectivity_limit: float = 2
    process_sd_limit: float = 1
    observation_sd_limit: float = 2

    def prepare(self, stock: Stock) -> Prepared:
        choices = self.youngest_age, self.surveys_left_out
        inputs = catch_at_age.single_fishery(stock, self.first_year, *choices)
        # Until the first catch at age, nothing separates the stock's size from its mortality.
        first = catch_at_age._aged_years(inputs)[0]
        if first > inputs.year[0]:
            inputs = catch_at_age.single_fishery(stock, first, *choices)
        ages, years = inputs.age.values, inputs.year.values
        reference = self._reference(inputs)
        walks = ages < reference if self.flat_topped else ages != reference
        if not walks.any():
            raise UserError("reference_age must be above the youngest age in a flat-topped run.")

        catch = inputs.catch_at_age.values
        year, age = np.nonzero(np.isfinite(catch))
        misreported = self._misreported(years)
        reporting = np.where(misreported, np.cumsum(misreported), misreported.sum() + 1)
        rough = catch_at_age.rough_log_numbers(inputs, _START_F)
        survey_data, series, rough_log_q = _surveys(inputs, rough)
        limits = self._limits()
        log_numbers = _range("log_numbers_prior", self.log_numbers_prior, rough)
        log_q = _range("log_q_prior", self.log_q_prior, rough_log_q)
        waves, wave_precision = _waves(len(years) - 1)
        single_cohort = ages < ages[-1] if stock.plus_group else True
        data = {
            "Y": len(years),
            "A": len(ages),
            "plus_group": int(stock.plus_group),
            "W": int(walks.sum()),
            "walk": np.cumsum(walks) * walks,
            "M": inputs.natural_mortality.values,
            "P": int(misreported.sum()),
            "n_catch": len(year),
            "catch_cell": catch_at_age.cells(year, age, len(years)),
            "catch_age": age + 1,
            "reporting": reporting,
            "log_catch": np.nan_to_num(np.log(catch)),
            **survey_data,
            "log_numbers_prior": log_numbers,
            "log_q_prior": log_q,
            **limits,
            "waves": waves,
            "wave_precision": wave_precision,
            "sizes_cohort": (np.isfinite(catch) & single_cohort).astype(float),
            "rough_log_size": np.concatenate([rough[0, :0:-1], rough[:, 0]]),
        }
        observed, constants = catch_at_age.split(inputs, "catch_at_age", "survey_at_age")
        return Prepared(
            data=data,
            start={
                "cohort_deviate": np.zeros_like(data["rough_log_size"]),
                "wave_deviate": np.zeros((len(years) - 1, data["W"])),
                "q_deviate": np.zeros(len(series)),
                "f_first_unbounded": np.log([min(_START_F, self.first_f_limit / 2)]),
                "selectivity_first_unbounded": np.log(
                    [self.first_selectivity_limit / 2] * data["W"]
                ),
                "reported_unbounded": np.full(data["P"], -0.3),
                "log_reported_f": np.full(len(years) - 1, math.log(_START_F)),
                "sigma_f_score": -0.8,
                "sigma_selectivity_unbounded": np.array([0.6 * self.process_sd_limit]),
                "catch_sd_unbounded": np.full(len(ages), self.observation_sd_limit),
                "series_sd_score": np.full(len(series), -0.4),
            },
            dims={
                "cohort_deviate": ("cohort",),
                "wave_deviate": ("wave", "walking_age"),
                "selectivity_first_unbounded": ("walking_age",),
                "log_reported_f": ("later_year",),
                **dict.fromkeys(("catch_sd_unbounded", "catch_at_age_sd"), ("age",)),
                **dict.fromkeys(("reported_unbounded", "reported"), ("misreported_year",)),
                **dict.fromkeys(("q_deviate", "series_log_q"), ("series",)),
                **dict.fromkeys(("series_sd_score", "series_sd"), ("series",)),
                **dict.fromkeys(("f_at_age", "log_numbers"), ("year", "age")),
            },
            coords={
                "year": years,
                "age": ages,
                "cohort": np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1),
                "later_year": years[1:],
                "walking_age": ages[walks],
                "wave": np.arange(1, len(years)),
                "misreported_year": years[misreported],
                "series": series,
            },
            observed=observed,
            constants=constants,
            priors={
                "log_recruitment": Prior("uniform", *log_numbers),
                "f_first": Prior("uniform", 0, self.first_f_limit),
                "selectivity_first": Prior("uniform", 0, self.first_selectivity_limit),
                "sigma_f": Prior("uniform", 0, self.process_sd_limit),
                "sigma_selectivity": Prior("uniform", 0, self.process_sd_limit),
                "series_log_q": Prior("uniform", *log_q),
                "catch_at_age_sd": Prior("uniform", 0, self.observation_sd_limit),
                "series_sd": Prior("uniform", 0, self.observation_sd_limit),
                **({"reported": Prior("uniform", 0, 1)} if data["P"] else {}),
            },
            reported=("log_numbers", "f_at_age", "series_log_q"),
            unused=catch_at_age.unused(stock, observed, self.first_year, self.surveys_left_out),
        )

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        constants = prepared.constants
        draws = catch_at_age.with_stock_summary(draws, constants)
        total = draws.f_at_age + constants.natural_mortality
        caught = draws.numbers * catch_at_age.baranov(draws.f_at_age, total)
        reported: Any = 1
        if prepared.data["P"]:
            reported = draws.reported.rename(misreported_year="year")
            reported = reported.reindex(year=draws.year, fill_value=1)

        labels = catch_at_age._labels(prepared.observed)
        by_age = draws[["series_log_q", "series_sd"]].reindex(series=labels.values.ravel())
        by_age = by_age.sel(series=labels).reset_coords(drop=True)
        index = draws.numbers * np.exp(by_age.series_log_q - total * constants.survey_timing)
        f = draws.f_at_age.sel(age=self._reference(constants), drop=True)
        selectivity = draws.f_at_age / f
        first = selectivity.isel(year=0).sel(age=draws.walking_age)
        draws = draws.drop_vars("log_density").assign(
            f_first=f.isel(year=0, drop=True),
            selectivity_first=first.reset_coords(drop=True),
            log_recruitment=np.log(draws.recruitment),
            f_total=f,
            selectivity=selectivity,
            catch=(caught * constants.catch_weight).sum("age", skipna=False),
            expected_catch_at_age=caught * reported,
            expected_survey_at_age=index.transpose(..., "year", "survey", "age"),
            survey_at_age_sd=by_age.series_sd,
        )
        # A closing year with a survey but no catch has no F or catch to report.
        fished = draws.year <= catch_at_age._aged_years(prepared.observed)[-1]
        return draws.assign(draws[list(_FISHING)].where(fished))

    def _reference(self, inputs: xr.Dataset) -> int:
        age = self.reference_age
        if age is None:
            age = math.ceil((inputs.attrs["mean_f_first"] + inputs.attrs["mean_f_last"]) / 2)
        catch_at_age.require_ages(inputs, "reference_age", [age], int(inputs.age[-1]))
        return age

    def _misreported(self, years: Array) -> NDArray[np.bool_]:
        if self.misreported_years is None:
            return np.zeros(len(years), dtype=bool)
        first, last = self.misreported_years
        chosen = (years >= first) & (years <= last)
        if first > last or chosen.all():
            raise UserError(
                f"misreported_years is [{first}, {last}]. Give the first year and then the last, "
                "and leave some years fully reported: they set the scale of the stock."
            )
        return chosen

    def _limits(self) -> dict[str, float]:
        limits = {name: value for name, value in vars(self).items() if name.endswith("_limit")}
        for name, value in limits.items():
            if not 0 < value < math.inf:
                raise UserError(f"{name} must be a number above zero, not {value}.")
        return limits


def _range(name: str, given: tuple[float, float] | None, rough: Array) -> tuple[float, float]:
    if given is None:
        return math.floor(rough.min()) - _LOG_MARGIN, math.ceil(rough.max()) + _LOG_MARGIN
    if not -math.inf < given[0] < np.median(rough) < given[1] < math.inf:
        raise UserError(
            f"{name} is {list(given)}, but the data suggest values near {np.median(rough):.0f}. "
            "Give a lower and an upper limit either side of that."
        )
    return given


def _surveys(inputs: xr.Dataset, rough: Array) -> tuple[dict[str, Any], list[str], Array]:
    """Stan's survey data, the label of each series, and its rough log q."""
    index = inputs.survey_at_age.transpose("survey", "age", "year").values
    survey, age, year = np.nonzero(np.isfinite(index))
    present, series, sizes = np.unique(
        survey * index.shape[1] + age, return_inverse=True, return_counts=True
    )
    log_index = np.log(index[survey, age, year])
    data = {
        "S": len(present),
        "n_index": len(year),
        "index_cell": catch_at_age.cells(year, age, index.shape[2]),
        "index_series": series + 1,
        "index_timing": inputs.survey_timing.values[survey],
        "log_index": log_index,
        "series_start": np.concatenate([[1], 1 + np.cumsum(sizes)]),
    }
    labels = catch_at_age._labels(inputs).values.ravel()[present].tolist()
    return data, labels, np.bincount(series, log_index - rough[year, age]) / sizes


def _waves(steps: int) -> tuple[Array, Array]:
    """An orthonormal sine basis for a walk's steps, and the precision catches give each wave.

    A wave of frequency w moves the walk itself by 1 / (2 sin(w / 2)) of its own size, so the
    catches pin down slow waves and leave fast ones to the prior.
    """
    frequency = np.pi * np.arange(1, steps + 1) / (steps + 1)
    waves = np.sqrt(2 / (steps + 1)) * np.sin(np.outer(np.arange(1, steps + 1), frequency))
    return waves, (2 * np.sin(frequency / 2) * _TYPICAL_CATCH_SD) ** -2


FREE = Run(
    "west_of_scotland",
    "The West of Scotland model, selectivity free",
    WestOfScotland(),
    stock=None,
    title="Free selectivity",
)
# The two posteriors are too far apart for one to tune the other's sampler.
FLAT = Run(
    "west_of_scotland_flat",
    "The West of Scotland model, selectivity flat-topped",
    WestOfScotland(flat_topped=True),
    stock=None,
    title="Flat-topped selectivity",
)
