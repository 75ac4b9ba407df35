"""One table, from CSV or .xlsx as people save them, to a checked data frame."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from clyde.errors import UserError, unknown
from clyde.readers.findings import Findings
from clyde.readers.tables.body import Body, text
from clyde.readers.tables.cells import MAX_BYTES, Cell, read_grid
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
    if not grid.rows or not score(grid.rows[grid.header]):
        expected = ", ".join([*columns, *(["and one for each age"] if ages else [])])
        raise UserError(f"{path.name}: found no row of headings. Expected: {expected}.")
    problem = partial(found.problem, path.name, row=grid.header + 1)
    places: dict[Any, int] = {}
    units: dict[Any, str] = {}
    plus_ages: list[int] = []
    for place, cell in enumerate(grid.rows[grid.header]):
        heading, unit = split_unit(cell)
        name: str | int | None = names.get(heading) or names.get(fold(text(cell)))  # km²
        if name is None and ages and (age := AGE.fullmatch(heading)):
            name = int(age[1])
            plus_ages += [name] if age[2] else []
        if name in places:
            problem("this heading is repeated. Keep one.", column=name)
        elif name is not None:
            places[name] = place
            units |= {name: unit} if unit else {}
        elif heading and not ignore_others and not REMARKS.fullmatch(heading):
            problem(unknown_column(text(cell), names.values()))
    required = [name for name in columns if name not in optional]
    for name in (lacking := [name for name in required if name not in places]):
        problem(f"no column is headed '{name}'. Add it.")
    kinds = {name: columns.get(name, float) for name in places}
    frame = Body(path.name, grid, found, places).values(kinds, signed)
    if lacking:
        frame = pd.DataFrame(columns=list(dict.fromkeys([*required, *places])))
    frame.attrs = {"units": units, "plus_age": next(iter(plus_ages), None)}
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
