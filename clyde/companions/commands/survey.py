"""`clyde survey-index` and `clyde harvest-rates`: abundance from a trawl survey."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from clyde.companions.commands import _growth
from clyde.companions.commands._survey_options import (
    _KEYS,
    Arguments,
    _command,
    _positive,
    _rectangles,
    _survey,
)
from clyde.errors import UserError

if TYPE_CHECKING:
    import pandas as pd


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "a survey index with age compositions, as rows for a stock folder"
    add = _command(commands, "survey-index", summary, _index)
    add("--key", choices=["observed", *_KEYS], default="observed", help="the age-length key")
    add("--hours", type=_positive, default=1.0, help="hours of towing that a total stands for")
    add("--name", help="the survey's name in the stock folder (default: Q and the quarter)")
    add("--oldest-age", type=int, choices=range(100), metavar="AGE", help="older fish join it")

    summary = "biomass, harvest rates and allowable catch from a survey and total catches"
    add = _command(commands, "harvest-rates", summary, _harvest_rates)
    add("--catchability", required=True, help="a number, or a table of length and catchability")
    add("--herding", choices=["none", "doors", "partial"], default="none")
    add("--length-weight", nargs=2, type=_positive, metavar=("A", "B"), help="g = A * cm^B")
    add("--areas", type=Path, metavar="TABLE", help="rectangle and sea area (km²)")
    add("--catches", type=Path, metavar="TABLE", help="year, landings and discards (t)")
    add("--observed", nargs=2, type=Path, metavar=("TRIPS", "EFFORT"), help="raise discards")
    add(
        "--national-share", type=_positive, default=1.0, help="the observed fleet's share of effort"
    )
    add("--natural-mortality", type=_positive, metavar="M", help="gives the reference levels")
    add("--longevity", type=_positive, metavar="YEARS", help="gives M from the oldest age seen")
    add("--elasmobranch", action="store_true", help="a shark, skate or ray")
    add("--f40", type=_positive, help="F that leaves 40%% of spawners per recruit")
    add("--targets", nargs="+", type=Path, metavar="TABLE", help="results for the target species")

    _growth.register(commands)


def _index(arguments: Arguments) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    from clyde.companions.survey.index import stock_tables, survey_index

    survey = _survey(arguments, everywhere=True)
    options = {name: getattr(arguments, name) for name in ("quarter", "key", "hours")}
    index = survey_index(survey, None, _rectangles(arguments), **options)
    name = arguments.name or f"Q{arguments.quarter}"
    return index, stock_tables(index, name, arguments.oldest_age)


def _harvest_rates(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.harvest_rates import biomass, inputs, rates
    from clyde.companions.survey import length_weight, tables

    mortality = arguments.natural_mortality
    if arguments.longevity:
        if mortality:
            raise UserError("give --natural-mortality or --longevity, not both.")
        mortality = rates.mortality_from_longevity(arguments.longevity)
    if (arguments.observed or arguments.targets) and not arguments.catches:
        raise UserError("--observed and --targets need --catches.")
    if (arguments.f40 or arguments.elasmobranch) and not mortality:
        raise UserError("--f40 and --elasmobranch need --natural-mortality or --longevity.")
    if arguments.national_share != 1 and not arguments.observed:
        tables.warn("--national-share is not used: it raises only the discards of --observed.")

    survey, q = _survey(arguments), inputs.catchability(arguments.catchability)
    if survey.hauls.empty:
        raise UserError("biomass needs hauls and their lengths; the files hold only single fish.")
    weight = arguments.length_weight or length_weight(survey.fish)
    densities = biomass.haul_densities(survey, weight, q, arguments.herding)
    areas = inputs.areas(arguments.areas) if arguments.areas else biomass.study_area(survey.hauls)
    table = biomass.biomass(densities, areas)
    if arguments.catches:
        catches = inputs.catches(arguments.catches, arguments.observed, arguments.national_share)
        table = rates.with_catches(table, catches)
    if arguments.targets:
        verdicts = rates.popes_postulate(table.reset_index(), inputs.targets(arguments.targets))
        table["pope"] = verdicts.to_numpy()
    if mortality:
        levels = rates.reference_levels(
            mortality, elasmobranch=arguments.elasmobranch, f_40=arguments.f40
        )
        allowed = rates.allowable_catch(table, levels["hr_msy"], levels["hr_40"])
        table = table.assign(**levels, allowable_catch=allowed)
    return table.assign(reason=table.pop("reason"))
