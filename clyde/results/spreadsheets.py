"""CSV files and workbooks in which text stays text when a spreadsheet opens them."""

import io
import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

# A spreadsheet runs a CSV cell that starts like a formula, unless the cell is just a number.
_FORMULA = re.compile(r"\s*[=+\-@](?![\d.,]*%?$)|[\t\r]")
_INFINITE = {math.inf: "infinite", "inf": "infinite", -math.inf: "minus infinity"}


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.astype(object).map(_written).rename(columns=_written)
    path.parent.mkdir(parents=True, exist_ok=True)
    _write_text(safe.to_csv(index=False, lineterminator="\n"), path)


def _write_text(content: str, path: Path) -> None:
    """Without a byte-order mark, Excel garbles all but ASCII."""
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _written(value: Any) -> Any:
    """Numbers keep six significant figures, or every whole one."""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real) and not math.isnan(value):
        return format(value, ".0f" if 1e5 <= abs(float(value)) < 1e15 else ".6g")
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def read_csv(path: Path) -> pd.DataFrame:
    """A table that `write_csv` wrote, with its text as it was."""
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return frame.replace(f"^'(?={_FORMULA.pattern})", "", regex=True)


def _finite(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet has no number for infinity, so it is told in a note beside an empty cell."""
    frame = frame.copy()
    for name in frame.columns[frame.isin(_INFINITE.keys()).any()]:
        note = frame[name].map(_INFINITE)
        frame[name] = frame[name].mask(note.notna())
        frame.insert(list(frame).index(name) + 1, f"{name}, note", note, allow_duplicates=True)
    return frame


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        finite = _finite(frame)
        rows: list[Any] = [finite.columns, *finite.itertuples(index=False)]
        for r, row in enumerate(rows, start=1):
            for c, value in enumerate(row, start=1):
                if isinstance(value, str):
                    cell = sheet.cell(r, c, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                    cell.data_type = "s"  # openpyxl would take a leading "=" for a formula
                elif not pd.isna(value):
                    sheet.cell(r, c, float(_written(value)) if isinstance(value, float) else value)
        for column in sheet.iter_cols(max_row=min(len(rows), 200)):
            column[0].font = Font(bold=True)
            longest = max(len(str(cell.value)) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(longest + 3, 100)
        sheet.freeze_panes = "A2"
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(content := io.BytesIO())  # a full disk would leave its archive half closed
    path.write_bytes(content.getvalue())
