"""`clyde benchmark`."""

import argparse
from pathlib import Path

from clyde.cli.build import at_least


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("benchmark", help="time the sampler against CmdStan's defaults")
    add = parser.add_argument
    seeds = "seeds of the baseline and of our fits (default: 1)"
    add("--seeds", type=at_least(1), default=1, metavar="N", help=seeds)
    add("--engine", default="embedded", metavar="E", help="the engine to time")
    book = "also time the whole book, and keep it and its cache in this new folder"
    add("--book", type=Path, metavar="DIR", help=book)
    parser.set_defaults(handler=_benchmark)


def _benchmark(args: argparse.Namespace) -> None:
    from clyde.studies import benchmark

    for line in benchmark.report(args.seeds, args.engine, args.book):
        print(line, flush=True)
