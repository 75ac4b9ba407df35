"""The arguments, reading and writing that the commands for survey data share."""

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
    parser.set_defaults(writes_folder=name == "survey-index")
    add: Callable[..., Any] = parser.add_argument
    if survey:
        data = "DATRAS exchange files, a folder of hauls, lengths and fish tables, or a fish table"
        add("data", metavar="DATA", nargs="+", type=Path, help=data)
        add("--species", default="", help="a name such as cod, or a species code")
        add("--quarter", type=int, choices=[1, 2, 3, 4], help="needed if the data hold several")
        add("--rectangles", nargs="+", metavar="CODE", help="ICES rectangles (default: all)")
    add("--out", type=Path, help="where to write the result; nothing is overwritten")
    return add


def _run(method: Callable[[Arguments], Any], arguments: Arguments) -> None:
    """Print a method's table, and write it, or the files that the method names, to `--out`."""
    from clyde.companions.survey import SurveyWarning, TooFewFish
    from clyde.results import guard
    from clyde.results.spreadsheets import write_csv

    out = arguments.out
    if out:
        guard.require_new(out, folder=arguments.writes_folder)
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
