"""Each function turns a published file into the table that is saved as `name`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

_STOCKS = {"cod6a_wgcse2018": "cod.27.6a", "whiting6a_wgcse2018": "whg.27.6a"}
_BIOLOGY = ("stock.wt", "m", "mat", "harvest.spwn", "m.spwn")
_SPECIES = {
    "Gadus morhua": "cod",
    "Melanogrammus aeglefinus": "haddock",
    "Merlangius merlangus": "whiting",
}
_HAUL = ["year", "quarter", "month", "stat_rec", "latitude", "longitude", "depth", "haul_dur"]


def ices_summary(path: Path, name: str) -> pd.DataFrame:
    """One stock's results, without the first version of any advice that ICES then revised."""
    table = pd.read_csv(path, dtype=str, encoding_errors="replace")
    stock = table["FishStock"] == _STOCKS[name.split("/")[0]]
    return table[stock & (table["Purpose"] != "InitAdvice")].dropna(axis=1, how="all")


def irish_table(path: Path, name: str) -> pd.DataFrame:
    table: pd.DataFrame = rdata.read_rds(path)
    if "CatchNos" in table:  # a row of zero only marks a species as absent from a haul
        table = table[table["CatchNos"] > 0]
    return table.drop(columns=["fldGearDamage", "fldStationComment"], errors="ignore")


def datras_table(path: Path, name: str) -> pd.DataFrame:
    (table,) = (item for item in rdata.read_rda(path).values() if isinstance(item, pd.DataFrame))
    return table


def haul_totals(path: Path, name: str) -> pd.DataFrame:
    """A row for each haul. The file lists all that a haul caught, so an absent species is zero."""
    records = datras_table(path, name)
    hauls = records.groupby("haul_id")[[*_HAUL, "area_swept"]].first()
    for column, unit in {"num": "number", "wgt": "kg"}.items():
        for latin, species in _SPECIES.items():
            caught = records[records["accepted_name"] == latin].groupby("haul_id")[column]
            hauls[f"{species}_{unit}"] = caught.sum(min_count=1).reindex(hauls.index, fill_value=0)
    return hauls.reset_index()


def cod_biology(path: Path, name: str) -> pd.DataFrame:
    """West of Scotland cod, from a list of FLStock objects that rdata cannot convert whole."""
    stocks = map(_slots, rdata.parser.parse_file(path).object.value[0].value)
    (cod,) = (slots for slots in stocks if _texts(slots["name"]) == [Path(name).stem])
    columns = {}
    for slot in _BIOLOGY:
        ages, years = map(_texts, _slots(cod[slot])["dimnames"].value[:2])
        index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
        columns[slot.replace(".", "_")] = pd.Series(np.asarray(cod[slot].value, float), index)
    return pd.DataFrame(columns).reset_index()


def _slots(item: Any) -> dict[str, Any]:
    """An R object's attributes, which are kept as a linked list."""
    slots, link = {}, item.attributes
    while link.tag:
        symbol = link.tag.referenced_object or link.tag
        slots[symbol.value.value.decode()], link = link.value
    return slots


def _texts(item: Any) -> list[str]:
    return list(rdata.conversion.convert(item))
