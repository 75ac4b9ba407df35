"""Data frames as tables for reading."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from html import unescape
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
    headings = [name[:1].upper() + name[1:] for name in _labels(frame)]
    return frame.reset_index(names=headings or None, drop=not headings, allow_duplicates=True)


def _labels(frame: pd.DataFrame) -> list[str]:
    """The index's headings. It has none if it only numbers the rows."""
    if not any(frame.index.names) and len(frame) and all(map(text._is_year, frame.index)):
        return ["year"]
    if not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index):
        return []
    return [str(name or "") for name in frame.index.names]


def _verdicts_first(frame: pd.DataFrame) -> pd.DataFrame:
    """With any columns of verdicts straight after the labels, where a narrow screen shows them."""
    judged = [
        place
        for place, (_, column) in enumerate(frame.items())
        if any(isinstance(cell, str) and verdict(cell) for cell in column)
    ]
    labels = [] if _labels(frame) else [0]
    return frame.iloc[:, list(dict.fromkeys([*labels, *judged, *range(frame.shape[1])]))]


def _values(frame: pd.DataFrame) -> pd.DataFrame:
    """For a CSV file: the values behind the cells, with one kind of thing in each column."""
    columns = []
    for name, cells in frame.items():
        if all(isinstance(x, str) and not isinstance(x, text._Cell) for x in cells.dropna()):
            columns.append(cells)
            continue
        rows = [_parts(cell) for cell in cells]
        parts = pd.DataFrame(rows, cells.index, dtype=object)
        parts = parts if len(parts.columns) else parts.reindex(columns=[""])
        heading, units = str(name), {row.get("unit", "") for row in rows if set(row) - {"note"}}
        if len(units) == 1:
            (unit,), parts = units, parts.drop(columns="unit", errors="ignore")
            if unit not in ("", text._PROPORTION) and f"({unit})" not in heading:
                heading += f" ({unit})"
        for part in sorted(parts, key=lambda part: (part != "", part == "note")):
            columns.append(parts[part].rename(f"{heading}, {part}" if part else heading))
    return pd.concat(columns, axis=1) if columns else frame


def _parts(cell: Any) -> dict[str, Any]:
    """A cell's values by column. Words among numbers are a note, and so is an infinity."""
    if isinstance(cell, str) and not isinstance(cell, text._Cell):
        return {} if cell in ("", text.MISSING) else {"note": cell}
    held = cell.parts if isinstance(cell, text._Cell) else {"": cell}
    parts = {name: x for name, x in held.items() if not pd.isna(x) and x != ""}
    for name in [name for name, x in parts.items() if x in (math.inf, -math.inf)]:
        parts["note"] = cell if isinstance(cell, str) else text.number(cell)
        del parts[name]
    return {} if set(parts) == {"unit"} else parts


def _unmarked(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    parts = text._MATHS.split(cell)
    parts[1::2] = [re.sub(r"\\(mathrm|text)|[\\${}_^]", "", part) for part in parts[1::2]]
    # A link to a label is left for the build, which knows its number.
    words = re.sub(r"\*\*|\[([^\]]*)\]\((?:https?:[^)]*|[^)#]*)\)", r"\1", "".join(parts))
    words = unescape(words).replace(r"\$", "$").replace("\N{NO-BREAK SPACE}", " ")
    return None if words == text.MISSING else words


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
    flat = flatten(frame)
    for name, values in flat.items():
        if isinstance(formats, Mapping):
            chosen = formats.get(name)
        else:
            chosen = formats if pd.api.types.is_float_dtype(values) else None
        dated = all(map(text._is_year, values.dropna())) or "year" in str(name).lower()
        cells = [
            _cell(value, chosen, dated or "year" in str(label).lower())
            for label, value in zip(flat.iloc[:, 0], values, strict=True)
        ]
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


def _cell(value: Any, chosen: Format | None, dated: bool) -> str:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if pd.isna(value):
        return text.MISSING
    if isinstance(value, str):
        return marked[1] if (marked := verdict(value)) else value
    if callable(chosen):
        return chosen(value)
    if dated and text._is_year(value):
        return str(int(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) or chosen is not None:
        return text.number(value, decimals=chosen)
    return str(value).replace("-", "−") if isinstance(value, int) else str(value)
