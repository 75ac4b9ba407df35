"""A folder of Lowestoft or SAM files to a stock folder, with a note of every assumption."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clyde.errors import UserError, unknown
from clyde.other_stocks.lowestoft import catches
from clyde.other_stocks.lowestoft.biology import biology as filled_biology
from clyde.other_stocks.lowestoft.biology import read_biology
from clyde.other_stocks.lowestoft.catches import Tables
from clyde.other_stocks.lowestoft.names import measure
from clyde.other_stocks.lowestoft.parse import AgeTable, SurveyIndex
from clyde.other_stocks.lowestoft.roles import STRAY, read_folder
from clyde.other_stocks.lowestoft.surveys import survey_data
from clyde.other_stocks.lowestoft.units import standardised
from clyde.readers.findings import Findings, spans
from clyde.readers.folder.assembly import read_stock
from clyde.readers.folder.description import FILE
from clyde.readers.folder.writer import require_empty, stock_files, write_files
from clyde.stock import Stock

# Where an assessor would start, the same for every stock. docs/other-stocks.md gives the evidence.
STARTING_SETTINGS: dict[str, Any] = {
    "selectivity": "logistic",
    "selectivity_drift": [0.3, 0.1],
    "recruitment": "random_walk",
    "yield_weights": "catch",
}


def import_lowestoft(
    source: str | Path,
    destination: str | Path,
    *,
    name: str | None = None,
    years: tuple[int, int] | None = None,
    oldest_age: int | None = None,
    plus_group: bool | None = None,
    mean_f_ages: tuple[int, int] | None = None,
    biology: str | Path | None = None,
    files: Mapping[str, str | Path] | None = None,
    units: Mapping[str, str] | None = None,
    skip_files: Collection[str] = (),
    skip_surveys: Collection[str] = (),
    findings: Findings | None = None,
) -> Stock:
    """Write a new stock folder and return its stock. Nothing is written if there is a problem.

    `biology` is a table with a row per year and age, for stock weights, maturity or natural
    mortality that the source lacks. `files` gives the path for a role that cannot be told from a
    file's name or title, and `units` the unit of a role or of all "numbers", "weights" or "totals".
    What was assumed goes to `findings.notes` and the stock's `assumptions`.
    """
    source, destination, found = Path(source), Path(destination), findings or Findings()
    require_empty(destination)
    earlier_notes = len(found.notes)
    chosen = {role: Path(path) for role, path in (files or {}).items()}
    tables, surveys = read_folder(source, chosen, found, skip_files)
    if biology:
        tables = read_biology(Path(biology), tables, found) | tables
    for skipped in dict.fromkeys(skip_surveys):
        if skipped not in (names := [survey.name for survey in surveys]):
            raise UserError(unknown("survey", skipped, names))
        found.note(surveys.pop(names.index(skipped)).file, f"{skipped} is left out, as asked.")
    _check(tables, found)
    tables = standardised(tables, units or {}, found)
    catch = _catch(tables)
    ages = catch.ages
    kept = _years(tables, surveys, years, found)

    oldest_age = ages[-1] if oldest_age is None else oldest_age
    if plus_group is None:
        plus_group = True
        if not catch.plus_marked:
            found.note(FILE, f"age {oldest_age} is assumed to be a plus group.")
    if plus_group and oldest_age < ages[-1]:
        message = f"ages {oldest_age} to {ages[-1]} are pooled, at their mean weight and maturity."
        found.note(FILE, message)
    data = survey_data(surveys, kept, ages, oldest_age if plus_group else None, found)
    data = data.assign_coords(fleet=["All fleets"]).assign(_fishery(tables, kept, ages, found))
    if mean_f_ages is None:
        mean_f_ages = _most_caught_ages(data, oldest_age)
        message = "mean F is assumed to cover ages {} to {}, which give the most catch by weight."
        found.note(FILE, message.format(*mean_f_ages))

    stock = Stock(
        name or source.resolve().name,
        data,
        oldest_age,
        plus_group,
        mean_f_ages,
        {"age_structured": STARTING_SETTINGS},
        assumptions=tuple(note for note in found.notes[earlier_notes:] if STRAY not in note),
    )
    texts = stock_files(stock)
    with tempfile.TemporaryDirectory() as trial:
        write_files(Path(trial), texts)
        try:
            stock = read_stock(trial, found)
        except UserError as error:
            raise UserError(f"The stock folder would not be valid. {error}") from None
    write_files(destination, texts | {"README.md": _readme(tables, surveys, found)})
    return stock


def _catch(tables: Tables) -> AgeTable:
    return tables.get("landings_at_age") or tables["catch_at_age"]


def _check(tables: Tables, found: Findings) -> None:
    """That the essential tables are there, and that all agree on the ages."""
    if not {"landings_at_age", "catch_at_age"} & set(tables):
        raise UserError(
            "Found no catch or landings numbers at age (such as cn.dat). "
            "Name the file with --file catch_at_age=PATH."
        )
    if "maturity" not in tables:
        raise UserError(
            "Found no maturity at age (such as mo.dat). "
            "Give it with --file maturity=PATH or --biology TABLE."
        )
    catch = _catch(tables)
    ages, landed = set(catch.ages), "landings_at_age" in tables
    for role, table in tables.items():
        held = set(table.ages)
        # The old ages may never be discarded, and be left off those files.
        short = role.startswith("discards") and landed and not table.plus_marked
        if measure(role) == "totals":
            if (table.values.nunique(axis=1) > 1).any():
                raise UserError(f"{table.file}: has values by age, but {role} has one a year.")
        elif (ages - held and not short) or (measure(role) == "numbers" and held - ages):
            raise UserError(
                f"{table.file}: holds ages {spans(held)}, but {catch.file} holds "
                f"{spans(ages)}. Make them match."
            )
        elif held - ages:
            found.note(table.file, f"age {spans(held - ages)} is left out: it has no catch.")


def _years(
    tables: Tables, surveys: list[SurveyIndex], asked: tuple[int, int] | None, found: Findings
) -> list[int]:
    """From the first catch that has biology, to the last catch or survey."""

    def held(series: Collection[AgeTable | SurveyIndex]) -> set[int]:
        return {int(year) for each in series for year in each.values.dropna(how="all").index}

    file = _catch(tables).file
    caught = held([t for role, t in tables.items() if measure(role) in ("numbers", "totals")])
    aged = held([t for role, t in tables.items() if measure(role) == "numbers"])
    if not aged:
        raise UserError(f"{file}: holds no values.")
    seen = caught | held(surveys)
    essential = ("stock_weight", "maturity", "natural_mortality")
    first = max(t.values.index[0] for role, t in tables.items() if role in essential)
    first, last = asked or (max(first, min(caught)), max(seen))
    seen = {year for year in seen if first <= year <= last}
    if not seen & aged:
        which = "asked for" if asked else "of the biology"
        raise UserError(f"{file}: holds {spans(aged)}, which the years {which} do not overlap.")
    if left := caught - seen:
        why = "as asked" if asked else "for lack of biology"
        found.note(file, f"{spans(left)} is left out, {why}.")
    return list(range(min(seen), max(seen) + 1))


def _fishery(tables: Tables, years: list[int], ages: list[int], found: Findings) -> dict[str, Any]:
    """The catches and the biology, as a Stock holds them."""
    aligned = {
        role: replace(t, values=t.values.reindex(years, columns=None if "total" in role else ages))
        for role, t in tables.items()
    }
    landings, discards = catches.numbers(aligned, found)
    biology = filled_biology(tables, landings, discards, found)
    variables: dict[str, Any] = {name: (("year", "age"), x.values) for name, x in biology.items()}
    products = {}
    for part, numbers in zip(catches.PARTS, (landings, discards), strict=True):
        cells = numbers.to_numpy()[:, None, :]
        variables[f"{part}_at_age"] = ("year", "fleet", "age"), cells, {"kind": "numbers"}
        weighed = (numbers * biology.get(f"{part}_weight", np.nan)).dropna(axis=1, how="all")
        products[part] = weighed.sum(axis=1, min_count=max(1, weighed.shape[1]))
    tonnes = catches.tonnes(aligned, pd.DataFrame(products), found)
    return variables | {part: (("year", "fleet"), tonnes[[part]].to_numpy()) for part in products}


def _most_caught_ages(data: xr.Dataset, oldest: int) -> tuple[int, int]:
    """The three neighbouring ages with the most catch by weight."""
    numbers = data.landings_at_age.fillna(0) + data.discards_at_age.fillna(0)
    weight = (numbers * data.stock_weight).sum(["year", "fleet"]).sel(age=slice(None, oldest))
    if weight.size < 3:
        return int(data.age[0]), oldest
    first = int(data.age[0]) + int(np.convolve(weight.values, np.ones(3), "valid").argmax())
    return first, first + 2


def _readme(tables: Tables, surveys: list[SurveyIndex], found: Findings) -> str:
    origins = [f"{table.file}: {role}" for role, table in tables.items()]
    origins += [f"{survey.file}: survey {survey.name}" for survey in surveys]
    sections = {"Files read": origins, "Assumed, derived or left out": found.notes}
    return "# Imported from Lowestoft files\n" + "".join(
        f"\n## {heading}\n\n" + "".join(f"    {line}\n" for line in lines)
        for heading, lines in sections.items()
    )
