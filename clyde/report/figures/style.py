"""One look for every figure: size, type, colours, intervals and caveats."""

import io
import itertools
import re
import string
import textwrap
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.fits import Fit

WIDTH = 6.3  # inches: the PDF's text block, so figures print at their drawn size

# Okabe and Ito's palette, extended with Tol's muted one; both suit colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#7F7F7F", "#222222"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#332288", "#999933", "#882255", "#44AA99")

# Names that recur across chapters. Any other takes the next colour in turn.
_COLOURS = {
    **dict.fromkeys(["base", "Base run"], BLUE),
    **dict.fromkeys(["spm", "Production model"], GREEN),
    **dict.fromkeys(["unbounded_f", "No cap on f"], RED),
    **dict.fromkeys(["integrated", "Integrated run"], ORANGE),
    **dict.fromkeys(["ensemble", "Ensemble"], PURPLE),
    **dict.fromkeys(["state_catches", "Recorded catches"], "#882255"),
    **dict.fromkeys(["state_immigration", "Immigration"], ORANGE),
    **dict.fromkeys(["state_swept_area", "Swept area"], GREEN),
    **dict.fromkeys(["state_other_loss", "Other loss"], BLUE),
    **dict.fromkeys(["same_net", "Mostly bycatch"], RED),
    **dict.fromkeys(["same_net_loss", "Mostly unrecorded loss"], "#332288"),
    "capped": PURPLE,
    **dict.fromkeys(["observed", "published", "truth"], BLACK),
    "prior": GREY,
    "posterior": BLUE,
    "landings": BLUE,
    "discards": ORANGE,
    "Nephrops trawl": RED,
    "Other gears": SKY,
    "Creels": PURPLE,
    "Q1 part 1": "#332288",
    "Q1 part 2": "#44AA99",
    "Q4 part 1": "#882255",
    "Q4 part 2": "#999933",
}
_spare = itertools.cycle(PALETTE[1:])

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # searching for a clear place for titles is a tenth of drawing time
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "figure.labelsize": 8,
    "figure.titlesize": 9,
    "figure.dpi": 120,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "svg.hashsalt": "clyde",  # the same figure gives the same file
}
mpl.rcParams.update(_SETTINGS)


class _Figure(Figure):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Draw a figure that ends a cell, as Jupyter does only once pyplot has been used."""
        self.savefig(image := io.BytesIO(), format="png", dpi=160)
        return image.getvalue(), {"width": round(110 * self.get_figwidth())}


def figure(
    rows: int = 1, cols: int = 1, height: float | None = None, width: float = WIDTH, **subplots: Any
) -> tuple[Figure, Any]:
    """A page-wide figure and its axes, as `plt.subplots` gives them. Sizes are in inches."""
    height = height or min(0.9 + 1.9 * rows, 8.2)
    made = _Figure(figsize=(width, height), layout="constrained")
    return made, made.subplots(rows, cols, **subplots)


def colour(name: str) -> str:
    """The colour of a fleet, survey or run: the same each time it is asked for."""
    if name not in _COLOURS:
        _COLOURS[name] = next(_spare)
    return _COLOURS[name]


def band(
    ax: Axes,
    draws: xr.DataArray,
    colour: str = BLUE,
    label: str | None = None,
    opacity: float = 0.2,
    **line: Any,
) -> None:
    """The median and 95% interval of draws, along their one other dimension."""
    (along,) = (dim for dim in draws.dims if dim not in ("chain", "draw", "sample"))
    x = draws[along].values
    values = draws.transpose(along, ...).values.reshape(len(x), -1)
    known = ~np.isnan(values).all(axis=1)
    quantile = np.nanquantile if np.isnan(values[known]).any() else np.quantile
    limits = np.full((3, len(x)), np.nan)
    if known.any():
        limits[:, known] = quantile(values[known], [0.025, 0.5, 0.975], axis=1)
    ax.fill_between(x, limits[0], limits[2], color=colour, alpha=opacity, linewidth=0)
    ax.plot(x, limits[1], color=colour, label=label, **line)
    if np.issubdtype(x.dtype, np.integer):
        whole_numbers(ax)


def whole_numbers(ax: Axes) -> None:
    """Tick the x axis at whole years or ages."""
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def log_scale(ax: Axes, axis: Literal["x", "y"] = "y") -> None:
    """A logarithmic axis labelled with plain numbers. Call it after plotting."""
    ax.set(**{f"{axis}scale": "log"})
    # Labels side by side need more room than labels above one another.
    line, crowded = (ax.xaxis, 30) if axis == "x" else (ax.yaxis, 300)
    low, high = line.get_view_interval()
    line.set_major_locator(ticker.LogLocator(subs=(1,) if high > crowded * low else (1, 2, 5)))
    line.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    line.set_minor_locator(ticker.NullLocator())


def letter(axes: Any) -> None:
    """Put (a), (b), ... before the panels' titles. Call it after setting them."""
    panels = [ax for ax in np.ravel(axes) if ax.get_visible() and ax.axison]
    for ax, character in zip(panels, string.ascii_lowercase, strict=False):
        ax.set_title(f"({character}) {ax.get_title('left')}".rstrip())


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend beneath the panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return
    # Use fewer columns than would run off the sides. Widths are rough, in points.
    widths = np.array([32 + 4 * len(re.sub(r"\\[a-z]+|[${}_]", "", label)) for label in entries])
    columns, room = min(columns, len(widths)), 69 * figure.get_figwidth()
    while columns > 1 and sum(map(max, np.array_split(widths, columns))) > room:
        columns -= 1
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def title(fit: Fit) -> str:
    """The fit's name in plain words, for a figure on which `mark` gives its caveats."""
    return str(fit.provenance.get("title") or fit.name)


def mark(figure: Figure, *sources: Fit | str) -> Figure:
    """Head the figure with the fits' caveats, and any given in words ("simulated data")."""
    fits = [source for source in sources if not isinstance(source, str)]
    notes = [source for source in sources if isinstance(source, str)]
    for caveat in dict.fromkeys(caveat for fit in fits for caveat in fit.caveats):
        marked = [title(fit) for fit in fits if caveat in fit.caveats]
        clear = [title(fit) for fit in fits if caveat not in fit.caveats]
        which = f"all but {'; '.join(clear)}" if len(marked) > 2 * len(clear) else "; ".join(marked)
        notes.append(f"{caveat} ({which})" if clear else caveat)
    if notes:
        words = "; ".join(dict.fromkeys(notes))
        heading = textwrap.fill(words[0].upper() + words[1:], 110)
        figure.suptitle(heading, x=0.995, ha="right", color=RED, size=7.5, style="italic")
    return figure
