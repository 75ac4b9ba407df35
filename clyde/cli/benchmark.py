"""`clyde benchmark`."""

import argparse
from pathlib import Path

from clyde.cli.build import at_least


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("benchmark", help="time the sampler against CmdStan's defaults")
    parser.add_argument(
        "--seeds",
        type=at_least(1),
        default=1,
        metavar="N",
        help="seeds of the baseline and of our fits (default: 1)",
    )
    parser.add_argument("--engine", default="embedded", metavar="E", help="the engine to time")
    parser.add_argument(
        "--book",
        type=Path,
        metavar="DIR",
        help="also time the whole book, and keep it and its cache in this new folder",
    )
    parser.set_defaults(handler=_benchmark)


def _benchmark(args: argparse.Namespace) -> None:
    from clyde.studies import benchmark

    for line in benchmark.report(args.seeds, args.engine, args.book):
        print(line, flush=True)
