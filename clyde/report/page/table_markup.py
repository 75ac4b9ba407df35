"""Data frames as tables for reading."""

import re
from collections.abc import Callable, Collection, Mapping
from html import unescape
from typing import Any

import pandas as pd

from clyde.report.page import text

Format = int | Callable[[Any], str]

_NUMERIC = re.compile(r"[<>≤≥+−-]?\d[\d,.]*%?\*?(\s\w+)?( \(.*\d.*\))?")
_FIGURE = r"[<>]?[+−-]?\d[\d,]*(?:\.\d+)?"
_ESTIMATE = re.compile(
    rf"(?P<value>{_FIGURE})(?P<unit>%| t)?"
    rf"(?: \((?P<lower>{_FIGURE})%? to (?P<upper>{_FIGURE})%?\))?"
)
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


def _verdicts_first(frame: pd.DataFrame) -> pd.DataFrame:
    """With any columns of verdicts straight after the labels, where a narrow screen shows them."""
    judged = [
        place
        for place, (_, column) in enumerate(frame.items())
        if any(isinstance(cell, str) and verdict(cell) for cell in column)
    ]
    labels = [0] if flatten(frame).shape == frame.shape else []
    return frame.iloc[:, list(dict.fromkeys([*labels, *judged, *range(frame.shape[1])]))]


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """For a CSV file: no markup, percentages as proportions, and each interval in two columns."""
    columns = []
    for name, values in flatten(frame).items():
        heading, cells = _unmarked(name), values.map(_unmarked)
        parts = [_ESTIMATE.fullmatch(str(cell)) for cell in cells]
        units = {part["unit"] for part in parts if part} - {None, "%"}
        found = sum(map(bool, parts))
        if pd.api.types.is_numeric_dtype(values) or len(units) > 1 or 2 * found < cells.count():
            columns.append(cells.rename(heading))
            continue
        heading += "".join(f" ({unit.strip()})" for unit in units)
        for end, suffix in (("value", ""), ("lower", ", lower"), ("upper", ", upper")):
            numbers = [
                _number(part, end) if part else cell if not suffix else None
                for part, cell in zip(parts, cells, strict=True)
            ]
            if not suffix or any(number is not None for number in numbers):
                columns.append(pd.Series(numbers, cells.index, object, heading + suffix))
    return pd.concat(columns, axis=1)


def _unmarked(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    parts = text._MATHS.split(cell)
    parts[1::2] = [re.sub(r"\\(mathrm|text)|[\\${}_^]", "", part) for part in parts[1::2]]
    words = re.sub(r"\*\*|\[([^\]]*)\]\([^)]*\)", lambda x: x[1] or "", "".join(parts))
    words = unescape(words).replace(r"\$", "$").replace("\N{NO-BREAK SPACE}", " ")
    return None if words == text.MISSING else words


def _number(part: re.Match[str], end: str) -> float | str | None:
    """A bound such as <1% stays text."""
    if not (written := part[end]):
        return None
    digits = written.lstrip("<>").replace(",", "").replace("−", "-")
    value = float(f"{float(digits) / (100 if part['unit'] == '%' else 1):.10g}")
    return f"{written[0]}{value:g}" if written[0] in "<>" else value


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
