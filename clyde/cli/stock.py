"""`clyde check`."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from clyde.cli import _companion_runs
from clyde.errors import UserError, unknown

if TYPE_CHECKING:
    from clyde.models.base import Model, Prepared
    from clyde.readers import Findings
    from clyde.stock import Stock

_FEW_YEARS = 5


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "check a stock folder and show what it holds"
    check = commands.add_parser("check", help=summary, description=summary)
    check.add_argument("folder", metavar="DIR", type=Path, help="the folder holding stock.toml")
    check.set_defaults(handler=_check)


def _check(arguments: argparse.Namespace) -> None:
    from clyde.readers import Findings, read_stock
    from clyde.readers.folder.inventory import describe

    found = Findings()
    models = _check_model_settings(arguments.folder, found)
    try:
        stock = read_stock(arguments.folder, found)
        prepared = _try_models(stock, models, found)
        found.raise_problems()
    finally:
        # Notes depend on how the files were saved. What was understood must not.
        doubts = set(found.doubts)
        for note in sorted(found.notes, key=doubts.__contains__):
            print(f"{'doubt' if note in doubts else 'note'}: {note}", file=sys.stderr)
    print(describe(stock))
    for heading, lines in (
        ("Assumed:", [*stock.assumptions, *(prepared.caveats if prepared else ())]),
        ("Not used by the default fit:", prepared.unused if prepared else ()),
    ):
        if lines:
            print("", heading, *(f"  {line}" for line in lines), sep="\n")
    counted = "1 doubt" if len(doubts) == 1 else f"{len(doubts)} doubts"
    doubtful = f"The folder can be read, but has {counted} to look into."
    print("", doubtful if doubts else "No problems found.", sep="\n")


def _check_model_settings(folder: Path, found: "Findings") -> dict[str, "Model"]:
    """The readers do not know the models, so the `[model.*]` tables are checked here."""
    from clyde import runs
    from clyde.models.settings import checked
    from clyde.readers import Findings
    from clyde.readers.folder.description import FILE, read_description

    settings = read_description(folder, Findings()).settings
    known = [runs.BASE, runs.SPM]
    if set(settings) - {run.model.program for run in known}:
        known += _companion_runs()
    models = {run.model.program: run.model for run in reversed(known)}
    for program, table in settings.items():
        if program not in models:
            found.problem(FILE, unknown("model", program, models))
            continue
        for name, value in table.items():
            try:
                checked(type(models[program]), {name: value})
            except UserError as error:
                found.problem(f"{FILE}, [model.{program}]", str(error))
    return models


def _try_models(
    stock: "Stock", models: Mapping[str, "Model"], found: "Findings"
) -> "Prepared | None":
    """Prepare the default fit, which is returned, and that of every model with settings."""
    from clyde import runs
    from clyde.readers.findings import spans
    from clyde.readers.folder.description import FILE

    if "creel_landings" in stock.data:
        gaps = stock.data.year[stock.data.creel_landings.isnull()].values
        if gaps.size:
            message = "A run with creels ends at the last value, and needs every year until then."
            found.doubt("creel_landings", f"no value for {spans(gaps)}. {message}")
    default, prepared = runs.for_stock(stock).model, None
    for program in dict.fromkeys([default.program, *stock.settings]):
        outcome = _prepared(models[program], stock)
        if not isinstance(outcome, str):
            prepared = outcome if program == default.program else prepared
        elif fault := _faulty_setting(models[program], stock):
            found.problem(f"{FILE}, [model.{program}]", fault)
        else:  # a sound folder may be unfinished, or meant for another model
            found.doubt(f"the {program} model would stop", outcome)
    return prepared


def _faulty_setting(model: "Model", stock: "Stock") -> str | None:
    """What stops the model with the stock's settings, unless the data alone stop it so."""
    table = dict(stock.settings.get(model.program, {}))
    if stock.data.sizes["year"] < _FEW_YEARS:  # then a shortage of years is the data's fault
        table.pop("last_year", None)
    error = _prepared(model, replace(stock, settings={model.program: table}))
    without = _prepared(model, replace(stock, settings={}))
    return error if isinstance(error, str) and error != without else None


def _prepared(model: "Model", stock: "Stock") -> "Prepared | str":
    try:
        model = model.resolved(stock)
        return model.prepare(model.seen(stock))
    except UserError as error:
        return str(error)
