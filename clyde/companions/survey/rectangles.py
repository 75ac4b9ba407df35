"""ICES statistical rectangles: half a degree of latitude by one of longitude."""

import math
import re

import numpy as np
import pandas as pd

from clyde import paths
from clyde.companions.survey.tables import warn
from clyde.errors import UserError

_EARTH_RADIUS = 6371.0  # km
_COLUMNS = "BCDEFGHJKLM"  # ten degrees each, eastwards from 40°W; there is no I
_CODE = re.compile(r"\d\d[A-HJ-M]\d")


def is_code(text: str) -> bool:
    return _CODE.fullmatch(text) is not None


def readings(text: str) -> list[str]:
    """The codes that `text` may stand for, likeliest first.

    A spreadsheet takes 39E4 for a number and saves 390000 or 3.90E+05. That can be undone, except
    that 400000 may be 40E4 or 04E5.
    """
    text = text.strip().upper()
    if is_code(text):
        return [text]
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return []
    rows = ((value / 10**power, power) for power in range(10))
    return [f"{int(row):02}E{power}" for row, power in rows if 1 <= row <= 99 and row % 1 == 0]


def restored(texts: pd.Series, expected: pd.Series, file: str, kind: str = "") -> pd.Series:
    """A column of codes with a spreadsheet's damage undone, NaN where there is none to be had.

    `expected` holds what the positions or hauls say, if anything; it settles doubts and fills gaps.
    A short number such as 42 may be another kind of area, so it is read as 42E0 only if `expected`
    agrees, or says nothing while other cells show the damage.
    """
    options = {text: readings(text) for text in texts.unique()}
    codes = texts.map({text: found[0] for text, found in options.items() if found}).astype(object)
    others = texts.map({text: found[1] for text, found in options.items() if found[1:]})
    numeric = codes.notna() & (codes != texts)
    if not numeric.any():
        return codes.where(codes.notna(), expected)

    settled = numeric & ((expected == codes) | (expected == others))
    short = texts.str.fullmatch(r"\d{1,3}([.,]0*)?")
    evident = settled | (numeric & ~short)
    repaired = evident | (numeric & expected.isna() & bool(evident.any()))
    codes = codes.mask(settled, expected).mask(numeric & ~repaired)
    if repaired.any():
        row = texts.index[repaired][0]
        message = (
            f"{file}: {repaired.sum()} {kind}rectangle codes had been turned into numbers and "
            f"are repaired ({texts[row]} in row {row} is {codes[row]})."
        )
        if (doubtful := repaired & others.notna() & ~settled).any():
            row = texts.index[doubtful][0]
            message += (
                f" With no position to go by, {texts[row]} is taken as {codes[row]}, not "
                f"{others[row]}, and likewise others."
            )
        warn(message)
    if (strange := numeric & ~repaired).any():
        row = texts.index[strange][0]
        warn(
            f"{file}: {strange.sum()} {kind}area codes, such as {texts[row]} in row {row}, are "
            "not rectangles. Those rows take their haul's rectangle, if it is known."
        )
    return codes.where(codes.notna(), expected)


def checked(text: str) -> str:
    """A code that a user typed, in capitals."""
    if not is_code(code := text.strip().upper()):
        raise UserError(f"'{text}' is not an ICES rectangle. Codes look like 39E4.")
    return code


def at(latitude: float, longitude: float) -> str | None:
    """The rectangle that holds a position, or None off the grid."""
    if not (36 <= latitude < 85.5 and -40 <= longitude < 69):
        return None
    column = math.floor(longitude + 40)
    return f"{math.floor((latitude - 36) * 2) + 1:02}{_COLUMNS[column // 10]}{column % 10}"


def area(code: str) -> float:
    """Square kilometres, any land included."""
    south = math.radians(35.5 + int(code[:2]) / 2)
    north = south + math.radians(0.5)
    return _EARTH_RADIUS**2 * math.radians(1) * (math.sin(north) - math.sin(south))


def _sea_area(code: str) -> float:
    """Square kilometres without the land of Britain and Ireland, found on a grid of points."""
    from matplotlib.path import Path

    west, south = _corner(code)
    steps = (np.arange(100) + 0.5) / 100
    points = np.dstack(np.meshgrid(west + steps, south + steps / 2)).reshape(-1, 2)
    land = np.zeros(len(points), dtype=bool)
    coast = pd.read_csv(paths._shipped("map", "isles.csv"), index_col="outline")
    for _, outline in coast.groupby("outline"):
        land |= Path(outline.to_numpy()).contains_points(points)
    return area(code) * float(np.average(~land, weights=np.cos(np.radians(points[:, 1]))))


def _has_coastline(code: str) -> bool:
    """Whether the rectangle lies inside the box to which isles.csv is cut."""
    west, south = _corner(code)
    return -11 <= west <= 1.5 and 49.5 <= south <= 60.5


def _corner(code: str) -> tuple[int, float]:
    return 10 * _COLUMNS.find(code[2]) + int(code[3]) - 40, 35.5 + int(code[:2]) / 2
