"""`clyde length-based`: an assessment from survey lengths and total catches."""

import argparse
from pathlib import Path

from clyde.cli.options import parse_setting, sampling


def register(commands: argparse._SubParsersAction) -> None:
    summary = "assess a stock from a survey's lengths and total landings and discards"
    parser = commands.add_parser("length-based", help=summary, description=summary)
    parser.set_defaults(handler=_length_based)
    add = parser.add_argument
    add("lengths", type=Path, metavar="LENGTHS", help="a table of year, length (cm) and number")
    add("years", type=Path, metavar="YEARS", help="a table of year, landings, discards and swept")
    species = ["cod", "haddock", "whiting"]
    add("--species", required=True, choices=species, help="whose priors to start from")
    weight = "weight (g) = A * length (cm)^B"
    add("--length-weight", required=True, nargs=2, type=float, metavar=("A", "B"), help=weight)
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting")
    add("--out", type=Path, metavar="DIR", help="a folder for the results")
    add("--draft", action="store_true", help="short chains, for a first look")
    add("--seed", type=int)
    add("--engine", help="auto, cmdstan or embedded")


def _length_based(options: argparse.Namespace) -> None:
    from clyde.companions.length_based import LengthBased, plan, read_length_data, results
    from clyde.fitting import complete
    from clyde.results import guard

    changes = dict(map(parse_setting, options.set))
    model = LengthBased(species=options.species).with_changes(**changes)
    inputs = read_length_data(options.lengths, options.years, tuple(options.length_weight))
    ready = plan(inputs, model, **sampling(options))
    mark = "about.csv", "program,length_based"
    place = guard.claim(options.out, results.FILES, mark) if options.out else None
    (fit,) = complete([ready])
    print(f"{fit.label}\n\n{results.by_year(fit).to_string()}")
    if place:
        with place.writing() as new:
            results.write(fit, new)
        print(f"\nResults are in {place.folder}")
