"""Every assumption of the age-structured model that a run or a stock.toml can change."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from clyde.models.base import Model

Limits = tuple[float, float] | None

_SURVEY_LISTS = (
    "drop_surveys",
    "shared_selectivity",
    "tied_surveys",
    "tied_catchability",
    "drifting_surveys",
    "surveys_before_recruits",
    "swept_area_surveys",
)


@dataclass(frozen=True, kw_only=True)
class Settings(Model):
    """None means "as the stock says", or for a prior "scaled to the stock". See docs/models.md."""

    # Population and fishery
    oldest_age: int | None = None
    plus_group: bool | None = None
    mean_f_ages: tuple[int, int] | None = None
    selectivity: Literal["gamma", "logistic"] = "gamma"
    # The standard deviation of the yearly step in a logistic curve's midpoint and log range
    selectivity_drift: tuple[float, float] | None = None
    f_max: float = float("inf")
    natural_mortality: Literal["standard", "alternative"] = "standard"
    natural_mortality_multiplier: float = 1.0
    estimate_m: bool = False
    m_multiplier_sd: float = 0.31  # Hamel and Cope (2022)
    yield_weights: Literal["stock", "catch"] = "stock"
    per_recruit_age: int | None = None  # sums over a recruit's life go on to this age
    # A loss that no catch records, from this age up. It is linear between evenly spaced knots.
    other_loss_age: int | None = None
    other_loss_knots: int = 4
    other_loss_scale: float = 1.0  # of each knot's half-normal prior

    # Recruitment. A prior here is the mean and standard deviation of a normal distribution.
    recruitment: Literal["free", "beverton_holt", "random_walk"] = "free"
    log_a_prior: tuple[float, float] | None = None
    log_k_prior: tuple[float, float] | None = None
    sigma_r_scale: float = 1.0
    first_numbers_sd: float = 3.0
    immigration_scale: float | None = None  # of a half-normal prior, in thousands of recruits
    scenario_recruitment: Literal["noisy", "fitted"] = "noisy"  # in `projections.grid`

    # Surveys
    shared_selectivity: tuple[str, ...] = ()  # the parts of each have one curve
    tied_surveys: tuple[str, ...] = ()  # in pairs, the earlier first
    tied_selectivity_sd: float = 0.25
    tied_catchability: tuple[str, ...] = ()  # in pairs
    tied_catchability_sd: float = 0.3  # of the difference in log catchability
    drifting_surveys: tuple[str, ...] = ()
    drift_sd: float = 1.0  # of the change in log catchability in a decade
    surveys_before_recruits: tuple[str, ...] = ()  # these cannot catch the youngest age
    swept_area_surveys: tuple[str, ...] = ()
    swept_area_q: float | None = None  # their catchability if they caught all in their path
    efficiency: float = 1.0  # the prior's median of catchability over swept_area_q
    efficiency_sd: float = 0.5  # of its logarithm

    # Which observations the likelihood sees
    use_catch: bool = True
    use_survey_ages: bool = True
    catch_weights_from: int | None = None
    drop_surveys: tuple[str, ...] = ()
    drop_discards: tuple[str, ...] = ()
    discards_multiplier: float = 1.0
    discards_multiplier_from: int | None = None
    survey_hurdle: bool = False
    survey_sample_size: float = 100.0
    landings_sample_size: float = 100.0
    discards_sample_size: float = 100.0

    # Appendix E
    creels: bool = False
    creel_year: int | None = None
    creel_cod_per_kg: float | None = None
    creel_mean_weight: float | None = None
    creel_sd: float = 0.2
    assumed_creel_landings: tuple[float, float] | None = None  # t, in the first and last year
    creel_landings_multiplier: float = 1.0

    # Limits of the uniform priors
    log_numbers_prior: Limits = None
    f_first_prior: Limits = None
    selectivity_shape_prior: Limits = None
    selectivity_mode_prior: Limits = None
    log_q_prior: Limits = None
    s50_prior: Limits = None
    sr_prior: Limits = None
    d50_first_prior: Limits = None
    dr_first_prior: Limits = None
    dispersion_prior: Limits = None
    z50_prior: Limits = None
    survey_z50_prior: Limits = None
    zr_prior: Limits = None
    sigma_f_prior: Limits = None
    sigma_d50_prior: Limits = None
    sigma_dr_prior: Limits = None
    survey_total_sd_prior: Limits = None
    landings_sd_prior: Limits = None
    discards_sd_prior: Limits = None
    log_creel_q_prior: Limits = None

    @property
    def selectivity_drifts(self) -> bool:
        """Only a logistic curve can drift, and only the catches can show that it does."""
        wanted = self.selectivity_drift not in (None, (0, 0))
        return wanted and self.selectivity == "logistic" and self.use_catch

    def _with_survey_parts(self, surveys: Sequence[str]) -> Self:
        """With the name of a survey that a break has split standing for all its parts."""

        def parts(name: str) -> list[str]:
            found = [s for s in surveys if re.fullmatch(rf"{re.escape(name)} part \d+", s)]
            return [name] if name in surveys or not found else found

        changes: dict[str, Any] = {
            setting: tuple(part for name in getattr(self, setting) for part in parts(name))
            for setting in _SURVEY_LISTS
        }
        return replace(self, **changes)

    def idle(self) -> list[str]:
        """A note on each changed setting whose part of the model is switched off."""
        curve, walk = self.recruitment == "beverton_holt", self.recruitment == "random_walk"
        parts = {
            "estimate_m": (self.estimate_m, ["m_multiplier_sd"]),
            "a Beverton-Holt curve": (curve, ["log_a_prior", "log_k_prior"]),
            "other_loss_age": (
                self.other_loss_age is not None,
                ["other_loss_knots", "other_loss_scale"],
            ),
            "swept_area_surveys": (
                self.swept_area_surveys,
                ["swept_area_q", "efficiency", "efficiency_sd"],
            ),
            "a recruitment curve or walk": (curve or walk, ["sigma_r_scale", "first_numbers_sd"]),
            "tied_surveys": (self.tied_surveys, ["tied_selectivity_sd"]),
            "tied_catchability": (self.tied_catchability, ["tied_catchability_sd"]),
            "discards_multiplier": (self.discards_multiplier != 1, ["discards_multiplier_from"]),
            "drifting_surveys": (self.drifting_surveys, ["drift_sd"]),
            "survey_hurdle": (self.survey_hurdle, ["survey_z50_prior"]),
            "creels": (self.creels, [name for name in vars(self) if "creel_" in name]),
        }
        return [
            f"{name}: it needs {part}"
            for part, (on, names) in parts.items()
            for name in names
            if name in self._changed and not on
        ]
