"""Every named run of the Clyde assessment, each a small change to `base` or to `spm`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from clyde.errors import UserError, unknown
from clyde.models.age_structured import AgeStructured
from clyde.models.base import Run
from clyde.models.surplus_production import SurplusProduction
from clyde.stock import Stock

BASE = Run("base", "The age-structured model", AgeStructured())
SPM = Run("spm", "The surplus production model", SurplusProduction())

_change = BASE.with_changes


def _series(*runs: Run) -> tuple[Run, ...]:
    """Runs of which the report shows only the main quantities, so only those need converge."""
    return tuple(replace(run, reported_only=True) for run in runs)


SENSITIVITY = _series(
    _change("logistic_sel", "Logistic fishery selectivity", selectivity="logistic"),
    _change("no_surv_agecomps", "No survey age compositions", use_survey_ages=False),
    _change("no_q1_surv", "No first part of the Q1 survey", drop_surveys=("Q1 part 1",)),
    _change("alt_m", "Higher natural mortality of older fish", natural_mortality="alternative"),
    _change("est_m", "A multiplier on natural mortality is estimated", estimate_m=True),
    _change("survey_only", "No fishery data", use_catch=False),
    _change(
        "no_lan_disc_wt", "No landed or discarded weights before 2002", catch_weights_from=2002
    ),
    _change("max_age_6", "Oldest age 6", oldest_age=6),
    _change(
        "smpl_size",
        "Sample sizes of 200 (surveys), 1000 (landings) and 100 (discards)",
        survey_sample_size=200,
        landings_sample_size=1000,
        discards_sample_size=100,
    ),
)
UNBOUNDED_F = _change("unbounded_f", "No bound on f after the first year", f_max=float("inf"))

# Adey's (2007) two observations, as Appendix E quotes them. The landings are our assumption,
# used only when the stock folder has no creel_landings.csv.
_creel = _change(
    "creel",
    "Creels as a third source of mortality",
    creels=True,
    creel_year=2005,
    creel_cod_per_kg=0.111,
    creel_mean_weight=0.33,
    assumed_creel_landings=(200, 200),
)
CREEL = _series(
    _creel,
    _creel.with_changes("creel_highq", "Creels catch more cod", creel_cod_per_kg=0.5),
    _creel.with_changes("creel_highsel", "Creels catch larger cod", creel_mean_weight=0.6),
    _creel.with_changes(
        "creel_highselq",
        "Creels catch more and larger cod",
        creel_cod_per_kg=0.5,
        creel_mean_weight=0.6,
    ),
)
CREEL_LANDINGS = _series(
    _creel.with_changes("creel_half", "Half the creel landings", creel_landings_multiplier=0.5),
    _creel.with_changes("creel_twice", "Twice the creel landings", creel_landings_multiplier=2),
    _creel.with_changes(
        "creel_rising",
        "Assumed creel landings rise from 50 t to 350 t",
        assumed_creel_landings=(50, 350),
    ),
)

F_BOUNDS = tuple(
    _change(f"f_max_{bound:g}", f"Each fleet's f is at most {bound:g}", f_max=bound)
    for bound in (1.5, 3, 4)
)
NO_OTHER_DISCARDS = _change(
    "no_other_discards", "No discard estimates for Other gears", drop_discards=("Other gears",)
)
SURVEY_HURDLE = _change("survey_hurdle", "Surveys that caught no cod are kept", survey_hurdle=True)
SPM_WIDE_B0 = SPM.with_changes("spm_wide_b0", "The prior on B0 reaches 20,000 t", b0_max=20_000)
DISPERSED = replace(
    BASE, name="dispersed", description="Base, from far-apart starts", dispersed=True
)


def for_stock(stock: Stock) -> Run:
    """The model that a stock's data can support."""
    return SPM if stock.oldest_age is None else BASE


def peels(run: Run, stock: Stock, count: int = 6) -> list[Run]:
    """The run as it would have been fitted one year earlier, two years earlier, and so on."""
    prefix = "" if run.name == BASE.name else f"{run.name}_"
    last = run.model.last_year or int(stock.data.year[-1])
    shorter = (
        run.with_changes(f"{prefix}retro_{year}", f"{run.name} with data to {year}", last_year=year)
        for year in range(last - 1, last - 1 - count, -1)
    )
    return list(_series(*shorter))


def leave_one_out(run: Run, stock: Stock) -> list[Run]:
    """The age-structured run without each survey in turn, if there is more than one."""
    surveys = [str(s) for s in stock.data.survey[(stock.data.survey_total > 0).any("year")].values]
    fewer = (
        run.with_changes(
            "without_" + re.sub(r"\W+", "_", survey.lower()),
            f"{run.name} without the survey {survey}",
            drop_surveys=(survey,),
        )
        for survey in surveys
        if len(surveys) > 1
    )
    return list(_series(*fewer))


def named(stock: Stock) -> dict[str, Run]:
    """Every run by name. The peels follow the stock's last year."""
    every = (
        BASE,
        SPM,
        *SENSITIVITY,
        UNBOUNDED_F,
        *peels(BASE, stock),
        *peels(SPM, stock),
        *CREEL,
        *CREEL_LANDINGS,
        *F_BOUNDS,
        NO_OTHER_DISCARDS,
        SURVEY_HURDLE,
        SPM_WIDE_B0,
        DISPERSED,
        *leave_one_out(BASE, stock),
    )
    return {run.name: run for run in every}


def find(name: str, among: Mapping[str, Run]) -> Run:
    if name not in among:
        raise UserError(unknown("run", name, among))
    return among[name]
