"""DATRAS exchange records (HH hauls, HL lengths, CA fish) as a `Survey`."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from clyde.companions.survey import exchange, rectangles
from clyde.companions.survey.exchange import Block
from clyde.companions.survey.tables import (
    FISH,
    HAULS,
    LENGTHS,
    Survey,
    is_mature,
    sex,
    species_name,
    warn,
)
from clyde.errors import UserError
from clyde.readers import Findings
from clyde.readers.findings import spans

_KEY = ("Survey", "Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")
# Length code: centimetres in a unit of LngtClass, and the width of a class in centimetres.
_LENGTH_CODES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1, 1), "2": (1, 2), "5": (1, 5)}


def read_datras(*paths: str | Path) -> Survey:
    """Read exchange files, plain, gzipped or zipped. Repairs and omissions are `SurveyWarning`s."""
    findings, blocks = Findings(), []
    for path in map(Path, paths):
        if not (found := exchange.blocks(path, findings)):
            raise UserError(f"{path.name}: no DATRAS records under a header with RecordType.")
        blocks += found
    return from_blocks(blocks, findings)


def from_blocks(blocks: Sequence[Block], findings: Findings) -> Survey:
    hh, hl, ca = ([block for block in blocks if block.kind == kind] for kind in ("HH", "HL", "CA"))
    for number, block in enumerate(blocks):
        for earlier in blocks[:number]:
            if earlier.cells.reset_index(drop=True).equals(block.cells.reset_index(drop=True)):
                raise UserError(f"{block.file}: its {block.kind} records repeat {earlier.file}'s.")
    # Old downloads have no Survey column, so it names a haul only when every block has it.
    key = [name for name in _KEY if all(name in block.cells for block in blocks)]

    hauls = _stack([_hauls(block, key) for block in hh], [*HAULS, "valid", "per_hour", "place"])
    lengths = _stack([_lengths(block, key) for block in hl], LENGTHS)
    findings.raise_problems()
    if len(twice := hauls[hauls["haul"].duplicated(keep=False)]):
        haul = twice["haul"].iloc[0]
        places = " and ".join(twice.loc[twice["haul"] == haul, "place"].iloc[:2])
        raise UserError(f"haul {haul} is given twice: {places}. Remove one, with its records.")
    hauls = hauls.set_index("haul")
    fish = _stack([_fish(block, key, hauls["rectangle"]) for block in ca], [*FISH, "plus"])
    findings.raise_problems()

    if (orphans := ~lengths["haul"].isin(hauls.index)).any():
        warn(
            f"{orphans.sum()} HL records have no HH record, the first for haul "
            f"{lengths.loc[orphans, 'haul'].iloc[0]}. They are left out."
        )
    hauls = hauls[hauls["valid"].astype(bool)]
    # A download may hold one species, so a haul with no HL records is a zero; a whole season
    # with none was not downloaded.
    measured = pd.Series(hauls.index.isin(lengths["haul"]), hauls.index)
    if (bare := ~measured.groupby([hauls["year"], hauls["quarter"]]).transform("any")).any():
        warn(
            f"{bare.sum()} hauls of {spans(hauls.loc[bare, 'year'])} are in a quarter with no HL "
            "records at all. They are left out, not counted as zero."
        )
        hauls = hauls[~bare]
    lengths = lengths[lengths["haul"].isin(hauls.index)]
    hours = (hauls["duration"] / 60).where(hauls["per_hour"].astype(bool), 1)
    lengths = lengths.assign(number=lengths["number"] * lengths["haul"].map(hours))
    classes = lengths.groupby(list(LENGTHS[:-1]), as_index=False, dropna=False)
    return Survey(hauls.reset_index()[list(HAULS)], classes[["number"]].sum(min_count=1), fish)


def _stack(tables: list[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(columns))


def _code(text: str) -> str:
    """A code as any program may have saved it: 007, 7 and 7.0 are the same."""
    text = unicodedata.normalize("NFKC", text)
    whole = text.removesuffix(".0").removesuffix(",0")
    return str(int(whole)) if whole.isdecimal() else text.upper()


def _haul_names(block: Block, key: list[str]) -> pd.Series:
    rows = block.cells.groupby(key, observed=True, sort=False).ngroup()
    first = ~rows.duplicated()
    parts = [block.convert(name, _code)[first] for name in key]
    names = np.array([":".join(values) for values in zip(*parts, strict=True)])
    return pd.Series(names[rows.to_numpy()], index=rows.index)


def _season(block: Block) -> dict[str, pd.Series]:
    season = {name: block.number(name.title(), whole=True) for name in ("year", "quarter")}
    block.refuse(block.text("Year") == "", "Year", "is missing")
    block.refuse(~season["quarter"].between(1, 4), "Quarter", "is not a quarter from 1 to 4")
    return {name: values.fillna(0).astype(int) for name, values in season.items()}


def _rectangles(block: Block, column: str, texts: pd.Series, expected: pd.Series) -> pd.Series:
    """Codes with a spreadsheet's damage undone; `expected` settles doubts and fills gaps."""
    readings = {text: rectangles.readings(text) for text in texts.unique()}
    unreadable = [text for text, codes in readings.items() if text and not codes]
    block.refuse(texts.isin(unreadable), column, "is not an ICES rectangle, such as 39E4")
    codes = texts.map({text: found[0] for text, found in readings.items() if found}).astype(object)
    damaged = codes.notna() & (codes != texts)
    if damaged.any():
        others = texts.map({text: found[1] for text, found in readings.items() if found[1:]})
        settled = (expected == codes) | (expected == others)
        codes = codes.mask(settled, expected)
        line = texts.index[damaged][0]
        message = (
            f"{block.file}: {damaged.sum()} {block.kind} rectangle codes had been turned into "
            f"numbers and are repaired ({texts[line]} in row {line} is {codes[line]})."
        )
        if (doubtful := others.notna() & ~settled).any():
            line = texts.index[doubtful][0]
            message += (
                f" With no position to go by, {texts[line]} is taken as {codes[line]}, not "
                f"{others[line]}, and likewise others."
            )
        warn(message)
    return codes.where(codes.notna(), expected)


