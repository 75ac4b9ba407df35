"""`clyde build` and `clyde init`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from clyde.report.build import Built, Options


def register(commands: argparse._SubParsersAction) -> None:
    build = commands.add_parser("build", help="fit what is not cached and write the report")
    add_report_options(build, "_build in the project")
    build.add_argument(
        "--only", nargs="+", default=[], metavar="CHAPTER", help="build just these chapters"
    )
    build.set_defaults(handler=_build)


def add_report_options(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"where to write (default: {out})")
    parser.add_argument("--draft", action="store_true", help="short chains; marks every page")
    parser.add_argument("--no-pdf", action="store_true", help="leave out the PDF")
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument("--engine", choices=["auto", "embedded", "cmdstan"], help="Stan engine")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the fits to a Dask cluster")


def report_options(args: argparse.Namespace, out: Path) -> Options:
    from clyde.report.build import Options

    return Options(args.out or out, args.draft, args.engine, args.jobs, not args.no_pdf)


def print_outcome(built: Built) -> None:
    for path in built.files:
        print(f"Wrote {path}")
    for heading, lines in (
        ("Python warned while these chapters ran:", built.warnings),
        ("The fits no longer support these conclusions, which the pages flag:", built.overturned),
    ):
        if lines:
            print("", heading, *(f"  {line}" for line in lines), sep="\n")


def _build(args: argparse.Namespace) -> None:
    from clyde.report import build

    book = build.project_book(args.only)
    options = report_options(args, Path("_build"))
    with build.workspace(options) as work:
        print("Running the chapters", flush=True)
        print_outcome(build.publish(book, work, options))
