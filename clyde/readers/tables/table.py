"""One table, from CSV or .xlsx as people save them, to a checked data frame."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from clyde.errors import UserError, unknown
from clyde.readers.findings import Findings
from clyde.readers.tables.body import Body, text
from clyde.readers.tables.cells import MAX_BYTES, Cell, Grid, read_grid
from clyde.readers.tables.footnotes import unmarked

AGE = re.compile(r"(?:age|a|x)?_?(\d{1,9})(?:_0)?(?:_?(\+|plus|_gp))?")
# An age or year under a spreadsheet's number format. `2.000` could be either, so is neither.
_FORMATTED = re.compile(r"\d+([.,]\d+)?[eE][+-]\d\d?|\d+[.,](?!000$)0+")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
REMARKS = re.compile(r"(note|comment|remark|source)s?")


def read_table(
    path: str | Path,
    columns: Mapping[str, type],
    *,
    optional: Collection[str] = (),
    signed: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
    ages: bool = False,
    ignore_others: bool = False,
    findings: Findings | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read the named columns. The index is the row number a spreadsheet shows.

    `columns` maps each heading to `float` (NaN if missing), `str` ("" if missing) or `int`
    (never missing). Case, spaces and a bracketed unit in a heading do not matter; `aliases` maps
    other headings to these. `optional` columns may be absent, from the result too. Only `signed`
    ones may be negative. With `ages`, headings such as `3`, `Age 3` and `3+` become float columns
    labelled 3. Any other column is a problem unless `ignore_others`. `attrs["units"]` holds the
    bracketed units and `attrs["plus_age"]` the age marked `+`, if any.

    All problems are raised as one UserError. If `findings` is given, those in single cells are
    added to it instead, and the frame holds what could be read.
    """
    path, found = Path(path), findings or Findings()
    names = {fold(name): name for name in columns}
    names |= {fold(alias): name for alias, name in (aliases or {}).items()}

    def score(row: Sequence[Cell]) -> int:
        headings = [split_unit(cell)[0] for cell in row]
        named = sum(heading in names for heading in headings)
        return named + (ages and named > 0 and any(map(AGE.fullmatch, headings)))

    grid = read_grid(path, score, max_bytes)
    required = [name for name in columns if name not in optional]
    if not grid.rows or not score(grid.rows[grid.header]):
        expected = ", ".join([*columns, *(["and one for each age"] if ages else [])])
        raise UserError(f"{path.name}: found no row of headings. Expected: {expected}.")
    places, attrs = _places(path.name, grid, found, names, ages, ignore_others)
    for name in required:
        if name not in places:
            found.problem(path.name, f"no column is headed '{name}'. Add it.", grid.header + 1)
    kinds = {name: columns.get(name, float) for name in places}
    frame = Body(path.name, grid, found, places).values(kinds, signed)
    if any(name not in places for name in required):
        frame = pd.DataFrame(columns=list(dict.fromkeys([*required, *places])))
    frame.attrs = dict(attrs.items())
    if findings is None:
        found.raise_problems()
    return frame


@lru_cache(maxsize=1024)  # the search for headings meets each cell many times
def fold(name: str) -> str:
    """A name with the differences that do not matter removed: case, spaces and hyphens."""
    name = unicodedata.normalize("NFKC", name).strip().lstrip("'")
    return re.sub(r"[\s_.\-]+", "_", name.casefold())


@lru_cache(maxsize=1024, typed=True)
def split_unit(cell: Cell) -> tuple[str, str | None]:
    """The folded name without its footnote marks, and the unit in brackets after it."""
    name = unmarked(text(cell)[:200])
    if _FORMATTED.fullmatch(name):
        name = text(float(name.replace(",", ".")))
    unit = _UNIT.search(name)
    return (fold(unmarked(name[: unit.start()])), unit[1].strip()) if unit else (fold(name), None)


def unknown_column(heading: str, known: Iterable[str]) -> str:
    return unknown("column", heading[:60], known) + " Remarks go in a column headed 'notes'."


def _places(
    file: str,
    grid: Grid,
    found: Findings,
    names: Mapping[str, str],
    ages: bool,
    ignore_others: bool,
) -> tuple[dict[Any, int], dict[str, Any]]:
    """Where each wanted column is, and what the headings say besides their names."""
    places: dict[Any, int] = {}
    attrs: dict[str, Any] = {"units": {}, "plus_age": None}
    row = grid.header + 1
    for place, cell in enumerate(grid.rows[grid.header]):
        heading, unit = split_unit(cell)
        name: str | int | None = names.get(heading) or names.get(fold(text(cell)))  # km²
        if name is None and ages and (age := AGE.fullmatch(heading)):
            name = int(age[1])
            if age[2] and attrs["plus_age"] is None:
                attrs["plus_age"] = name
        if name is None:
            if heading and not ignore_others and not REMARKS.fullmatch(heading):
                found.problem(file, unknown_column(text(cell), names.values()), row)
        elif name in places:
            found.problem(file, "this heading is repeated. Keep one.", row, name)
        else:
            places[name] = place
            if unit:
                attrs["units"][name] = unit
    return places, attrs
