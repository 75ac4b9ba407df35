"""Every named run of the Clyde assessment, each a small change to another."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from clyde.errors import UserError, unknown
from clyde.models import _programs
from clyde.models.age_structured import AgeStructured
from clyde.models.base import Run, last_catch_year
from clyde.models.surplus_production import SurplusProduction
from clyde.stock import Stock

PAPER_LAST_YEAR = 2019  # the chapters that reproduce the paper stop here, whatever is added later

BASE = Run("base", "The age-structured model", AgeStructured(), title="Base run")
SPM = Run("spm", "The surplus production model", SurplusProduction(), title="Production model")


def _vary(run: Run, name: str, title: str, description: str = "", **settings: Any) -> Run:
    return replace(run.with_changes(name, description or title, **settings), title=title)


_change = partial(_vary, BASE)


def _series(*runs: Run) -> tuple[Run, ...]:
    """Runs of which the report shows only the main quantities, so only those need converge."""
    return tuple(replace(run, reported_only=True) for run in runs)


SENSITIVITY = _series(
    _change(
        "logistic_sel", "Flat selectivity", "Logistic fishery selectivity", selectivity="logistic"
    ),
    _change(
        "no_surv_agecomps", "No survey ages", "No survey age compositions", use_survey_ages=False
    ),
    _change(
        "no_q1_surv",
        "No early Q1 survey",
        "No first part of the Q1 survey",
        drop_surveys=("Q1 part 1",),
    ),
    _change(
        "alt_m",
        "Higher M when older",
        "Higher natural mortality of older fish",
        natural_mortality="alternative",
    ),
    _change(
        "est_m", "M estimated", "A multiplier on natural mortality is estimated", estimate_m=True
    ),
    _change("survey_only", "Surveys only", "No fishery data", use_catch=False),
    _change(
        "no_lan_disc_wt",
        "No early catch weights",
        "No landed or discarded weights before 2002",
        catch_weights_from=2002,
    ),
    _change("max_age_6", "Oldest age 6", oldest_age=6),
    _change(
        "smpl_size",
        "Other sample sizes",
        "Sample sizes of 200 (surveys), 1000 (landings) and 100 (discards)",
        survey_sample_size=200,
        landings_sample_size=1000,
        discards_sample_size=100,
    ),
)

# The paper as printed, without the choices that stock.toml makes for `base`
_LITERAL = BASE.model.with_changes(
    f_max=float("inf"), shared_selectivity=(), per_recruit_age=None, scenario_recruitment="noisy"
)
CAPPED = Run(
    "capped",
    "The literal reading, with each fleet's f at most 2",
    _LITERAL.with_changes(f_max=2),
    title="Capped run",
)
UNBOUNDED_F = Run(
    "unbounded_f",
    "The paper as printed: no cap on f, and a selection curve for each part of a survey",
    _LITERAL,
    parent=CAPPED,
    title="Literal reading",
)

# Adey's (2007) two observations, as Appendix E quotes them. The landings are our assumption,
# used only when the stock folder has no creel_landings.csv.
_creel = _change(
    "creel",
    "Creels as observed",
    "Creels as a third source of mortality",
    creels=True,
    creel_year=2005,
    creel_cod_per_kg=0.111,
    creel_mean_weight=0.33,
    assumed_creel_landings=(200, 200),
)
CREEL = _series(
    _creel,
    _vary(_creel, "creel_highq", "Creels catch more cod", creel_cod_per_kg=0.5),
    _vary(_creel, "creel_highsel", "Creels catch larger cod", creel_mean_weight=0.6),
    _vary(
        _creel,
        "creel_highselq",
        "Creels catch more and larger cod",
        creel_cod_per_kg=0.5,
        creel_mean_weight=0.6,
    ),
)
CREEL_LANDINGS = _series(
    _vary(_creel, "creel_half", "Half the creel landings", creel_landings_multiplier=0.5),
    _vary(_creel, "creel_twice", "Twice the creel landings", creel_landings_multiplier=2),
    _vary(
        _creel,
        "creel_rising",
        "Rising creel landings",
        "Assumed creel landings rise from 50 t to 350 t",
        assumed_creel_landings=(50, 350),
    ),
)

F_BOUNDS = tuple(
    _change(f"f_max_{cap:g}", f"Cap of {cap:g}", f"Each fleet's f is at most {cap:g}", f_max=cap)
    for cap in (1.5, 3, 4)
)
M_PROFILE = _series(
    *(
        _change(f"m_times_{m:g}", f"M times {m:g}", natural_mortality_multiplier=m)
        for m in (0.7, 1.3, 1.6)
    )
)
(PLUS_GROUP,) = _series(_change("plus_group", "Plus group", plus_group=True))
NO_OTHER_DISCARDS = _change(
    "no_other_discards",
    "No derived discards",
    "No discard estimates for Other gears",
    drop_discards=("Other gears",),
)
SURVEY_HURDLE = _change(
    "survey_hurdle", "Zero surveys kept", "Surveys that caught no cod are kept", survey_hurdle=True
)
SPM_WIDE_B0 = _vary(
    SPM, "spm_wide_b0", "Production, wide prior", "The prior on B0 reaches 20,000 t", b0_max=20_000
)
DISPERSED = replace(
    BASE,
    name="dispersed",
    description="Base, from far-apart starts",
    title="Far-apart starts",
    dispersed=True,
)

# From `unbounded_f` to `integrated`: each step keeps the changes before it.
_curve = _vary(
    UNBOUNDED_F,
    "bridge_curve",
    "Add the recruitment curve",
    recruitment="beverton_holt",
    log_a_prior=(3, 1.5),
    log_k_prior=(6, 1.5),
)
_tied = _vary(
    _curve,
    "bridge_tied",
    "Tie survey selectivity",
    tied_surveys=("Q1 part 1", "Q1 part 2", "Q4 part 1", "Q4 part 2"),
)
_drift = _vary(_tied, "bridge_drift", "Let the early Q1 drift", drifting_surveys=("Q1 part 1",))
_discards = _vary(
    _drift, "bridge_discards", "Drop derived discards", drop_discards=("Other gears",)
)
_zeros = _vary(_discards, "bridge_zeros", "Keep empty surveys", survey_hurdle=True)
INTEGRATED = Run(
    "integrated",
    "The revised model: no cap on f, a recruitment curve, tied and drifting surveys, zeros kept, "
    "no age 0 in the Q1 survey",
    _zeros.model.with_changes(surveys_before_recruits=("Q1 part 1", "Q1 part 2")),
    title="Integrated run",
    dispersed=True,
)
BRIDGE = _series(
    *(replace(run, parent=INTEGRATED) for run in (_curve, _tied, _drift, _discards, _zeros))
)
INTEGRATED_PRIORS = _series(
    _vary(
        INTEGRATED,
        "prior_wide_curve",
        "Curve priors twice as wide",
        log_a_prior=(3, 3),
        log_k_prior=(6, 3),
        sigma_r_scale=2,
    ),
    _vary(
        INTEGRATED,
        "prior_shifted_curve",
        "Curve priors shifted",
        "The prior means of log a and log K move one standard deviation, to a straighter curve",
        log_a_prior=(1.5, 1.5),
        log_k_prior=(7.5, 1.5),
    ),
    _vary(INTEGRATED, "prior_loose_tie", "Looser tie", tied_selectivity_sd=0.75),
    _vary(INTEGRATED, "prior_tight_drift", "Less room to drift", drift_sd=0.25),
)

# Every combination of what the data cannot settle, equally weighted. Fixed before any was fitted.
_AGES = {"plus": ("Plus group", True), "noplus": ("No plus group", False)}
_SHAPES = {"domed": "gamma", "flat": "logistic"}
_CATCHES = {"all": ("all catches", None), "late": ("catches from 2002", 2002)}
ENSEMBLE = _series(
    *(
        _vary(
            INTEGRATED,
            f"ensemble_{ages}_{shape}_{catches}",
            f"{_AGES[ages][0]}, {shape}, {_CATCHES[catches][0]}",
            estimate_m=True,
            plus_group=_AGES[ages][1],
            selectivity=_SHAPES[shape],
            catch_weights_from=_CATCHES[catches][1],
        )
        for catches, ages, shape in product(_CATCHES, _AGES, _SHAPES)
    )
)

# A net that caught every fish between its wings would have this catchability, in fish per 100 hours
# for each thousand in the sea, if the fish were spread evenly.
_SWEPT_KM2_AN_HOUR = 0.13  # the mean haul of the Scottish surveys (FishGlob, Maureaud et al. 2024)
_CLYDE_SEA_KM2 = 3600  # McIntyre et al. (2012)
_SWEPT_AREA = {
    "swept_area_surveys": ("Q1 part 2", "Q4 part 2"),
    "swept_area_q": 100 * _SWEPT_KM2_AN_HOUR / _CLYDE_SEA_KM2 * 1000,
}


def _explanation(name: str, title: str, description: str, **settings: Any) -> Run:
    model = INTEGRATED.model.with_changes(plus_group=True, **settings)
    return Run(name, description, model, title=title, dispersed=True)


# Four explanations of the same data, chosen after seeing the diagnostics. They are never pooled.
STATES = (
    _explanation(
        "state_catches", "Recorded catches", "The recorded catch explains every loss beyond M"
    ),
    _explanation(
        "state_immigration",
        "Immigration",
        "Some recruits do not depend on local spawners",
        immigration_scale=500,
    ),
    _explanation(
        "state_swept_area",
        "Swept area",
        "The current surveys catch about what their nets sweep",
        **_SWEPT_AREA,
    ),
    _explanation(
        "state_other_loss",
        "Other loss",
        "As swept area, with a loss from age 2 that no catch records",
        other_loss_age=2,
        **_SWEPT_AREA,
    ),
)
EFFICIENCIES = _series(
    *(
        _vary(STATES[-1], f"efficiency_{e:g}", f"Other loss, efficiency {e:g}", efficiency=e)
        for e in (0.5, 2, 5)
    )
)

# Two examples of what the data allow, which differ by one switch. They are never pooled.
_SAME_NET = {**_SWEPT_AREA, "drifting_surveys": (), "tied_catchability": ("Q1 part 1", "Q1 part 2")}
SAME_NET = _explanation(
    "same_net",
    "Mostly bycatch",
    "As swept area, with a Q1 survey about as efficient in every year",
    **_SAME_NET,
)
SAME_NET_LOSS = _explanation(
    "same_net_loss",
    "Mostly unrecorded loss",
    "As same_net, with a loss from age 2 that no catch records",
    other_loss_age=2,
    **_SAME_NET,
)
READINGS = (SAME_NET, SAME_NET_LOSS)
CURVE = _series(
    _vary(SAME_NET_LOSS, "same_net_constant_loss", "Constant loss", other_loss_knots=1),
    _vary(
        SAME_NET_LOSS,
        "same_net_more_discards",
        "Loss, discards trebled",
        discards_multiplier=3,
        discards_multiplier_from=2002,
    ),
    _vary(
        SAME_NET_LOSS, "same_net_late_catches", "Loss, catches from 2002", catch_weights_from=2002
    ),
)

_GROUPS = {"readings": READINGS, "states": STATES, "ensemble": ENSEMBLE}


def for_stock(stock: Stock) -> Run:
    """The model that a stock's data can support."""
    return SPM if stock.oldest_age is None else BASE


