"""The Irish Groundfish Survey, as the Marine Institute's data explorer lays it out."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from clyde import paths
from clyde.companions.survey.tables import FISH, HAULS, LENGTHS, Survey
from clyde.errors import UserError

FOLDER = "igfs_marine_institute"
_NAMES = {"COD": "cod", "HAD": "haddock", "WHG": "whiting"}
_STATION = "fldCruiseStationNumber"


def irish_survey(division: str) -> Survey | None:
    """Cod, haddock and whiting in the strata of one division, such as "VIa" or "VIIg".

    None without the external data.
    """
    folder = paths.external(FOLDER)
    return None if folder is None else _read(folder, division)


def _table(path: Path, columns: dict[str, str]) -> pd.DataFrame:
    text = [theirs for theirs, ours in columns.items() if ours in ("rectangle", "species")]
    try:
        table = pd.read_csv(path, usecols=list(columns), dtype=dict.fromkeys(text, str))
    except (OSError, ValueError, EOFError) as error:
        raise UserError(f"{path}: cannot be read as the Irish survey's table ({error}).") from None
    return table.rename(columns=columns)


def _of_hauls(path: Path, columns: dict[str, str], hauls: pd.DataFrame) -> pd.DataFrame:
    table = _table(path, {"Year": "year", _STATION: "station", **columns})
    table = table.assign(species=table["species"].map(_NAMES), width=1.0)
    return table.dropna(subset="species").merge(hauls, on=["year", "station"])


@functools.cache
def _read(folder: Path, division: str) -> Survey:
    columns = {
        "fldCruiseName": "cruise",
        _STATION: "station",
        "fldICESRectangle": "rectangle",
        "fldValidityCode": "validity",
        "fldStratum": "stratum",
        "TowDurationMin": "duration",
        "Dist_Km": "distance",
        "fldWingSpread": "wing_spread",
        "DoorSpread": "door_spread",
    }
    hauls = _table(folder / "stations.csv.gz", columns)
    # A stratum is its division followed by a capitalised depth band, as in VIIgCoast.
    inside = hauls["stratum"].str.match(f"{division}[A-Z_]", na=False)
    hauls = hauls[inside & (hauls["validity"] == "V")]
    hauls = hauls.assign(
        year=hauls["cruise"].str[-4:].astype(int),
        quarter=4,
        haul=hauls["cruise"] + ":" + hauls["station"].astype(str),
        rectangle=hauls["rectangle"].astype(str),
    )

    columns = {"Species": "species", "LengthClass": "length", "CatchNos": "number"}
    lengths = _of_hauls(folder / "numbers_at_length.csv.gz", columns, hauls)
    lengths = lengths.groupby(list(LENGTHS[:-1]), as_index=False)[["number"]].sum()

    columns = {
        "fldMainSpeciesCode": "species",
        "length": "length",
        "age": "age",
        "obs.sex": "sex",
        "fldFishWholeWeight": "weight",
    }
    fish = _of_hauls(folder / "individuals.csv.gz", columns, hauls)
    # Lengths are class midpoints here. Maturity, on a national scale in autumn, is not read.
    fish = fish.assign(
        length=np.floor(fish["length"]),
        sex=fish["sex"].map({"female": "F", "male": "M"}).fillna("U"),
        stage="",
        mature=np.nan,
        number=1.0,
    )
    hauls = hauls[[*HAULS, "stratum"]].reset_index(drop=True)
    return Survey(hauls, lengths.astype({"length": float}), fish[list(FISH)])
