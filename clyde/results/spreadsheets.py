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


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    def written(value: Any) -> Any:
        if isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value):
            return str(value) if isinstance(value, Integral) else _digits(float(value))
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe = frame.astype(object).map(written).rename(columns=written)
    content = safe.to_csv(index=False, lineterminator="\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    # Without a byte-order mark, Excel garbles all but ASCII.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _digits(value: float) -> str:
    """Six significant figures, or every whole one."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def read_csv(path: Path) -> pd.DataFrame:
    """A table that `write_csv` wrote, with its text as it was."""
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return frame.replace(f"^'(?={_FORMULA.pattern})", "", regex=True)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        rows: list[Any] = [frame.columns, *frame.itertuples(index=False)]
        for r, row in enumerate(rows, start=1):
            for c, value in enumerate(row, start=1):
                if isinstance(value, str):
                    cell = sheet.cell(r, c, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                    cell.data_type = "s"  # openpyxl would take a leading "=" for a formula
                elif isinstance(value, float) and math.isinf(
                    value
                ):  # which a workbook has no number for
                    sheet.cell(r, c, str(value))
                elif not pd.isna(value):
                    sheet.cell(r, c, float(f"{value:.6g}") if isinstance(value, float) else value)
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            sheet.column_dimensions[heading.column_letter].width = max(
                len(str(heading.value)) + 3, 14
            )
        sheet.freeze_panes = "A2"
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(content := io.BytesIO())  # a full disk would leave its archive half closed
    path.write_bytes(content.getvalue())
