"""`clyde project`."""

import argparse
import re
import sys
import warnings
from typing import Any

from clyde.cli import options
from clyde.errors import UserError


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "project",
        help="project catch, SSB and risk under chosen fishing",
        epilog="Spaces separate scenarios, and commas years: `--f 0.2 0.3` is two scenarios, and "
        "`--f 0.5,0.4,0.3` is one of three years. With no scenario, fishing goes on unchanged.",
    )
    add = parser.add_argument
    add("run", metavar="RUN", help="a run, `readings`, `states`, `ensemble`, or a saved fit.nc")
    scenarios: dict[str, Any] = {"nargs": "+", "action": "extend", "type": _yearly}
    add("--f", metavar="F", help="mean F, or `msy`", **scenarios)
    add("--f-multiplier", metavar="X", help="times the last assessed F", **scenarios)
    scenarios["type"] = _tonnes
    add("--catch", metavar="TONNES", help="each year's catch, discards included", **scenarios)
    add("--cap", metavar="TONNES", help="fishing as now, cut to stay within this", **scenarios)
    add("--years", type=int, metavar="N", help="how many (default: 5, or one for each value)")
    add("--shift", type=float, default=0, metavar="YEARS", help="select fish this much older")
    add("--escape", type=options.parse_value, metavar="A,B,...", help="share of each age let go")
    add("--survival", type=float, default=0, metavar="P", help="share of discards that newly live")
    add("--start", type=int, metavar="YEAR", help="fishing is unchanged until this year")
    add("--first-catch", type=float, metavar="TONNES", help="assumed for the first year")
    add("--first-f", type=float, metavar="F", help="mean F assumed for the first year")
    add("--recruitment", default="long-term", metavar="R", help="long-term, recent or resampled")
    options.add_run_options(parser, "_build/projection", "fit the run with this setting changed")
    parser.set_defaults(handler=_project)


def _yearly(word: str) -> Any:
    """Commas separate years, which is a trap for anyone who writes 0,3 for 0.3."""
    if re.fullmatch(r"\d+,\d+", word):
        first, second = map(int, word.split(","))
        print(
            f"warning: {word} is read as two years, {first} and then {second}. For a decimal, "
            f"write {word.replace(',', '.')}; [{word}] gives two years without this warning.",
            file=sys.stderr,
        )
    return options.parse_value(word)


def _tonnes(word: str) -> Any:
    """Commas separate years, so 1,500 would be read as 1 t and then 500 t."""
    if groups := re.fullmatch(r"([1-9]\d{0,2})(?:,\d{3})*,(\d{3})", word):
        first, last = groups.groups()
        if last.startswith("0") or int(last) > 10 * int(first):
            raise argparse.ArgumentTypeError(
                f"write {word.replace(',', '')} for one catch, or [{word}] for one a year"
            )
    return _yearly(word)


def _project(args: argparse.Namespace) -> None:
    from clyde.models.base import Run
    from clyde.studies import named_fits, scenarios

    stock, known = options.stock_and_runs(args)
    found: Any = named_fits.find(args.run, known)
    if changes := options.changes(args):
        if not isinstance(found[0], Run):
            raise UserError(f"--set can change a named run, but not {args.run}.")
        found = [run.with_changes(**changes) for run in found]
    names = "f f_multiplier catch cap years shift escape survival start first_catch first_f"
    names += " recruitment out jobs scheduler"
    asked = {name: getattr(args, name) for name in names.split()}
    with warnings.catch_warnings(action="ignore", category=scenarios.ForecastWarning):
        print(made := scenarios.project(found, stock, **asked, **options.sampling(args)))
    files = [*scenarios.FILES, scenarios._FILE] if hasattr(made, "forecasts") else scenarios.FILES
    print("", *(f"Wrote {args.out / name}" for name in files), sep="\n")