def _hauls(block: Block, key: list[str]) -> pd.DataFrame:
    block.require("Year", "Quarter", "HaulNo", "HaulDur", "HaulVal", "DataType")
    position = (block.number(name, signed=True) for name in ("ShootLat", "ShootLong"))
    expected = pd.Series(list(map(rectangles.at, *position)), index=block.cells.index)
    valid, kind = block.text("HaulVal") == "V", block.text("DataType")
    duration = block.number("HaulDur")
    if (unusable := valid & ~(kind.isin(["C", "R", "S"]) & (duration > 0))).any():
        warn(
            f"{block.file}: {unusable.sum()} valid hauls (the first in row {unusable.idxmax()}) "
            "have no duration, or a DataType other than C, R or S. They are left out."
        )
    return pd.DataFrame(
        {
            "haul": _haul_names(block, key),
            **_season(block),
            "rectangle": _rectangles(block, "StatRec", block.text("StatRec"), expected),
            "duration": duration,
            "distance": block.number("Distance") / 1000,
            "wing_spread": block.number("WingSpread"),
            "door_spread": block.number("DoorSpread"),
            "valid": valid & ~unusable,
            "per_hour": kind == "C",
            "place": [f"{block.file} row {line}" for line in block.cells.index],
        }
    )


def _measurements(block: Block) -> dict[str, pd.Series]:
    block.require("Year", "Quarter", "LngtCode", "LngtClass")
    if "ValidAphiaID" not in block.cells:
        block.require("SpecCode")
    valid, given = (
        block.convert(name, lambda text: species_name(_code(text)))
        for name in ("ValidAphiaID", "SpecCode")
    )
    code, length = block.convert("LngtCode", _code).replace(",", "."), block.number("LngtClass")
    block.refuse(
        length.notna() & ~code.isin(list(_LENGTH_CODES)), "LngtCode", "is not one of . 0 1 2 5"
    )
    unit, width = (code.map({c: pair[i] for c, pair in _LENGTH_CODES.items()}) for i in (0, 1))
    species = valid.where(valid != "", given)
    return {"species": species, "length": (length * unit).round(1), "width": width.astype(float)}


def _lengths(block: Block, key: list[str]) -> pd.DataFrame:
    block.require("HaulNo", "HLNoAtLngt", "SubFactor")
    table = pd.DataFrame({"haul": _haul_names(block, key), **_measurements(block)})
    factor = block.number("SubFactor")
    number = block.number("HLNoAtLngt")
    # SpecVal 0 marks invalid information. Like a catch with no lengths, it is not a zero.
    usable = table["length"].notna() & (block.convert("SpecVal", _code) != "0") & (factor != 0)
    table["number"] = (number * factor.fillna(1)).where(usable)
    table.loc[table["number"].isna(), ["length", "width"]] = np.nan
    return table[number != 0]


def _fish(block: Block, key: list[str], haul_rectangles: pd.Series) -> pd.DataFrame:
    of_haul = pd.Series(None, index=block.cells.index, dtype=object)
    if len(haul_rectangles):
        of_haul = _haul_names(block, key).map(haul_rectangles)
    # AreaCode is a rectangle only under AreaType 0; other types are larger sampling areas.
    area = block.text("AreaCode").where(block.convert("AreaType", _code) == "0", "")
    stage = block.convert("Maturity", _code)
    table = pd.DataFrame(
        {
            **_season(block),
            "rectangle": _rectangles(block, "AreaCode", area, of_haul),
            **_measurements(block),
            "age": block.number("Age", whole=True),
            "sex": block.convert("Sex", sex),
            "stage": stage,
            "mature": is_mature(stage, block.file),
            "weight": block.number("IndWgt"),
            "number": block.number("HLNoAtLngt").fillna(1),
            "plus": block.text("PlusGr") == "+",
        }
    )
    if (unmeasured := table["length"].isna()).any():
        warn(f"{block.file}: {unmeasured.sum()} CA records have no length. They are left out.")
    return table[~unmeasured]
