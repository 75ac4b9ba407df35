"""`clyde flemish-cap` and `clyde west-of-scotland`: two cod assessments on any stock folder."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import clyde
from clyde.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from clyde.models.base import Run
    from clyde.results.guard import Destination


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "fit NAFO's Flemish Cap model, and give limits, projections and risks"
    flemish = commands.add_parser("flemish-cap", help=summary, description=summary)
    flemish.set_defaults(handler=_flemish_cap)
    add = flemish.add_argument
    add("--b-lim-year", type=int, required=True, metavar="YEAR", help="its SSB is Blim")
    add("--interim-catch", type=float, metavar="T", help="next year's (default: status quo F)")
    add("--catch", type=float, nargs="+", default=[], metavar="T", help="catches to project")

    summary = "fit the West of Scotland model with free and with flat-topped selectivity"
    west = commands.add_parser("west-of-scotland", help=summary, description=summary)
    west.set_defaults(handler=_west_of_scotland)
    add = west.add_argument
    add("--baseline-year", type=int, metavar="YEAR", help="SSB is set against it (default: first)")

    for parser in (flemish, west):
        parser.add_argument("stock", metavar="DIR", help="a stock folder")
        parser.add_argument("--out", type=Path, metavar="DIR", help="a folder for the results")
        parser.add_argument("--seed", type=int)
        parser.add_argument("--engine", help="auto, cmdstan or embedded")


def _flemish_cap(options: argparse.Namespace) -> None:
    from clyde.companions.flemish_cap import advice
    from clyde.companions.flemish_cap.model import FLEMISH_CAP
    from clyde.companions.presentation import intervals

    stock = clyde.load_stock(options.stock)
    _require_year("--b-lim-year", options.b_lim_year, stock)
    advice.require_catches(options.interim_catch, *options.catch)
    place = _claim(options.out, [FLEMISH_CAP], ["limits", "projections"])
    fit = clyde.fit(FLEMISH_CAP, stock, seed=options.seed, engine=options.engine)
    points = advice.limits(fit, options.b_lim_year)
    future = advice.project(fit, points, options.interim_catch, options.catch)
    tables = {"limits": intervals(points), "projections": advice.risks(future, points)}
    _report([fit], tables, place)


def _west_of_scotland(options: argparse.Namespace) -> None:
    import pandas as pd

    from clyde.companions.presentation import intervals
    from clyde.companions.west_of_scotland import RUNS, contrast

    stock = clyde.load_stock(options.stock)
    _require_year("--baseline-year", options.baseline_year, stock)
    place = _claim(options.out, RUNS, ["contrast"])
    fits = clyde.fit_many([(run, stock) for run in RUNS], seed=options.seed, engine=options.engine)
    year, baseline = contrast.last_catch_year(fits[0]), options.baseline_year
    if baseline is None:
        baseline = int(fits[0].observed.year[0])
    cases = {(fit.name, year): intervals(contrast.status(fit, year, baseline)) for fit in fits}
    _report(fits, {"contrast": pd.concat(cases, names=["run", "year"])}, place)


def _require_year(option: str, year: int | None, stock: clyde.Stock) -> None:
    first, last = stock.data.year.values[[0, -1]]
    if year is not None and not first <= year <= last:
        raise UserError(f"{option} is {year}, but {stock.name} covers {first} to {last}.")


def _claim(out: Path | None, runs: Sequence[Run], tables: Sequence[str]) -> Destination | None:
    from clyde.results import guard

    files = [f"{table}.csv" for table in tables]
    mark = files[0], "lower,median,upper,caveats"
    return guard.claim(out, [*files, *(run.name for run in runs)], mark) if out else None


def _report(
    fits: Sequence[clyde.Fit], tables: Mapping[str, pd.DataFrame], place: Destination | None
) -> None:
    from clyde.report import text
    from clyde.results import files, spreadsheets

    for fit in fits:
        print(f"{fit.label}: {fit.provenance['stock']}")
    for note in fits[0].unused:
        print(f"Not used: {note}")
    for table in tables.values():
        shown = table.drop(columns=table.filter(regex="_(lower|upper)$").columns)
        print("\n" + shown.to_string(float_format=text.number, na_rep=""))
    if place:
        caveats = "; ".join(dict.fromkeys(caveat for fit in fits for caveat in fit.caveats))
        with place.writing() as new:
            for name, table in tables.items():
                marked = table.reset_index().assign(caveats=caveats)
                spreadsheets.write_csv(marked, new / f"{name}.csv")
            for fit in fits:
                files.write(fit, new / fit.name, save=True)
        print(f"\nResults are in {place.folder}")
