"""The rows beneath a table's headings, checked for their shape and read as numbers."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from clyde.readers.findings import Findings, spans
from clyde.readers.tables import numerals
from clyde.readers.tables.cells import Cell, Grid
from clyde.readers.tables.footnotes import begins_footnote, unmarked

_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|##+")  # a spreadsheet's, which is not a comment
_SKIP_HINT = "If the row is a total or a remark, start it with #."
_COMMA_HINT = " A number that holds a comma needs quotation marks."
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}(\.\d*)?")
_DECIMAL = re.compile(r"-?\d+,\d+")


def text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


class Body:
    """`places` names the columns to read and gives the index of each."""

    def __init__(self, file: str, grid: Grid, found: Findings, places: Mapping[Any, int]) -> None:
        self.file, self.grid, self.found, self.places = file, grid, found, places
        self._hint = _COMMA_HINT if grid.separator == "," else ""
        rows = self._rows()
        if grid.separator:
            self._check_lengths(rows)
        self.numbers = list(rows)
        self.cells: dict[Any, list[Cell]] = {
            name: [row[place] if place < len(row) else "" for row in rows.values()]
            for name, place in places.items()
        }

    def values(self, kinds: Mapping[Any, type], signed: Collection[str] = ()) -> pd.DataFrame:
        """Each column as its kind, by row number. A row that lacks a whole number is dropped."""
        numeric = {name: self._unmarked(name) for name in self.cells if kinds[name] is not str}
        marks = self._decimal_marks(numeric)
        columns: dict[Any, Any] = {}
        for name, column in (self.cells | numeric).items():
            if kinds[name] is str:
                texts = {c: "" if numerals.is_missing(text(c)) else text(c) for c in set(column)}
                columns[name] = pd.Series([texts[c] for c in column], dtype=str)
                continue
            rules = marks[name], kinds[name] is int, name in signed
            read = {cell: _number(cell, *rules) for cell in set(column)}
            for row, cell in zip(self.numbers, column, strict=True):
                value, fault = read[cell]
                if kinds[name] is float and (row, self.places[name]) in self.grid.merged:
                    shared = f"{value:g} is merged with another cell. Give each its own value."
                    fault = None if math.isnan(value) else shared
                if fault:
                    self.found.problem(self.file, fault, row, name)
            columns[name] = pd.Series([read[c][0] for c in column], dtype=float)
        whole = [name for name in self.cells if kinds[name] is int]
        frame = pd.DataFrame(columns, range(len(self.numbers)))
        frame.index = pd.Index(self.numbers, name="row", dtype=int)
        return frame.dropna(subset=whole).astype(dict.fromkeys(whole, int))

    def _rows(self) -> dict[int, list[Cell]]:
        """The rows of data by row number."""
        rows, header = self.grid.rows, self.grid.header
        headed = {place for place, cell in enumerate(rows[header]) if text(cell)}
        for number, row in enumerate(rows[:header], start=1):
            filled = [text(cell) for cell in row if text(cell)]
            repeated = (number, 1) in self.grid.merged
            if len(filled) > 2 and numerals.parse(filled[0], ".") is not None and not repeated:
                self.found.problem(self.file, "data above the headings. Move it below.", number)
        body = {}
        for number, row in enumerate(rows[header + 1 :], start=header + 2):
            if not (first := next(filter(None, map(text, row)), "")):
                continue
            if first.startswith("#") and not _ERROR.fullmatch(first):
                self.found.note(self.file, "starts with #, so is not read.", number)
                continue
            if begins_footnote(first) and not any(map(_is_number, row)):
                self.found.note(self.file, "is a footnote, so is not read.", number)
                continue
            for place, cell in enumerate(row):
                # R and pandas write row numbers in an unheaded first column.
                if place not in headed and text(cell) and (place or not text(cell).isdigit()):
                    message = f"'{text(cell)[:40]}' in column {place + 1} has no heading. "
                    message += f"Remove it or head the column 'notes'.{self._hint}"
                    self.found.problem(self.file, message, number)
                    break
            body[number] = row
        return body

    def _check_lengths(self, rows: Mapping[int, list[Cell]]) -> None:
        """A cell too many or too few moves those after it into the wrong columns."""
        needed = max(self.places.values(), default=0) + 1
        if short := [number for number, row in rows.items() if len(row) < needed]:
            message = "fewer cells than headings; the last columns are taken as missing."
            self.found.doubt(self.file, message, spans(short))
        if not rows or self.grid.separator == " ":
            return
        commas = self.grid.separator == ","
        width = headings = len(self.grid.rows[self.grid.header])
        usual = Counter(map(len, rows.values())).most_common(1)[0][0]
        alike = (row for row in rows.values() if len(row) == usual)
        if usual > width and not (commas and all(_joins(row, _THOUSANDS) for row in alike)):
            width = usual  # some programs end every row with a separator
        for number, row in rows.items():
            if len(row) <= width or any(map(text, row[headings:])):  # the second is reported above
                continue
            cells = [text(cell) for cell in row[min(self.places.values(), default=0) : needed]]
            split = commas and (_joins(cells, _THOUSANDS) or _joins(cells[1:], _DECIMAL))
            message = f"{len(row)} cells under {headings} headings, so values may have shifted."
            if split or any(after and not before for before, after in pairwise(cells)):
                self.found.problem(self.file, message + self._hint, number)
            else:
                self.found.doubt(self.file, message, number)

    def _unmarked(self, name: Any) -> list[Cell]:
        """A column of numbers without their footnote marks."""
        column = self.cells[name]
        marked = {c: unmarked(c) for c in set(column) if isinstance(c, str)}
        marked = {cell: plain for cell, plain in marked.items() if plain != cell.strip()}
        for row, cell in zip(self.numbers, column, strict=True):
            if cell in marked:
                power = re.fullmatch("10[²³⁴⁵⁶⁷⁸⁹]", text(cell))
                message = f"'{text(cell)[:40]}' is read without its footnote mark."
                (self.found.doubt if power else self.found.note)(self.file, message, row, name)
        return [marked.get(cell, cell) if isinstance(cell, str) else cell for cell in column]

    def _decimal_marks(self, columns: Mapping[Any, list[Cell]]) -> dict[Any, str]:
        """The mark that each column's numbers prove, or else the table's. `1,234` proves none."""
        evidence = {name: numerals.evidence(column) for name, column in columns.items()}
        proved = {mark for votes, _ in evidence.values() for mark in votes}
        if self.grid.separator == "," and not proved:
            proved = {"."}
        marks, reported = {}, False
        for name, (votes, doubtful) in evidence.items():
            marks[name] = mark = votes.most_common(1)[0][0] if votes else min(proved, default=".")
            # A slip of a thousand times must not rest on one stray "0,5".
            for cell in doubtful:
                if self.grid.separator == "," and "." in cell:
                    marks[name] = "."
                elif proved != {mark} and not (votes and mark in cell) and not reported:
                    point, comma = numerals.parse(cell, "."), numerals.parse(cell, ",")
                    message = (
                        f"'{cell.strip()}' could be {point:g} or {comma:g}, and the table does not "
                        "show which mark is the decimal one. Remove the thousands separators, or "
                        "write one value with a different number of decimals."
                    )
                    row = self.numbers[columns[name].index(cell)]
                    self.found.problem(self.file, message, row, name)
                    reported = True
        return marks


def _is_number(cell: Cell) -> bool:
    return any(numerals.parse(unmarked(text(cell)), mark) is not None for mark in ".,")


def _joins(row: Sequence[Cell], number: re.Pattern[str]) -> bool:
    """Whether two neighbouring cells could be one number that was split at its comma."""
    return any(number.fullmatch(f"{text(a)},{text(b)}") for a, b in pairwise(row))


def _number(cell: Cell, decimal: str, whole: bool, signed: bool) -> tuple[float, str | None]:
    """The cell's value, or NaN and what is wrong with it."""
    typed = text(cell)
    if numerals.is_missing(typed):
        return math.nan, f"is empty. Fill it in. {_SKIP_HINT}" if whole else None
    value = numerals.parse(typed, decimal) if isinstance(cell, str) else cell
    if value is None or not math.isfinite(value):
        if typed.startswith("="):
            fault = "is a formula with no saved result. Open the file in a spreadsheet and save it."
        elif numerals.parse(typed, "," if decimal == "." else ".") is not None:
            fault = f"does not use the decimal mark '{decimal}' like the rest. Use one throughout."
        elif whole:
            fault = f"is not a number. Correct it. {_SKIP_HINT}"
        else:
            fault = "is not a number. Write a number, or NA if it is missing."
    elif value < 0 and not signed:
        fault = "is negative. Correct it, or write NA if it is missing."
    elif abs(value) >= 1e15:
        fault = "is too large to be a measurement. Correct it."
    elif whole and value != int(value):
        fault = "is not a whole number. Correct it."
    else:
        return value, None
    return math.nan, f"'{typed[:40]}' {fault}"
