"""A map of the Firth of Clyde and the ICES rectangles that define the stock's catches."""

import numpy as np
import pandas as pd
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from clyde import paths
from clyde.report.figures import style
from clyde.report.page import text

_WEST, _EAST, _SOUTH, _NORTH = -6.5, -3.85, 54.85, 56.25
_LAND, _SHORE, _WATER = "#F1ECDF", "#8C8573", "#1B4F72"

# Longitude, latitude and slant of each name
_LANDS = {
    "Arran": (-5.235, 55.575, 0),
    "Kintyre": (-5.6, 55.56, 72),
    "Islay": (-6.16, 55.73, 0),
    "SCOTLAND": (-4.38, 55.22, 0),
    "NORTHERN\nIRELAND": (-6.27, 54.96, 0),
}
_WATERS = {
    "Firth of\nClyde": (-5.17, 55.33, 0),
    "North Channel": (-5.72, 55.1, -45),
    "Sound of Jura": (-5.815, 55.845, 62),
    "Loch Fyne": (-5.27, 56.14, 42),
}
# The south-western edges of the closure's two areas, in Scottish Statutory Instrument 2016/12
_CLOSURE_LINES = (
    ((-5.6472, 55.3050), (-5.1567, 55.0083)),
    ((-5.7983, 55.2992), (-5.3500, 55.0000)),
)
_TOWNS = {"Glasgow": (-4.25, 55.86), "Ayr": (-4.63, 55.46)}


def corner(rectangle: str) -> tuple[float, float]:
    """The south-west corner of an ICES rectangle, which spans 1° east and half a degree north."""
    row, letter, column = int(rectangle[:2]), rectangle[2], int(rectangle[3])
    return 10 * (ord(letter) - ord("F")) + column, 36 + (row - 1) / 2


def rectangles(shares: "pd.Series[float]", closure: bool = False) -> Figure:
    """The Firth, with each rectangle's sea shaded by its share of the landings."""
    figure, ax = style.figure(height=4.3, width=4.8)
    _coast(ax, "firth", (_WEST, _EAST), (_SOUTH, _NORTH))
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for name, share in shares.items():
        west, south = corner(str(name))
        shade = colormaps["Blues"](0.16 + 0.55 * share)
        ax.add_patch(Rectangle((west, south), 1, 0.5, color=shade, lw=0, zorder=0))
        ax.add_patch(Rectangle((west, south), 1, 0.5, fill=False, ec=style.RED, lw=1.1, zorder=3))
        words = f"{name}\n{text.percent(share, 0)}"
        # The outer corner, away from the Firth
        x, side = (west + 0.03, "left") if west < -5 else (west + 0.97, "right")
        ax.text(x, south + 0.015, words, ha=side, va="bottom", weight="bold", path_effects=halo)
    for names, colour, face in ((_LANDS, "0.3", "normal"), (_WATERS, _WATER, "italic")):
        for name, (x, y, slant) in names.items():
            ax.text(
                x, y, name, rotation=slant, c=colour, style=face, size=7, ha="center", va="center"
            )
    if closure:
        for (one, other), name in zip(_CLOSURE_LINES, ("1", "2"), strict=True):
            ax.plot(*zip(one, other, strict=True), color=style.BLACK, ls="--", lw=1)
            x, y = np.mean([one, other], axis=0) + [0.045, 0.025]
            ax.text(x, y, f"Area {name}", rotation=-47, size=6.5, ha="center", va="center")
    for name, place in _TOWNS.items():
        ax.plot(*place, "o", color=style.BLACK, ms=2.5)
        ax.annotate(name, place, (0, -9), textcoords="offset points", size=7, ha="center")
    ax.set_xticks([-6, -5, -4], ["6°W", "5°W", "4°W"])
    ax.set_yticks([55, 55.5, 56], ["55°N", "55°30′N", "56°N"])
    x, y, km = -4.45, 54.9, 25  # the scale bar
    degrees = km / (111.2 * _shrinkage(y))
    ax.plot([x, x + degrees], [y, y], "|-", color=style.BLACK, lw=0.9)
    ax.text(x + degrees / 2, y + 0.015, f"{km} km", ha="center", size=7)

    inset = ax.inset_axes((0.005, 0.775, 0.17, 0.22), xticks=[], yticks=[], anchor="NW")
    _coast(inset, "isles", (-11, 2.5), (49.7, 59.5))
    inset.add_patch(Rectangle((-6, 55), 2, 1, fill=False, ec=style.RED, zorder=3))
    return figure


def _coast(ax: Axes, name: str, east: tuple[float, float], north: tuple[float, float]) -> None:
    points = pd.read_csv(paths.data("map", f"{name}.csv"), index_col="outline")
    outlines = [outline.to_numpy() for _, outline in points.groupby("outline")]
    ax.add_collection(PolyCollection(outlines, fc=_LAND, ec=_SHORE, lw=0.4))
    ax.set(xlim=east, ylim=north, facecolor="#F7FBFF", aspect=1 / _shrinkage(sum(north) / 2))
    ax.spines[:].set_visible(True)


def _shrinkage(latitude: float) -> float:
    """The length of a degree of longitude, in degrees of latitude."""
    return float(np.cos(np.radians(latitude)))
