"""Small parts that several companions use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from clyde import paths

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from clyde.fits import Fit

Array = NDArray[np.float64]

_LABELS = ("species", "region", "sex", "scenario", "quantity", "year", "age", "parameter")


def printed(name: str, folder: str = "published") -> pd.DataFrame:
    """A table from one of the papers, indexed by the columns that label its rows."""
    table = pd.read_csv(paths.data(folder, f"{name}.csv"))
    return table.set_index([label for label in _LABELS if label in table])


def external(found: object, what: str) -> bool:
    """Whether a chapter `found` its external data. If not, the page says `what` is left out."""
    from clyde.report.page import display, notes

    notes.add("external", "used" if found else "lacking")
    if not found:
        command = "make data" if (paths.project() / "Makefile").is_file() else "clyde fetch"
        display.say(
            f"**Left out of this build:** {what}. That needs data which the report may not ship. "
            f"Run `{command}` to download them, and build again."
        )
    return bool(found)


def intervals(draws: xr.Dataset) -> pd.DataFrame:
    """The 95% limits and median of each variable, by `quantity` and any other dimension."""
    limits = draws.quantile([0.025, 0.5, 0.975], "sample").to_dataarray("quantity")
    named = limits.assign_coords(quantile=["lower", "median", "upper"])
    return named.to_dataset("quantile").to_dataframe()


def _with_limits(values: Iterable[float], decimals: int | None = None) -> str:
    """A table's cell such as "52 (28 to 104)", from a value and its limits, if it has any."""
    from clyde.report.page.text import MISSING, cell, number

    value, lower, upper = (number(x, decimals=decimals) for x in values)
    if MISSING in (value, lower):
        return value
    return cell(f"{value} ({lower} to {upper})", value, lower=lower, upper=upper)


def finished(figure: Figure, *sources: Fit | str, columns: int = 4) -> Figure:
    """The figure with its panels lettered, one legend, and the caveats of its sources."""
    from clyde.report.figures import style

    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if axis.get_view_interval()[1] >= 10_000:  # years stay without a comma
            axis.set_major_formatter("{x:,.10g}")
    if len(figure.axes) > 1:
        style.letter(figure.axes)
    style.legend(figure, columns)
    return style.mark(figure, *sources)
