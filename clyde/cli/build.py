"""`clyde build` and `clyde init`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clyde.fits import Fit
    from clyde.fitting import Plan
    from clyde.publishing.build import Built, Options


def register(commands: argparse._SubParsersAction) -> None:
    build = commands.add_parser("build", help="fit what is not cached and write the report")
    add_report_options(build, "_build; with --only, _build/part")
    add = build.add_argument
    add("--only", nargs="+", default=[], metavar="CHAPTER", help="build just these chapters")
    add("--strict", action="store_true", help="exit with status 1 if a conclusion is overturned")
    add("--fresh", action="store_true", help="run even the unchanged chapters")
    build.set_defaults(handler=_build)

    init = commands.add_parser("init", help="copy an editable project, or start a stock folder")
    add = init.add_argument
    add("folder", type=Path, metavar="DIR", help="a new or empty folder")
    add("--blank-stock", action="store_true", help="write a commented, empty stock folder instead")
    init.set_defaults(handler=_init)


def at_least(least: int) -> Callable[[str], int]:
    def count(word: str) -> int:
        if not word.isdecimal() or int(word) < least:
            raise argparse.ArgumentTypeError(f"'{word}' is not a whole number of at least {least}")
        return int(word)

    return count


def add_report_options(parser: argparse.ArgumentParser, out: str) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help=f"where to write (default: {out})")
    add("--draft", action="store_true", help="short chains; marks every page")
    add("--no-pdf", action="store_true", help="leave out the PDF")
    add("--jobs", type=at_least(1), metavar="N", help="cores to use (default: all)")
    add("--engine", choices=["embedded", "cmdstan", "auto"], help="default: embedded")
    add("--scheduler", metavar="ADDRESS", help="send the fits to a Dask cluster")


def report_options(args: argparse.Namespace, out: Path) -> Options:
    from clyde.publishing.build import Options

    return Options(
        args.out or out, args.draft, args.engine, args.jobs, not args.no_pdf, args.scheduler
    )


def fit_for_report(runs: Iterable[Any], args: argparse.Namespace) -> list[Fit]:
    from clyde.fitting import fit_many

    return fit_many(
        list(runs), jobs=args.jobs, engine=args.engine, draft=args.draft, scheduler=args.scheduler
    )


def print_outcome(built: Built, draft: bool = False) -> None:
    doubt = "A draft's chains are too short to confirm" if draft else "The fits no longer support"
    for path in built.files:
        print(f"Wrote {path}" if built.changed else f"{path} is up to date")
    for heading, lines in (
        ("Python warned while these chapters ran:", built.warnings),
        (f"{doubt} these conclusions, which the pages flag:", built.overturned),
    ):
        if lines:
            print("", heading, *(f"  {line}" for line in lines), sep="\n")


def _build(args: argparse.Namespace) -> int:
    from clyde.publishing import build

    book = build.project_book(args.only)
    options = report_options(args, build.default_out("part" if args.only else ""))
    options = replace(options, fresh=args.fresh)
    if args.only:  # a few chapters fit what they need as they go
        built = build.build(book, options, list)
    elif build._early_parts(book):
        built = build.build(book, options, lambda: _fit_all(args, True), None, lambda: _first(args))
    else:
        built = build.build(book, options, lambda: _fit_all(args, False))
    print_outcome(built, args.draft)
    return 1 if args.strict and built.overturned else 0


def _first(args: argparse.Namespace) -> list[Plan]:
    """Make the first chapters' fits, and give the plans of all the runs that the report shows."""
    from clyde import fitting, runs
    from clyde.sampling import pool, progress

    first, later = runs._shown(fitting.load_stock())
    plans = fitting.plan([*first, *later], engine=args.engine, draft=args.draft)
    with progress.display() as shown:  # so that the time left covers the later fits too
        pool._expect(pool._missing(each.job for each in plans), args.jobs or pool.cores(), shown)
    pool.complete([each.job for each in plans[: len(first)]], args.jobs, args.scheduler)
    return sorted(plans, key=lambda each: each.run.name != "base")  # which leads the workbook


def _fit_all(args: argparse.Namespace, only_shown: bool) -> list[Fit]:
    from clyde import fitting
    from clyde.cli import all_runs
    from clyde.sampling import pool
    from clyde.studies import review

    sampling = {"engine": args.engine, "draft": args.draft}
    if only_shown:
        plans = _first(args)
    else:  # an older project's chapters are as old as its Stan programs, and ask for no newer run
        plans = fitting._possible(every := all_runs(), **sampling)
        if left_out := len(every) - len(plans):
            print(f"Leaving out {left_out} runs that need newer Stan programs.")
        pool.complete([each.job for each in plans], args.jobs, args.scheduler)
    refits = []
    if any(each.run.name == "integrated" for each in plans):
        # Now, so that two chapters do not each start workers for them.
        refits = fitting.plan(review._refits(fitting.load_stock(), **sampling), **sampling)
    pool.complete([each.job for each in (*plans, *refits)], args.jobs, args.scheduler)
    return [each.result() for each in plans]


def _init(args: argparse.Namespace) -> None:
    from clyde.publishing import project
    from clyde.readers import write_blank_stock

    folder = args.folder
    if args.blank_stock:
        write_blank_stock(folder)
        print(f"Wrote a blank stock. Fill in its files, then run: clyde check {folder}")
    else:
        project.copy(folder)
        print(f"Copied the book, data and models. Edit them, then in {folder} run: clyde build")
