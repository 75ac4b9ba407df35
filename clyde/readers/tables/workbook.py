"""The sheets of an .xlsx workbook as rows of cells, with merged cells and superscripts kept."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from clyde.errors import UserError
from clyde.readers.tables import footnotes

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000

Cell = str | float


class Sheet(NamedTuple):
    rows: list[list[Cell]]
    merged: frozenset[tuple[int, int]]  # the row number and column index of each cell filled in


def too_large(file: str, limit: str) -> UserError:
    return UserError(f"{file}: larger than the limit of {limit}. Check that it is the right file.")


@contextmanager
def opened(file: str, raw: bytes, max_bytes: int) -> Iterator[dict[str, Any]]:
    """The sheets by title, each for `read_sheet`."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise too_large(file, f"{max_bytes / 1e6:g} MB unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, rich_text=True)
            yield {sheet.title: sheet for sheet in book.worksheets}
    except UserError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise UserError(f"{file}: not a readable .xlsx workbook. Save it again.") from None


def read_sheet(sheet: Any) -> Sheet:
    """Every cell of a merged range holds the range's value."""
    # openpyxl's own parser, since its streamed sheets pass on no superscripts or merged ranges.
    from openpyxl.worksheet._reader import WorkSheetParser

    rows: list[list[Cell]] = []
    dates = {"epoch": sheet.parent.epoch, "date_formats": sheet.parent._date_formats}
    # A formula that was never calculated must not pass for a missing value, so it is read first.
    for computed in (False, True):
        with sheet._get_source() as xml:
            parser = WorkSheetParser(xml, sheet._shared_strings, computed, rich_text=True, **dates)
            for number, cells in parser.parse():
                for cell in cells:
                    if (value := _cell(cell["value"], cell["data_type"])) is not None:
                        _put(rows, number, cell["column"], value)
    merged = set()
    height, width = len(rows), max(map(len, rows), default=0)
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        left, top, right, bottom = area.bounds
        if top > height or left > len(rows[top - 1]):
            continue
        for number in range(top, min(bottom, height) + 1):
            for column in range(left + (number == top), min(right, width) + 1):
                _put(rows, number, column, rows[top - 1][left - 1])
                merged.add((number, column - 1))
    return Sheet(rows, frozenset(merged))


def _cell(value: Any, kind: str) -> Cell | None:
    if value is None:
        return "" if kind == "str" else None  # "str": a formula whose result is empty text
    if isinstance(value, list):  # runs of text, each in its own font
        return "".join(map(_run, value))
    return float(value) if type(value) in (int, float) else str(value)


def _run(text: Any) -> str:
    position = getattr(getattr(text, "font", None), "vertAlign", None)
    return footnotes.raised(str(text)) if position in ("superscript", "subscript") else str(text)


def _put(rows: list[list[Cell]], number: int, column: int, value: Cell) -> None:
    # Just past a limit is far enough for the table to be refused.
    number, column = min(number, MAX_ROWS + 1), min(column, MAX_COLUMNS + 1)
    rows.extend([] for _ in range(number - len(rows)))
    row = rows[number - 1]
    row.extend([""] * (column - len(row)))
    row[column - 1] = value