def peels(run: Run, stock: Stock, count: int = 6) -> list[Run]:
    """The run as it would have been fitted one year earlier, two years earlier, and so on.

    If the data end with a survey but no catch, so does each peel.
    """
    prefix = "" if run.name == BASE.name else f"{run.name}_"
    data = run.model.seen(stock).data
    last = int(data.year[-1])
    unfished = last - last_catch_year(data)
    shorter = (
        _vary(
            run,
            f"{prefix}retro_{year}",
            f"Data to {year}",
            f"{run.name} with data to {year}",
            last_year=year,
            **({"last_catch_year": year - unfished} if unfished else {}),
        )
        for year in range(last - 1, last - 1 - count, -1)
    )
    return list(_series(*shorter))


def leave_one_out(run: Run, stock: Stock) -> list[Run]:
    """The age-structured run without each survey in turn, if there is more than one."""
    surveys = [str(s) for s in stock.data.survey[(stock.data.survey_total > 0).any("year")].values]
    fewer = (
        _vary(
            run,
            "without_" + re.sub(r"\W+", "_", survey.lower()),
            f"Without {survey}",
            f"{run.name} without the survey {survey}",
            drop_surveys=(survey,),
        )
        for survey in surveys
        if len(surveys) > 1
    )
    return list(_series(*fewer))


