"""The arguments of `clyde survey-index`, `clyde harvest-rates` and `clyde growth`."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

Arguments = argparse.Namespace
_KEYS = ["continuation-ratio", "mixture"]


def register(commands: argparse._SubParsersAction) -> None:
    summary = "a survey index with age compositions, as rows for a stock folder"
    add = _command(commands, "survey-index", summary)
    add("--key", choices=["observed", *_KEYS], default="observed", help="the age-length key")
    add("--hours", type=_positive, default=1.0, help="hours of towing that a total stands for")
    add("--name", help="the survey's name in the stock folder (default: Q and the quarter)")
    add("--oldest-age", type=int, choices=range(100), metavar="AGE", help="older fish join it")

    summary = "biomass, harvest rates and allowable catch from a survey and total catches"
    add = _command(commands, "harvest-rates", summary)
    add("--catchability", required=True, help="a number, or a table of length and catchability")
    add("--herding", choices=["none", "doors", "partial"], default="none")
    add("--length-weight", nargs=2, type=_positive, metavar=("A", "B"), help="g = A * cm^B")
    add("--areas", type=Path, metavar="TABLE", help="rectangle and sea area (km²)")
    add("--catches", type=Path, metavar="TABLE", help="year, landings and discards (t)")
    add("--observed", nargs=2, type=Path, metavar=("TRIPS", "EFFORT"), help="raise discards")
    share = "the observed fleet's share of effort"
    add("--national-share", type=_positive, default=1.0, help=share)
    add("--natural-mortality", type=_positive, metavar="M", help="gives the reference levels")
    add("--longevity", type=_positive, metavar="YEARS", help="gives M from the oldest age seen")
    add("--elasmobranch", action="store_true", help="a shark, skate or ray")
    add("--f40", type=_positive, help="F that leaves 40%% of spawners per recruit")
    add("--targets", nargs="+", type=Path, metavar="TABLE", help="results for the target species")

    _register_growth(commands)


def _register_growth(commands: argparse._SubParsersAction) -> None:
    summary = "age-length keys, growth and maturation from survey samples"
    growth = commands.add_parser("growth", help=summary, description=summary)
    methods = growth.add_subparsers(required=True, metavar="METHOD")
    add = _command(methods, "key", "numbers at age and length, by an age-length key")
    add("--key", choices=_KEYS, default=_KEYS[0])
    add = _command(methods, "curves", "von Bertalanffy growth by cohort")
    add("--key", choices=_KEYS, help="first give ages to all the measured fish")
    add("--bayesian", action="store_true", help="fit in Stan, not by maximum likelihood")
    priors = "gamma shape and rate of L∞ and of k, then mean and sd of t0"
    add("--priors", nargs=6, type=float, metavar="X", help=priors)
    add = _command(methods, "trends", "the yearly change in length at each age")
    add("--key", choices=_KEYS, help="first give ages to all the measured fish")
    add = _command(methods, "maturity", "the proportion mature at each age")
    add("--sex", choices=["F", "M"])
    add = _command(methods, "norms", "maturation reaction norm midpoints by cohort")
    add("--sex", choices=["F", "M"])
    add("--oldest-age", type=int, default=3, metavar="AGE", help="oldest age used (default: 3)")
    add = _command(methods, "spawners", "assign herring to spring or autumn spawners")
    add("--scale", choices=["ibts", "eight"], default="ibts", help="if the table has no scale")
    summary = "regress a result by cohort on time, year-class strength and temperature"
    add = _command(methods, "regress", summary, survey=False)
    add("table", metavar="TABLE", type=Path, help="written by 'curves' or 'norms'")
    add("value", choices=["l_inf", "k", "lp50"])
    add("--age", type=int, help="the age whose lp50 is wanted")
    add("--index", type=Path, metavar="TABLE", help="year, age and index, for year-class strength")
    add("--temperature", type=Path, metavar="TABLE", help="year and temperature")


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return float(text)


def _command(commands: Any, name: str, summary: str, survey: bool = True) -> Callable[..., Any]:
    """Add a command with the arguments that all share, and return its `add_argument`."""
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(handler=_run, method=name)
    add: Callable[..., Any] = parser.add_argument
    if survey:
        data = "DATRAS exchange files, a folder of hauls, lengths and fish tables, or a fish table"
        add("data", metavar="DATA", nargs="+", type=Path, help=data)
        add("--species", default="", help="a name such as cod, or a species code")
        add("--quarter", type=int, choices=[1, 2, 3, 4], help="needed if the data hold several")
        add("--rectangles", nargs="+", metavar="CODE", help="ICES rectangles (default: all)")
    add("--out", type=Path, help="where to write the result; nothing is overwritten")
    return add


def _run(arguments: Arguments) -> None:
    from clyde.companions.commands import _survey

    _survey.run(getattr(_survey, f"do_{arguments.method}".replace("-", "_")), arguments)
