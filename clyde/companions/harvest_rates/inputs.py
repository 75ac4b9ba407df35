"""The small tables that a user supplies besides the survey."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from clyde.companions.harvest_rates import rates
from clyde.companions.presentation import Array
from clyde.companions.survey import rectangles
from clyde.companions.survey.files import keyed_table
from clyde.errors import UserError
from clyde.readers import read_table


def catchability(source: str) -> Callable[[Array], Array]:
    """One number, or a table of `length` and `catchability`: linear between rows, flat beyond."""
    try:
        constant = float(source)
    except ValueError:
        table = keyed_table(Path(source), {"length": float, "catchability": float}, complete=True)
        return lambda length: np.interp(length, table.index, table["catchability"])
    if not 0 < constant < np.inf:
        raise UserError(f"catchability must be above 0, not {source}.")
    return lambda length: np.full_like(length, constant)


def areas(path: Path) -> dict[str, float]:
    """A table of `rectangle` and its sea `area` in km²."""
    table = read_table(path, {"rectangle": str, "area": float})
    texts = table["rectangle"].str.upper()
    codes = rectangles.restored(texts, pd.Series(np.nan, texts.index), path.name)
    for text in texts[codes.isna() | codes.duplicated() | ~(table["area"] > 0)]:
        raise UserError(f"{path.name}: '{text}' must be a rectangle, given once, with an area.")
    return dict(zip(codes, table["area"], strict=True))


def catches(path: Path, observed: Sequence[Path] | None, share: float = 1.0) -> pd.DataFrame:
    """`landings` and `discards` by `year`; or discards raised from `observed` trips and effort."""
    columns = {"year": int, "landings": float, "discards": float}
    table = keyed_table(path, columns, optional=["discards"])
    if observed is None:
        if "discards" not in table:
            raise UserError(f"{path.name}: add a column of discards, or give observed trips.")
        return table
    if "discards" in table:
        raise UserError(f"{path.name} has discards, and so do the observed trips. Give one.")
    stratum = {"year": int, "quarter": int, "gear": str, "effort": float}
    trips = read_table(
        observed[0], stratum | {"discards": float, "inside": float}, optional=["inside"]
    )
    trips, effort = trips.assign(inside=trips.get("inside", 1.0)), read_table(observed[1], stratum)
    for file, rows in zip(observed, (trips, effort), strict=True):
        if (gaps := rows.isna().any(axis=1)).any():
            raise UserError(f"{file.name}, row {gaps.idxmax()}: a value is missing.")
    if (over := trips["inside"] > 1).any():
        raise UserError(f"{observed[0].name}, row {over.idxmax()}: inside is a share, at most 1.")
    return table.join(rates.raise_discards(trips, effort, share))


def targets(paths: Sequence[Path]) -> pd.DataFrame:
    """The `lowest` and `highest` harvest rates by `year` of each target species."""
    columns = {"year": int, "lowest": float, "highest": float}
    return pd.concat(read_table(path, columns, ignore_others=True) for path in paths)
