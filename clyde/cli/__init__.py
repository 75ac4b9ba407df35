"""The `clyde` command. Each module here parses the arguments of a few subcommands."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import TYPE_CHECKING

from clyde.errors import UserError

if TYPE_CHECKING:
    from clyde.models.base import Run
    from clyde.stock import Stock

# These two lists are the only way from the core to companions/ and other_stocks/.
_COMMANDS = (
    "cli.build",
    "cli.fit",
    "cli.compare",
    "cli.project",
    "cli.profile",
    "cli.stock",
    "other_stocks.commands.importing",
    "other_stocks.commands.assess",
    "cli.selftest",
    "cli.cache",
    "cli.benchmark",
    "companions.commands._fetch",
    "companions.commands.cod",
    "companions.commands.survey",
    "companions.commands.length",
)
_COMPANIONS = ("companions.flemish_cap", "companions.west_of_scotland")


def _companion_runs() -> list["Run"]:
    return [run for name in _COMPANIONS for run in import_module(f"clyde.{name}").RUNS]


def named_runs(stock: "Stock | None" = None) -> dict[str, "Run"]:
    """The Clyde runs and the companions' runs. The peels follow `stock`, or the Clyde data."""
    import clyde

    runs = clyde.runs.known(stock or clyde.load_stock())
    return runs | {run.name: run for run in _companion_runs()}


def all_runs() -> list["Run"]:
    """Every run whose data ship with the project."""
    return [run for run in named_runs().values() if run.stock]


def parser() -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        prog="clyde", description="An independent reproduction of the Clyde cod assessment."
    )
    made.add_argument("--version", action="version", version=metadata.version("clyde-cod"))
    commands = made.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"clyde.{name}").register(commands)
    return made


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # a Windows code page lacks many characters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    options = parser().parse_args(arguments)
    try:
        return options.handler(options) or 0
    except UserError as error:
        print(f"clyde: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        if not error.filename:
            raise
        print(f"clyde: {error.filename}: {error.strerror}.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("clyde: interrupted. Finished fits are kept.", file=sys.stderr)
        return 130
