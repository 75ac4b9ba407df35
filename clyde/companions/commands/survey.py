"""`clyde survey-index`, `clyde harvest-rates` and `clyde growth`: methods for survey data."""

from __future__ import annotations

import argparse
import functools
import math
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clyde.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from clyde.companions.survey import Survey

Arguments = argparse.Namespace
_KEYS = ["continuation-ratio", "mixture"]


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return float(text)


def _command(
    commands: Any, name: str, summary: str, method: Callable[[Arguments], Any], survey: bool = True
) -> Callable[..., Any]:
    """Add a command with the arguments that all share, and return its `add_argument`."""
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(handler=functools.partial(_run, method))
    add: Callable[..., Any] = parser.add_argument
    if survey:
        data = "DATRAS exchange files, a folder of hauls, lengths and fish tables, or a fish table"
        add("data", metavar="DATA", nargs="+", type=Path, help=data)
        add("--species", default="", help="a name such as cod, or a species code")
        add("--quarter", type=int, choices=[1, 2, 3, 4], help="needed if the data hold several")
        add("--rectangles", nargs="+", metavar="CODE", help="ICES rectangles (default: all)")
    add("--out", type=Path, help="where to write the result; nothing is overwritten")
    return add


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

    summary = "age-length keys, growth and maturation from survey samples"
    growth = commands.add_parser("growth", help=summary, description=summary)
    methods = growth.add_subparsers(required=True, metavar="METHOD")
    add = _command(methods, "key", "numbers at age and length, by an age-length key", _key)
    add("--key", choices=_KEYS, default=_KEYS[0])
    add = _command(methods, "curves", "von Bertalanffy growth by cohort", _curves)
    add("--key", choices=_KEYS, help="first give ages to all the measured fish")
    add("--bayesian", action="store_true", help="fit in Stan, not by maximum likelihood")
    priors = "gamma shape and rate of L∞ and of k, then mean and sd of t0"
    add("--priors", nargs=6, type=float, metavar="X", help=priors)
    add = _command(methods, "trends", "the yearly change in length at each age", _trends)
    add("--key", choices=_KEYS, help="first give ages to all the measured fish")
    add = _command(methods, "maturity", "the proportion mature at each age", _maturity)
    add("--sex", choices=["F", "M"])
    add = _command(methods, "norms", "maturation reaction norm midpoints by cohort", _norms)
    add("--sex", choices=["F", "M"])
    add("--oldest-age", type=int, default=3, metavar="AGE", help="oldest age used (default: 3)")
    add = _command(methods, "spawners", "assign herring to spring or autumn spawners", _spawners)
    add("--scale", choices=["ibts", "eight"], default="ibts", help="if the table has no scale")
    summary = "regress a result by cohort on time, year-class strength and temperature"
    add = _command(methods, "regress", summary, _regress, survey=False)
    add("table", metavar="TABLE", type=Path, help="written by 'curves' or 'norms'")
    add("value", choices=["l_inf", "k", "lp50"])
    add("--age", type=int, help="the age whose lp50 is wanted")
    add("--index", type=Path, metavar="TABLE", help="year, age and index, for year-class strength")
    add("--temperature", type=Path, metavar="TABLE", help="year and temperature")


def _run(method: Callable[[Arguments], Any], arguments: Arguments) -> None:
    """Print a method's table, and write it, or the files that the method names, to `--out`."""
    from clyde.companions.survey import SurveyWarning, TooFewFish
    from clyde.results import guard
    from clyde.results.spreadsheets import write_csv

    out = arguments.out
    if out:
        guard.require_new(out, folder=method is _index)
    with warnings.catch_warnings():
        warnings.simplefilter("always", SurveyWarning)
        warnings.showwarning = lambda message, *_, **__: print("warning:", message, file=sys.stderr)
        try:
            result = method(arguments)
        except TooFewFish as reason:
            raise UserError(f"no estimate: {reason}.") from None
    table, files = result if isinstance(result, tuple) else (result, None)
    if table.empty:
        raise UserError("no estimate: none of the chosen fish has the measurements needed.")
    table = table.reset_index(drop=not any(table.index.names))
    shown = table.round(4)
    print(shown.to_string(index=False, na_rep="NA", float_format="{:.7g}".format, max_rows=200))
    for name, written in (files or {"": table}).items() if out else ():
        write_csv(written, out / name)
        print(f"Wrote {out / name}", file=sys.stderr)


