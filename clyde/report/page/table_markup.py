"""Data frames as tables for reading."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd

from clyde.report.page import text

Format = int | Callable[[Any], str]

_NUMERIC = re.compile(r"[<>≤≥+−-]?\d[\d,.]*%?\*?(\s\w+)?( \(.*\d.*\))?")
_VERDICTS = {
    ("good", "✓"): "pass|reproduced|holds",
    ("fair", "△"): "caution|close|depends",
    ("bad", "✗"): "fail|differs",
    ("neutral", "○"): "uninformative|not established",
}


def verdict(cell: str) -> tuple[str, str] | None:
    """For a cell that is just a verdict: its kind, and the cell with its symbol in front."""
    for (kind, symbol), words in _VERDICTS.items():
        if found := re.fullmatch(rf"(?i)(?:{symbol}\s)?(({words})( \(borderline\))?)", cell):
            return kind, f"{symbol}\N{NO-BREAK SPACE}{found[1]}"
    return None


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row of headings, and a named or labelled index as ordinary columns."""
    frame = frame.copy()
    frame.columns = pd.Index(
        ", ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else name
        for name in frame.columns
    )
    if not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index):
        return frame.reset_index(drop=True)
    names = [str(name or "") for name in frame.index.names]
    headings = [name[:1].upper() + name[1:] for name in names]
    return frame.reset_index(names=headings, allow_duplicates=True)


def markdown(
    frame: pd.DataFrame,
    formats: Format | Mapping[Any, Format] | None = None,
    markup: Collection[str] = (),
) -> str:
    """A pipe table, with numbers rounded and set to the right.

    A format is a count of decimal places or a function; one alone applies to every column of
    floats. Cells are shown as they are, apart from `$maths$` and the columns named in `markup`.
    """
    columns: list[list[str]] = []
    for name, values in flatten(frame).items():
        if isinstance(formats, Mapping):
            chosen = formats.get(name)
        else:
            chosen = formats if pd.api.types.is_float_dtype(values) else None
        cells = [_cell(value, chosen) for value in values]
        filled = [cell for cell in cells if cell not in ("", text.MISSING)]
        numeric = sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled) >= 0.6 * len(filled)
        if name not in markup:
            cells = [text.inline(cell) for cell in cells]
        rule = "--:" if numeric and columns else ":--"
        columns.append([text.inline(str(name)), rule, *cells])
    rows = (
        [" ".join(cell.splitlines()).replace("|", r"\|") for cell in row]
        for row in zip(*columns, strict=True)
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(value: Any, chosen: Format | None) -> str:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if pd.isna(value):
        return text.MISSING
    if isinstance(value, str):
        return marked[1] if (marked := verdict(value)) else value
    if callable(chosen):
        return chosen(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) or chosen is not None:
        return text.number(value, decimals=chosen)
    return str(value).replace("-", "−") if isinstance(value, int) else str(value)
