"""`clyde import`."""

import argparse
import functools
from pathlib import Path

from clyde.errors import UserError


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "turn ICES Lowestoft or SAM files into a stock folder"
    add = commands.add_parser("import", help=summary, description=summary).add_argument
    add("format", choices=["lowestoft"], help="the format of the files")
    add("source", metavar="SOURCE", type=Path, help="the folder holding them")
    add("destination", metavar="DEST", type=Path, help="a new or empty folder")
    add("--name", help="the stock's name (default: that of SOURCE)")
    add("--years", nargs=2, type=int, metavar=("FIRST", "LAST"), help="years to keep")
    add("--oldest-age", type=int, metavar="AGE", help="oldest age to model (default: the last)")
    add("--plus-group", action=argparse.BooleanOptionalAction, help="it holds all older fish")
    add("--mean-f", nargs=2, type=int, metavar=("FIRST", "LAST"), help="ages of mean F")
    add(
        "--biology",
        type=Path,
        metavar="TABLE",
        help="a table by year and age of stock_weight, maturity or natural_mortality "
        "(or stock_wt, mat, m), for those that SOURCE lacks",
    )
    repeated = functools.partial(add, action="append", default=[])
    roles = "say what a file holds, as in maturity=ogive.txt; may be repeated"
    repeated("--file", type=_pair, metavar="ROLE=PATH", help=roles)
    units = "numbers=fish|thousands|millions, weights=kg|g or totals=t|kg|kt; or a role's unit"
    repeated("--unit", type=_pair, metavar="WHAT=UNIT", help=units)
    repeated("--skip-file", metavar="NAME", help="may be repeated")
    repeated("--skip-survey", metavar="NAME", help="may be repeated")
    commands.choices["import"].set_defaults(handler=_import)


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"'{text}' is not ROLE=PATH or WHAT=UNIT")
    return name, value


def _import(arguments: argparse.Namespace) -> None:
    from clyde.other_stocks.lowestoft.convert import import_lowestoft
    from clyde.readers import Findings
    from clyde.readers.folder.inventory import describe

    for flag, pairs in (("--file", arguments.file), ("--unit", arguments.unit)):
        for name, value in pairs:
            if dict(pairs)[name] != value:
                rest = ", and put the other survey files in SOURCE" if name == "surveys" else ""
                raise UserError(f"{flag} {name} is given twice. Give it once{rest}.")
    found = Findings()
    stock = import_lowestoft(
        arguments.source,
        arguments.destination,
        name=arguments.name,
        years=arguments.years and tuple(arguments.years),
        oldest_age=arguments.oldest_age,
        plus_group=arguments.plus_group,
        mean_f_ages=arguments.mean_f and tuple(arguments.mean_f),
        biology=arguments.biology,
        files=dict(arguments.file),
        units=dict(arguments.unit),
        skip_files=arguments.skip_file,
        skip_surveys=arguments.skip_survey,
        findings=found,
    )
    print(describe(stock), "", "Assumed, derived or left out:", sep="\n")
    for note in found.notes:
        print(f"  {note}")
    print(f"\nWrote {arguments.destination}. Its README.md keeps this list.")
    print(f"Its stock.toml has the starting settings. Next: clyde assess {arguments.destination}")
