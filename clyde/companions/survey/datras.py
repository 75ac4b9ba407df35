"""DATRAS exchange records (HH hauls, HL lengths, CA fish) as a `Survey`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from clyde.companions.survey import exchange, maturity, rectangles, tables, zeros
from clyde.companions.survey.exchange import Block
from clyde.companions.survey.tables import FISH, HAULS, LENGTHS, Survey, as_code, species_name, warn
from clyde.errors import UserError
from clyde.readers import Findings

_KEY = ("Survey", "Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")
# Length code: centimetres in a unit of LngtClass, and the width of a class in centimetres.
_LENGTH_CODES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1, 1), "2": (1, 2), "5": (1, 5)}
_SPECIES_COLUMNS = ("ValidAphiaID", "AphiaID", "SpecCode")  # the best first
_RECORDING = {"standard": "StdSpecRecCode", "bycatch": "BycSpecRecCode"}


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
    key, names = _key(hh, hl, ca), _species_names([*hl, *ca])
    about = [*HAULS, *key, *_RECORDING, "valid", "no_oxygen", "per_hour", "place"]
    hauls = _stack([_hauls(block, key) for block in hh], about)
    lengths = _stack([_lengths(block, key, names) for block in hl], [*LENGTHS, *key])
    findings.raise_problems()
    if len(twice := hauls[hauls["haul"].duplicated(keep=False)]):
        haul = twice["haul"].iloc[0]
        places = " and ".join(twice.loc[twice["haul"] == haul, "place"].iloc[:2])
        raise UserError(f"haul {haul} is given twice: {places}. Remove one, with its records.")
    hauls = hauls.set_index("haul").astype(dict.fromkeys(["valid", "no_oxygen", "per_hour"], bool))
    examined = [_fish(block, key, names, hauls["rectangle"]) for block in ca]
    fish = _stack(examined, [*FISH, "plus", "haul"])
    findings.raise_problems()

    hauls = hauls[hauls["valid"] & ~zeros.unjoined(hauls, lengths, key)]
    hauls = hauls[~zeros.not_downloaded(hauls, lengths)]
    # A fish that was examined was caught, even if its haul has no lengths for the species.
    caught = fish.loc[fish["number"] > 0, ["haul", "species"]].drop_duplicates()
    listed = pd.MultiIndex.from_frame(lengths[["haul", "species"]])
    caught = caught[~pd.MultiIndex.from_frame(caught).isin(listed)]
    lengths = pd.concat([lengths[list(LENGTHS)], caught], ignore_index=True)
    lengths = lengths[lengths["haul"].isin(hauls.index)]
    unrecorded = zeros.unrecorded(hauls, lengths)

    hours = (hauls["duration"] / 60).where(hauls["per_hour"], 1)
    lengths = lengths.assign(number=lengths["number"] * lengths["haul"].map(hours))
    classes = lengths[lengths["number"] != 0].groupby(list(LENGTHS[:-1]), dropna=False)
    lengths = classes[["number"]].sum(min_count=1).reset_index()
    return Survey(hauls.reset_index()[list(HAULS)], lengths, fish.drop(columns="haul"), unrecorded)


def _key(hh: list[Block], hl: list[Block], ca: list[Block]) -> list[str]:
    """The fields that name a haul: old downloads lack some, and others leave one side's blank."""

    def blank(blocks: list[Block], name: str) -> bool:
        return bool(blocks) and all((block.text(name) == "").all() for block in blocks)

    shared = [name for name in _KEY if all(name in block.cells for block in (*hh, *hl, *ca))]
    return [name for name in shared if blank(hh, name) == blank(hl, name)]


def _species_names(blocks: list[Block]) -> dict[str, str]:
    """The species behind each lesser code that some record pairs with a better one."""
    names: dict[str, str] = {}
    for block in blocks:
        codes = pd.concat([block.convert(name, species_name) for name in _SPECIES_COLUMNS], axis=1)
        for row in codes.drop_duplicates().to_numpy():
            best, *lesser = [code for code in row if code] or [""]
            names |= {code: best for code in lesser if code != best}
    return names


def _stack(parts: list[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns))


def _haul(block: Block, key: list[str]) -> dict[str, pd.Series]:
    """The fields of each record's haul, and the name that they give it."""
    fields = {name: block.convert(name, as_code) for name in key}
    rows = block.cells.groupby(key, observed=True, sort=False).ngroup()
    names = pd.DataFrame(fields)[~rows.duplicated()].to_numpy()
    joined = np.array([":".join(values) for values in names])
    return {"haul": pd.Series(joined[rows.to_numpy()], index=rows.index), **fields}


def _season(block: Block) -> dict[str, pd.Series]:
    season = {name: block.number(name.title(), whole=True) for name in ("year", "quarter")}
    block.refuse(block.text("Year") == "", "Year", "is missing")
    block.refuse(~season["quarter"].between(1, 4), "Quarter", "is not a quarter from 1 to 4")
    return {name: values.fillna(0).astype(int) for name, values in season.items()}


def _rectangles(block: Block, column: str, texts: pd.Series, expected: pd.Series) -> pd.Series:
    unreadable = [text for text in texts.unique() if text and not rectangles.readings(text)]
    block.refuse(texts.isin(unreadable), column, "is not an ICES rectangle, such as 39E4")
    return rectangles.restored(texts, expected, block.file, f"{block.kind} ")