def named(stock: Stock) -> dict[str, Run]:
    """The runs of `known` that this project can fit. Its Stan program may predate some."""
    offered = _programs.names(BASE.model.program)
    families = {
        "beverton_holt": _integrated_family(stock),
        "n_loss": _state_family(stock),
        "n_tied_q": _reading_family(stock),
    }
    newer = {run.name for needs, some in families.items() if needs not in offered for run in some}
    return {name: run for name, run in known(stock).items() if name not in newer}


def _integrated_family(stock: Stock) -> tuple[Run, ...]:
    return (INTEGRATED, *BRIDGE, *INTEGRATED_PRIORS, *peels(INTEGRATED, stock), *ENSEMBLE)


def _state_family(stock: Stock) -> tuple[Run, ...]:
    return (*STATES, *EFFICIENCIES, *(peel for run in STATES for peel in peels(run, stock)))


def _reading_family(stock: Stock) -> tuple[Run, ...]:
    return (*READINGS, *CURVE, *(peel for run in READINGS for peel in peels(run, stock)))


def _shown(stock: Stock) -> tuple[list[Run], list[Run]]:
    """The runs that the summary and the reproduction show, and those that later chapters add."""
    first = [*READINGS, CURVE[-1], BASE, SPM, CAPPED, UNBOUNDED_F, *SENSITIVITY, *M_PROFILE]
    first += [SPM_WIDE_B0, *peels(BASE, stock), *peels(SPM, stock)]
    later = [INTEGRATED, STATES[0], *STATES[2:], *_reading_family(stock), *CREEL, *CREEL_LANDINGS]
    later += [DISPERSED, *leave_one_out(BASE, stock)]
    return first, [run for run in later if run not in first]


def known(stock: Stock) -> dict[str, Run]:
    """Every run by name. The peels follow the stock's last year."""
    paper = (BASE, SPM, *SENSITIVITY, CAPPED, UNBOUNDED_F, *peels(BASE, stock), *peels(SPM, stock))
    questions = (*CREEL, *CREEL_LANDINGS, *F_BOUNDS, NO_OTHER_DISCARDS, SURVEY_HURDLE, SPM_WIDE_B0)
    checks = (DISPERSED, *leave_one_out(BASE, stock), *M_PROFILE, PLUS_GROUP)
    revised = (*_integrated_family(stock), *_state_family(stock), *_reading_family(stock))
    return {run.name: run for run in (*paper, *questions, *checks, *revised)}


def find(name: str, among: Mapping[str, Run]) -> Run:
    if name not in among:
        raise UserError(unknown("run", name, among))
    return among[name]
