"""Which file, or which sheet of a workbook, holds each table of a stock folder."""

import difflib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from clyde.errors import UserError
from clyde.readers.findings import Findings
from clyde.readers.tables.cells import sheet_titles
from clyde.readers.tables.table import fold

MAX_TABLE_BYTES = 20_000_000
_WORKBOOKS = (".xlsx", ".xlsm")
_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS)
_UNREAD = (".xls", ".ods", ".numbers")
_SAVE_AGAIN = "this format is not read. Save it as .xlsx or CSV."


class Source(NamedTuple):
    path: Path
    sheet: str | None = None

    def __str__(self) -> str:
        return self.path.name + (f", sheet '{self.sheet}'" if self.sheet else "")


def find_sources(
    folder: Path, tables: Collection[str], found: Findings, enough: set[str] | None = None
) -> dict[str, Source]:
    """If the tables in `enough` are all files, a workbook under another name is not read."""
    paths = [path for path in sorted(folder.iterdir()) if not path.is_dir()]
    paths = [path for path in paths if not path.name.startswith((".", "~"))]  # hidden and locks
    sources: dict[str, Source] = {}
    strays: list[Source] = []
    workbooks: dict[Path, list[str]] = {}
    for path in paths:
        name, suffix = fold(path.stem), path.suffix.lower()
        if suffix in _WORKBOOKS and (titles := _tables_in(path, tables, found)):
            workbooks[path] = titles
        elif suffix in _UNREAD:
            if not any(path.with_suffix(other).exists() for other in _SUFFIXES):
                (found.problem if name in tables else found.note)(path.name, _SAVE_AGAIN)
        elif suffix in _SUFFIXES and name in tables:
            _add(sources, name, Source(path), found)
        elif suffix in _SUFFIXES and suffix != ".txt":
            strays.append(Source(path))
    files = dict(sources)
    for path, titles in workbooks.items():
        titles = _sheets_to_read(path, titles, files, found)
        if titles and enough and enough <= files.keys() and fold(path.stem) not in tables:
            found.note(path.name, "not read: in format 1, the tables are the files beside it.")
            continue
        for title in titles:
            if fold(title) in tables:
                _add(sources, fold(title), Source(path, title), found)
            else:
                strays.append(Source(path, title))
    for stray in strays:
        nearest = difflib.get_close_matches(fold(stray.sheet or stray.path.stem), tables, 1, 0.85)
        if nearest and nearest[0] not in sources:
            name = nearest[0] + ("" if stray.sheet else stray.path.suffix.lower())
            found.problem(str(stray), f"unknown table. Rename it {name}.")
        else:
            found.note(str(stray), "not one of a stock folder's tables, so not read.")
    return sources


def _add(sources: dict[str, Source], name: str, source: Source, found: Findings) -> None:
    if sources.setdefault(name, source) != source:
        found.problem(str(source), f"the same table as {sources[name]}. Keep one.")


def _tables_in(path: Path, tables: Collection[str], found: Findings) -> list[str]:
    """A workbook's sheets if they, rather than the file, are named for tables."""
    own = fold(path.stem) in tables
    try:
        titles = sheet_titles(path, MAX_TABLE_BYTES)
    except UserError as error:
        if not own:  # a table's own file is reported when it is read
            found.doubt(path.name, str(error).removeprefix(f"{path.name}: "))
        return []
    return titles if sum(fold(title) in tables for title in titles) > own else []


def _sheets_to_read(
    path: Path, titles: list[str], files: Mapping[str, Source], found: Findings
) -> list[str]:
    """Tables saved as files outrank the workbook that they may have been exported from."""
    if not (copies := [str(files[fold(title)]) for title in titles if fold(title) in files]):
        return titles
    own = [title for title in titles if fold(title) == fold(path.stem)]
    what = f"only the sheet '{own[0]}' is read" if own else "not read"
    found.doubt(path.name, f"{what}, because it repeats {', '.join(copies)}. Keep one of each.")
    return own
