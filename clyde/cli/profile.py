"""`clyde profile`."""

import argparse
import re
from typing import Any

from clyde.cli import options
from clyde.errors import UserError

_BETWEEN_VALUES = re.compile(r",(?![^\[]*\])")  # a comma outside brackets


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("profile", help="show results and fit across a setting's values")
    parser.add_argument("run", metavar="RUN", help="see `clyde runs`")
    setting = "KEY=A,B,C names the values; any other --set holds for them all"
    options.add_run_options(parser, "_build/profile", setting)
    parser.set_defaults(handler=_profile)


def _profile(args: argparse.Namespace) -> None:
    from clyde.report.tables import profile
    from clyde.results import guard
    from clyde.studies import named_fits

    stock, known = options.stock_and_runs(args)
    group = named_fits.named(args.run, known)
    setting, values, fixed = _settings(args.set)
    for run in group:
        out = args.out / run.name if group[1:] else args.out
        run = run.with_changes(**fixed) if fixed else run
        chosen = named_fits.across(run, setting, values, known, stock)
        batch = named_fits.Batch([(each, stock) for each in chosen], **options.sampling(args))
        place = guard.claim(out, profile.FILES, (profile.FILES[0], "setting,value,run"))

        found = profile.Profile(batch.fits(args.jobs, args.scheduler), setting)
        with place.writing() as folder:
            found.write(folder)
        print(f"Profile of {run.name} over {setting}", found, sep="\n\n")
        print("", *(f"Wrote {out / name}" for name in profile.FILES), sep="\n")


def _settings(texts: list[str]) -> tuple[str, list[Any], dict[str, Any]]:
    """The one setting that has several values, those values, and the other settings."""
    given = {}
    for text in texts:
        words = _BETWEEN_VALUES.split(text.partition("=")[2])
        given[options.parse_setting(text)[0]] = [options.parse_value(w.strip()) for w in words]
    varied = [key for key, values in given.items() if len(values) > 1]
    if len(varied) != 1:
        raise UserError(
            "give exactly one setting two or more values, as in --set f_max=1.5,2,3. Put a value "
            "that is itself a list in brackets."
        )
    values = given.pop(varied[0])
    return varied[0], values, {key: only for key, (only,) in given.items()}
