"""Which DATRAS hauls with no record of a species really caught none of it.

`hauls` is indexed by name. It has the fields of the haul's `key`, as `lengths` has, the two
recording codes `standard` and `bycatch`, and `no_oxygen`.
"""

import pandas as pd

from clyde.companions.survey.tables import warn
from clyde.readers.findings import spans

# The values of StdSpecRecCode that cover each standard species. Code 4 does not say which.
_COVERED_BY = {
    **dict.fromkeys(["herring", "sprat", "mackerel"], ("1", "2")),
    **dict.fromkeys(["cod", "haddock", "whiting", "norway pout", "saithe"], ("1", "3")),
    "plaice": ("1",),
}
_SEASON, _VESSEL = ["Survey", "Year", "Quarter"], ["Country", "Ship"]


def _anywhere_in(hauls: pd.DataFrame, fields: list[str], marked: pd.Series) -> pd.Series:
    """Whether each haul shares its `fields` with one that is marked."""
    return marked.groupby([hauls[name] for name in fields if name in hauls]).transform("any")


def unjoined(hauls: pd.DataFrame, lengths: pd.DataFrame, key: list[str]) -> pd.Series:
    """The hauls that may own HL records which match no haul, and so have an unknown catch."""
    stray = lengths[~lengths["haul"].isin(hauls.index)]
    suspect = pd.Series(False, hauls.index)
    if stray.empty:
        return suspect
    season = [name for name in _SEASON if name in key]
    in_season = pd.MultiIndex.from_frame(hauls[season]).isin(stray.set_index(season).index)
    suspect |= in_season & ~hauls.index.isin(lengths["haul"])

    # A haul that differs from a stray record in one field may have lost only part of its records.
    records = stray.drop_duplicates(["haul", "species"]).rename(columns={"haul": "stray"})
    held = pd.MultiIndex.from_frame(lengths[["haul", "species"]])
    for mistyped in key:
        rest = [name for name in key if name != mistyped]
        near = records.merge(hauls[rest].reset_index(), on=rest)
        only_one = near.groupby("stray")["haul"].transform("nunique") == 1
        lacking = ~pd.MultiIndex.from_frame(near[["haul", "species"]]).isin(held)
        suspect |= hauls.index.isin(near.loc[only_one | lacking, "haul"])

    suspect &= ~hauls["no_oxygen"]
    owners = f" So are the {suspect.sum()} hauls that they may belong to, which are not zeros."
    warn(
        f"{len(stray)} HL records have no HH record, the first for haul {stray['haul'].iloc[0]}. "
        f"They are left out.{owners if suspect.any() else ''} Correct or remove those records."
    )
    return suspect


def not_downloaded(hauls: pd.DataFrame, lengths: pd.DataFrame) -> pd.Series:
    """The hauls of a season, or of a ship's cruise, for which the files have no HL records.

    A download may hold one species, which a ship may never have met; but not several.
    """
    cruise = [*_SEASON, *_VESSEL] if lengths["species"].nunique() > 1 else _SEASON
    measured = pd.Series(hauls.index.isin(lengths["haul"]), hauls.index)
    bare = ~_anywhere_in(hauls, cruise, measured)
    bare &= ~(hauls["no_oxygen"] & _anywhere_in(hauls, _SEASON, measured))
    if bare.any():
        warn(
            f"{bare.sum()} hauls of {spans(hauls.loc[bare, 'year'])} are in a quarter or cruise "
            "with no HL records at all. They are left out, not counted as zero."
        )
    return bare


def unrecorded(hauls: pd.DataFrame, lengths: pd.DataFrame) -> dict[str, list[str]]:
    """For each species, the hauls that lack it and whose codes do not say it was looked for."""
    hauls = hauls[~hauls["no_oxygen"] & (hauls[["standard", "bycatch"]] != "1").any(axis=1)]
    found = {}
    for species, holders in lengths.groupby("species")["haul"]:
        held = pd.Series(hauls.index.isin(holders), hauls.index)
        code = "standard" if species in _COVERED_BY else "bycatch"
        covered = hauls[code].isin(_COVERED_BY.get(str(species), ["1"]))
        # The by-catch lists vary, so there, or with no code, the rest of the cruise is the guide.
        unstated = (hauls[code] == "") | (code == "bycatch")
        covered |= unstated & _anywhere_in(hauls, [*_SEASON, *_VESSEL, code], held)
        found[str(species)] = hauls.index[~covered & ~held].tolist()
    return found
