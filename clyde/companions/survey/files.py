"""A user's survey: DATRAS exchange files, a folder of plain tables, or one table of fish."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clyde.companions.survey import datras, exchange, maturity, rectangles, tables
from clyde.companions.survey.tables import FISH, HAULS, LENGTHS, Survey
from clyde.errors import UserError
from clyde.readers import Findings, read_table

_TEXT = ("haul", "species", "rectangle", "sex", "stage", "scale")
_REQUIRED = {
    "hauls": ("haul", "year"),
    "lengths": ("haul", "length", "number"),
    "fish": ("year", "length"),
}
_COLUMNS = {"hauls": HAULS, "lengths": LENGTHS, "fish": (*FISH, "scale")}
_DEFAULTS: dict[str, Any] = {"quarter": 1, "width": 1.0, "number": 1.0, **dict.fromkeys(_TEXT, "")}
_UNITS = {"length": "cm", "width": "cm", "weight": "g", "duration": "min", "distance": "km"}
_UNITS |= {"wing_spread": "m", "door_spread": "m", "landings": "t tonnes", "discards": "t tonnes"}


def read_survey(*paths: str | Path) -> Survey:
    """Read exchange files, a folder with `hauls`, `lengths` and `fish` tables, or a fish table."""
    first = Path(paths[0])
    if len(paths) > 1:
        return datras.read_datras(*paths)
    if not first.is_dir():
        blocks = exchange.blocks(first, findings := Findings())
        if blocks or first.suffix.lower() == ".zip":
            return datras.from_blocks(blocks, findings) if blocks else datras.read_datras(first)
        return _plain({"fish": first})
    files: dict[str, Path] = {}
    for path in sorted(first.iterdir()):
        name, _, suffix = path.name.lower().partition(".")
        if name in _COLUMNS and suffix in ("csv", "csv.gz", "tsv", "txt", "xlsx"):
            if name in files:
                raise UserError(f"{first}: holds {files[name].name} and {path.name}. Keep one.")
            files[name] = path
    if not files or ("hauls" in files) != ("lengths" in files):
        raise UserError(f"{first}: expected hauls.csv with lengths.csv, or fish.csv, or all three.")
    return _plain(files)


def keyed_table(
    path: Path, columns: Mapping[str, type], *, complete: bool = False, **options: Any
) -> pd.DataFrame:
    """A user's table, sorted by its first column, in which no value may repeat."""
    table, key = read_table(path, columns, **options), next(iter(columns))
    if table.empty:
        raise UserError(f"{path.name}: there are no rows under the headings.")
    if (twice := table[key].duplicated()).any():
        raise UserError(f"{path.name}, row {twice.idxmax()}: this {key} is given twice.")
    if (gaps := table[list(table) if complete else [key]].isna().any(axis=1)).any():
        raise UserError(f"{path.name}, row {gaps.idxmax()}: a value is missing.")
    return table.set_index(key).sort_index()


def _refuse(findings: Findings, file: str, rows: pd.Series, column: str, cause: str) -> None:
    for row in rows.index[rows]:
        findings.problem(file, cause, row, column)


def _require_units(findings: Findings, file: str, table: pd.DataFrame) -> None:
    """Refuse a heading that gives another unit than the one that its column is read in."""
    for column, unit in table.attrs["units"].items():
        if column in _UNITS and unit.lower() not in (usual := _UNITS[column].split()):
            findings.problem(file, f"is in {unit}; give it in {usual[0]}.", None, column)


def _plain(files: Mapping[str, Path]) -> Survey:
    findings = Findings()
    hauls, lengths, fish = (_table(name, files.get(name), findings) for name in _COLUMNS)
    for row in hauls.index[hauls["haul"].duplicated()]:
        findings.problem(files["hauls"].name, "this haul is given twice.", row, "haul")
    for row in lengths.index[~lengths["haul"].isin(hauls["haul"])]:
        findings.problem(files["lengths"].name, "no such haul is in the hauls table.", row, "haul")
    findings.raise_problems()
    lengths = lengths.assign(number=lengths["number"].where(lengths["length"].notna()))
    # A table that does not name its species holds the one that the other table names.
    named = {*lengths["species"], *fish["species"]} - {""}
    for table in (lengths, fish):
        unnamed = (table["species"] == "").any()
        if unnamed and len(named) > 1:
            raise UserError("some rows name no species, and others name several. Name them all.")
        if unnamed and named:
            table["species"] = next(iter(named))
    hauls, lengths, fish = (table.reset_index(drop=True) for table in (hauls, lengths, fish))
    return Survey(hauls, lengths, fish)


def _table(kind: str, path: Path | None, findings: Findings) -> pd.DataFrame:
    names = _COLUMNS[kind]
    if path is None:
        return pd.DataFrame(columns=list(names))
    kinds = {n: str if n in _TEXT else int if n in ("year", "quarter") else float for n in names}
    optional = [name for name in names if name not in _REQUIRED[kind]]
    given = read_table(path, kinds, optional=optional)
    table = given.assign(**{n: _DEFAULTS.get(n, np.nan) for n in optional if n not in given})
    refuse = partial(_refuse, findings, path.name)
    _require_units(findings, path.name, given)
    if "quarter" in table:
        refuse(~table["quarter"].between(1, 4), "quarter", "must be 1, 2, 3 or 4.")
    if "width" in table:
        refuse(~(table["width"] > 0), "width", "must be above 0.")
        table["species"] = table["species"].map(tables.species_name)
    if "rectangle" in table:
        texts = table["rectangle"].str.upper()
        unreadable = [text for text in set(texts) if text and not rectangles.readings(text)]
        refuse(texts.isin(unreadable), "rectangle", "is not a rectangle such as 39E4.")
        table["rectangle"] = rectangles.restored(texts, pd.Series(np.nan, texts.index), path.name)
    if kind == "fish":
        refuse(table["age"] % 1 > 0, "age", "must be a whole number of years.")
        refuse(~table["mature"].isin([0, 1]) & table["mature"].notna(), "mature", "must be 0 or 1.")
        for column in ("length", "number"):
            refuse(table[column].isna(), column, "is missing. Fill it in or remove the row.")
        table["sex"] = table["sex"].map(tables.sex)
        table["stage"] = table["stage"].map(tables.as_code)
        table["scale"] = table["scale"].str.lower()
        # On the herring scale, stages 2 to 8 are all adult.
        eight = table["scale"] == "eight"
        table["stage"] = table["stage"].mask(eight, table["stage"].replace(maturity.ROMAN))
        stage = table["stage"].mask(eight & table["stage"].isin(list("2345678")), "2")
        if "mature" not in given:
            sample = [table[name] for name in ("year", "quarter", "species", "scale")]
            table["mature"] = maturity.is_mature(table.assign(stage=stage), sample, path.name)
    return table[list(names)]
