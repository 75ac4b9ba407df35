"""Axis labels and small pieces that the stock, fit and comparison figures share."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.fits import Fit
from clyde.report.figures import style

# The title and axis label of each time series.
_WORDS = {
    "ssb": ("Spawning stock biomass", "Tonnes"),
    "peb": ("Exploited biomass", "Tonnes"),
    "biomass": ("Total biomass", "Tonnes"),
    "catch": ("Catch", "Tonnes"),
    "landings": ("Landings", "Tonnes"),
    "discards": ("Discards", "Tonnes"),
    "recruitment": ("Recruitment", "Thousands"),
    "f_mean": ("Mean $F$", "Per year"),
    "f_total": ("Summed $f$", "Per year"),
    "d50": ("Age at 50% retention", "Years"),
}


def words(name: str, fit: Fit) -> tuple[str, str]:
    """The title and axis label of a quantity in this fit."""
    if name == "f_total" and "ssb" not in fit.posterior:
        return "Harvest rate", "Catch / biomass"
    if name.startswith("survey") or name == "biomass_index":
        return "Survey", "Index"
    title, unit = _WORDS.get(name, (name.replace("_", " ").capitalize(), ""))
    attrs = fit.constants.attrs
    if name == "f_mean" and "mean_f_first" in attrs:
        title += f", ages {attrs['mean_f_first']}–{attrs['mean_f_last']}"
    return title, unit


def label(ax: Axes, name: str, fit: Fit) -> None:
    title, unit = words(name, fit)
    ax.set(title=title, ylabel=unit)


def literal(name: Any) -> str:
    """A user's name for a fleet, survey or run, which Matplotlib must not read as maths."""
    # A legend skips a label that starts with an underscore.
    space = "\N{HAIR SPACE}" if str(name).startswith("_") else ""
    return space + str(name).replace("$", r"\$")


def panels(count: int, columns: int, row: float = 1.9, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Exactly `count` panels, in rows of at most `columns`."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    made, axes = style.figure(rows, columns, min(0.6 + row * rows, 8.2), squeeze=False, **shared)
    for spare in axes.flat[count:]:
        spare.remove()
    return made, list(axes.flat[:count])


def finish(made: Figure, *sources: Fit | str, columns: int = 4, lettered: bool = True) -> Figure:
    """Letter the panels, put one legend beneath them, and head them with any caveats."""
    if lettered:
        style.letter(made.axes)
    style.legend(made, columns)
    return style.mark(made, *sources)


def dots(ax: Axes, observed: xr.DataArray, label: str = "Observed") -> None:
    ax.plot(observed["year"], observed, "o", color=style.colour("observed"), ms=2.8, label=label)


def bars(ax: Axes, draws: xr.DataArray, label: str | None = None) -> None:
    """Each year's median and 95% interval, for a quantity that jumps from year to year."""
    lower, median, upper = np.quantile(draws.transpose("sample", "year"), [0.025, 0.5, 0.975], 0)
    ax.vlines(draws["year"], lower, upper, color=style.BLUE, alpha=0.35, lw=2)
    ax.plot(draws["year"], median, "o", color=style.BLUE, ms=2.8, label=label)
    style.whole_numbers(ax)


def fleets(ax: Axes, fit: Fit) -> None:
    """Each fleet's fishing through time."""
    for fleet in fit.draws["fleet"].values:
        style.band(ax, fit.draws["f"].sel(fleet=fleet), style.colour(fleet), literal(fleet))


def scale(ax: Axes, draws: xr.DataArray) -> None:
    """A log scale where a linear one would flatten the low years."""
    median = draws.median("sample")
    y_axis(ax, bool(0 < 10 * median.min() < median.max()))


def y_axis(ax: Axes, logarithmic: bool) -> None:
    """A log scale that says so in its label, or a linear one from zero."""
    if logarithmic:
        style.log_scale(ax)
        ax.set_ylabel(f"{ax.get_ylabel()} (log scale)")
    else:
        ax.set_ylim(bottom=0)