def _rectangles(arguments: Arguments) -> list[str] | None:
    from clyde.companions.survey import rectangles

    codes = " ".join(arguments.rectangles or []).replace(",", " ").split()
    return [rectangles.checked(code) for code in codes] or None


def _survey(arguments: Arguments, one_quarter: bool = True, everywhere: bool = False) -> Survey:
    from clyde.companions.survey import read_survey

    survey = read_survey(*arguments.data).select(
        arguments.species,
        quarter=arguments.quarter,
        rectangles=None if everywhere else _rectangles(arguments),
    )
    quarters = sorted({*survey.hauls["quarter"].tolist(), *survey.fish["quarter"].tolist()})
    if not quarters:
        raise UserError("the files hold no haul or fish in the chosen quarter and rectangles.")
    if one_quarter and len(quarters) > 1:
        raise UserError(f"the files hold quarters {quarters}. Choose one with --quarter.")
    arguments.quarter = quarters[0]
    return survey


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


def _fish(arguments: Arguments, one_quarter: bool = True, raised: bool = False) -> pd.DataFrame:
    """The examined fish or, with `--key`, all the measured ones."""
    from clyde.companions.survey import keys, tables

    survey = _survey(arguments, one_quarter)
    if key := getattr(arguments, "key", None):
        fish, reasons = keys.numbers_at_age_and_length(survey, key)
        for season, reason in reasons.items():
            tables.warn(f"{season} is left out: {reason}.")
        return fish if raised else keys.as_sample(fish, survey.fish)
    sex = getattr(arguments, "sex", None)
    return survey.fish[survey.fish["sex"] == sex] if sex else survey.fish


def _key(arguments: Arguments) -> pd.DataFrame:
    fish = _fish(arguments, one_quarter=False, raised=True)
    return fish[["year", "quarter", "length", "width", "age", "number"]]


def _curves(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth import curves, west_coast

    fish = _fish(arguments, one_quarter=False)
    if not (arguments.bayesian or arguments.priors):
        return curves.maximum_likelihood(fish)
    if given := arguments.priors:
        l_inf, k, t0 = zip(given[::2], given[1::2], strict=True)
        model = curves.VonBertalanffy(l_inf=l_inf, k=k, t0=t0)
    elif known := west_coast.priors(next(iter(fish["species"]), "")):
        model = known
    else:
        raise UserError("no priors are held for this species. Give them with --priors.")
    table, fit = curves.bayesian(fish, model)
    for caveat in fit.caveats:
        print(f"warning: {caveat}", file=sys.stderr)
    return table


def _trends(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth.trends import length_trends

    return length_trends(_fish(arguments))


def _maturity(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth.maturation import proportion_mature

    return proportion_mature(_fish(arguments))


def _norms(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth.maturation import reaction_norms

    return reaction_norms(_fish(arguments), arguments.oldest_age)


def _spawners(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth.herring import assign_spawners

    fish = _fish(arguments, one_quarter=False)
    scale = fish["scale"].replace("", arguments.scale) if "scale" in fish else arguments.scale
    fish = assign_spawners(fish.assign(scale=scale))
    measured = ["year", "quarter", "rectangle", "length", "age", "sex", "stage", "number"]
    return fish[[*measured, "spawner", "basis", "reason"]]


def _regress(arguments: Arguments) -> pd.DataFrame:
    from clyde.companions.growth import inputs, trends

    table = trends.regress(
        inputs.by_cohort(arguments.table, arguments.value, arguments.age),
        arguments.value,
        inputs.strength(arguments.index) if arguments.index else None,
        inputs.temperature(arguments.temperature, arguments.age) if arguments.temperature else None,
    )
    return table if len(table) else table.reindex(["none lowers the AIC"])
