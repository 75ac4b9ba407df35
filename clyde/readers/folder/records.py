"""A table of any shape as one record for each of its values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clyde.errors import UserError, unknown
from clyde.readers.findings import Findings, spans
from clyde.readers.folder.description import FILE
from clyde.readers.folder.headings import Shape, Vocabulary
from clyde.readers.tables.body import Body, text

_ABOUT = ("unit", "plus")


@dataclass(frozen=True)
class Table:
    """`records` has the keys, `quantity`, `value`, `unit`, `plus`, and the `row` and `column`."""

    file: str
    keys: tuple[str, ...]
    records: pd.DataFrame
    ages: tuple[int, ...] = ()  # those of empty columns too

    @property
    def frame(self) -> pd.DataFrame:
        """The values with a row for each year and series, and a column for each age or quantity."""
        across = "age" if "age" in self.keys else "quantity"
        down = [key for key in self.keys if key != across]
        return self.records.groupby([*down, across])["value"].first().unstack().reset_index()

    @property
    def series(self) -> list[str]:
        """The key that tells fleets or surveys apart, if there is one."""
        return [key for key in self.keys if key in ("fleet", "survey")]


def no_records(keys: Sequence[str]) -> pd.DataFrame:
    empty = pd.DataFrame(columns=[*keys, "quantity", "value", *_ABOUT, "row", "column"])
    return empty.astype({"value": float, "plus": bool})


def read_records(
    file: str, shape: Shape, vocabulary: Vocabulary, implied: Mapping[str, str], found: Findings
) -> pd.DataFrame:
    """`implied` gives the label of each key that has only one, and so may be left out."""
    columns: dict[Any, int] = {}
    for place, labels in shape.across.items():
        names = [labels[key] for key in vocabulary.keys if key in labels] or ["value"]
        name = names[0] if len(names) == 1 else " ".join(map(str, names))
        if name in columns:
            found.problem(file, "this heading is repeated. Keep one.", shape.grid.header + 1, name)
        columns.setdefault(name, place)
    body = Body(file, shape.grid, found, shape.down | columns)
    for key in shape.down.keys() - {*implied, "unit"}:
        _fill_down(body, key)
    about = _labels_down(body, vocabulary, shape)
    kinds = {key: int if key in ("year", "age") else str for key in shape.down}
    frame = body.values(kinds | dict.fromkeys(columns, float))
    for key in shape.down.keys() - {"year", "age", "unit"}:
        frame = _match_names(body, frame, key, vocabulary, implied.get(key))
    frame = _drop_repeats(file, frame, [key for key in vocabulary.keys if key in shape.down], found)

    keys = [key for key in vocabulary.keys if key in shape.keys or key in implied]
    cells = {
        "value": frame[list(columns)].to_numpy(float),
        "row": frame.index.to_numpy()[:, None],
        "column": np.array(list(columns), dtype=object),
    }
    for key in (*keys, *_ABOUT):
        across = [shape.across[place].get(key, implied.get(key)) for place in columns.values()]
        cells[key] = np.array(across, dtype=object)
        if key in _ABOUT:
            down = np.array([about[row].get(key) for row in frame.index], object)
            cells[key] = np.where(cells[key].astype(bool), cells[key], down[:, None])
        elif key in shape.down:
            cells[key] = frame[key].to_numpy()[:, None]
        elif None in across:
            name = list(columns)[across.index(None)]
            raise UserError(f"{file}, column '{name}': the heading gives no {key}. Add it.")
    arrays = zip(cells, np.broadcast_arrays(*cells.values()), strict=True)
    records = pd.DataFrame({name: array.ravel() for name, array in arrays})
    return records.astype({"plus": bool} | {key: int for key in ("year", "age") if key in keys})


def _fill_down(body: Body, key: str) -> None:
    """Cells that were merged, or left blank to mean "as above", take the label above them."""
    column, filled = body.cells[key], []
    for n in range(1, len(column)):
        if not text(column[n]) and text(column[n - 1]):
            column[n] = column[n - 1]
            filled.append(body.numbers[n])
    if filled:
        habit = len(filled) > len(column) / 5  # a few blanks are more likely to be oversights
        tell = body.found.note if habit else body.found.doubt
        tell(body.file, f"is empty, so takes the {key} above it.", spans(filled), key)


def _labels_down(body: Body, vocabulary: Vocabulary, shape: Shape) -> dict[int, dict[str, Any]]:
    """Each row's unit and plus mark. Ages such as `Age 3+` become numbers."""
    about: dict[int, dict[str, Any]] = defaultdict(dict)
    for key in shape.down.keys() & {"age", "quantity", "unit"}:
        column = body.cells[key]
        read = {cell: vocabulary.labels(cell) or {} for cell in set(column)}
        for n, (row, cell) in enumerate(zip(body.numbers, column, strict=True)):
            about[row] |= {"unit": text(cell)} if key == "unit" and text(cell) else read[cell]
            if key == "age" and "number" in read[cell]:
                column[n] = float(read[cell]["number"])
    return about


def _match_names(
    body: Body, frame: pd.DataFrame, key: str, vocabulary: Vocabulary, implied: str | None
) -> pd.DataFrame:
    """Spell names as stock.toml does, and keep the rows that have a known one."""
    names = vocabulary.names(key)
    if not names and len(frame):
        raise UserError(f"{body.file}: {FILE} declares no {key}. Add a [[{key}]] section for each.")
    given = frame[key]
    known = {name: vocabulary.name(key, name) if name else implied for name in given.unique()}
    for name in [name for name in known if known[name] is None]:
        message = unknown(key, name[:60], names) if name else f"is empty. Every row needs a {key}."
        if name and key != "quantity":
            message += f" A new one needs a [[{key}]] in {FILE}."
        body.found.problem(body.file, message, spans(given.index[given == name]), key)
    matched = given.map(known)
    return frame.assign(**{key: matched})[matched.notna()]


def _drop_repeats(file: str, frame: pd.DataFrame, keys: list[str], found: Findings) -> pd.DataFrame:
    """One problem for each label that is repeated, however many times."""
    rows: dict[tuple[object, ...], list[int]] = {}
    for row, *labels in zip(frame.index, *(frame[key].tolist() for key in keys), strict=True):
        rows.setdefault(tuple(labels), []).append(row)
    for label, (first, *others) in rows.items():
        if others:
            what = f"{keys[0]} {' for '.join(map(str, label))}" if keys else "the series"
            message = f"{what} is repeated from row {first}. Keep one row."
            found.problem(file, message, spans(others), keys[0] if keys else None)
    return frame.loc[[first for first, *_ in rows.values()]]
