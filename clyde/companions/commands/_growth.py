"""`clyde growth`: age-length keys, growth and maturation."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from clyde.companions.commands._survey_options import _KEYS, Arguments, _command, _survey
from clyde.errors import UserError

if TYPE_CHECKING:
    import pandas as pd


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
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