def _hauls(block: Block, key: list[str]) -> pd.DataFrame:
    block.require("Year", "Quarter", "HaulNo", "HaulDur", "HaulVal", "DataType")
    position = (block.number(name, signed=True) for name in ("ShootLat", "ShootLong"))
    expected = pd.Series(list(map(rectangles.at, *position)), index=block.cells.index)
    validity, kind = block.text("HaulVal"), block.text("DataType")
    # Water with no oxygen holds no fish, so such a station is a zero whether towed or not.
    no_oxygen = validity == "N"
    valid, duration = (validity == "V") | no_oxygen, block.number("HaulDur")
    duration = duration.mask(no_oxygen & duration.isna(), 0)
    if (unusable := valid & ~no_oxygen & ~(kind.isin(list("CRSP")) & (duration > 0))).any():
        warn(
            f"{block.file}: {unusable.sum()} valid hauls (the first in row {unusable.idxmax()}) "
            "have no duration, or a DataType other than C, R, S or P. They are left out."
        )
    recording = {
        name: block.convert(column, as_code) if column in block.cells else "1"
        for name, column in _RECORDING.items()
    }
    return pd.DataFrame(
        {
            **_haul(block, key),
            **recording,
            **_season(block),
            "rectangle": _rectangles(block, "StatRec", block.text("StatRec"), expected),
            "duration": duration,
            "distance": block.number("Distance") / 1000,
            "wing_spread": block.number("WingSpread"),
            "door_spread": block.number("DoorSpread"),
            "valid": valid & ~unusable,
            "no_oxygen": no_oxygen,
            "per_hour": kind == "C",
            "place": [f"{block.file} row {line}" for line in block.cells.index],
        }
    )


def _measurements(block: Block, names: dict[str, str]) -> dict[str, pd.Series]:
    block.require("Year", "Quarter", "LngtCode", "LngtClass")
    if not any(column in block.cells for column in _SPECIES_COLUMNS):
        block.require("SpecCode")
    species, *lesser = (block.convert(column, species_name) for column in _SPECIES_COLUMNS)
    for given in lesser:
        species = species.where(species != "", given.replace(names))
    code, length = block.convert("LngtCode", as_code).replace(",", "."), block.number("LngtClass")
    block.refuse(
        length.notna() & ~code.isin(list(_LENGTH_CODES)), "LngtCode", "is not one of . 0 1 2 5"
    )
    unit, width = (code.map({c: pair[i] for c, pair in _LENGTH_CODES.items()}) for i in (0, 1))
    return {"species": species, "length": (length * unit).round(1), "width": width.astype(float)}


def _lengths(block: Block, key: list[str], names: dict[str, str]) -> pd.DataFrame:
    block.require("HaulNo", "HLNoAtLngt", "SubFactor")
    table = pd.DataFrame(_haul(block, key) | _measurements(block, names))
    factor, number, total = map(block.number, ("SubFactor", "HLNoAtLngt", "TotalNo"))
    validity = block.convert("SpecVal", as_code)
    # SpecVal 0 is invalid and 3 incomplete. Like a catch with no lengths, neither is a zero.
    usable = table["length"].notna() & ~validity.isin(["0", "3"]) & (factor != 0)
    table["number"] = (number * factor.fillna(1)).where(usable)

    # Records with no fish at length are a stated zero, unless they count or note some fish.
    at_length = (number > 0).groupby([table["haul"], table["species"]]).transform("any")
    noted = (total > 0) | (~validity.isin(["", "1"]) & (total != 0)) | (validity == "0")
    stated = (number == 0) | (number.isna() & (total == 0))
    table["number"] = table["number"].mask(stated, np.where(noted & ~at_length, np.nan, 0))
    table.loc[table["number"].isna(), ["length", "width"]] = np.nan
    return table


def _fish(
    block: Block, key: list[str], names: dict[str, str], haul_rectangles: pd.Series
) -> pd.DataFrame:
    haul = _haul(block, key)["haul"]
    # AreaCode is a rectangle only under AreaType 0; other types are larger sampling areas.
    area = block.text("AreaCode").where(block.convert("AreaType", as_code) == "0", "")
    if "HLNoAtLngt" not in block.cells:
        warn(f"{block.file}: the CA records have no column CANoAtLngt. Each is taken as one fish.")
    table = pd.DataFrame(
        {
            **_season(block),
            "rectangle": _rectangles(block, "AreaCode", area, haul.map(haul_rectangles)),
            **_measurements(block, names),
            "age": block.number("Age", whole=True),
            "sex": block.convert("Sex", tables.sex),
            "stage": block.convert("Maturity", as_code),
            "weight": block.number("IndWgt"),
            "number": block.number("HLNoAtLngt").fillna(1),
            "plus": block.text("PlusGr") == "+",
            "haul": haul,
        }
    )
    sample = [table["year"], table["quarter"], table["species"], block.text("Country")]
    table["mature"] = maturity.is_mature(table, sample, block.file)
    if (unmeasured := table["length"].isna()).any():
        warn(f"{block.file}: {unmeasured.sum()} CA records have no length. They are left out.")
    return table.loc[~unmeasured, [*FISH, "plus", "haul"]]
