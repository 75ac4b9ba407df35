"""A small plot for each parameter. The many priors share one set of axes, for speed."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from clyde.analysis import agreement
from clyde.analysis.priors import Element, elements, summary
from clyde.errors import UserError
from clyde.fits import Fit, _arviz
from clyde.report.figures import style
from clyde.report.figures._series import literal
from clyde.report.page import text
from clyde.report.tables.diagnostics import quantity_name

# Each plot fills this much of its unit cell; the rest holds its title and scale.
_WIDE, _HIGH = 0.84, 0.44
_BINS = 20


def _grid(count: int, columns: int, row: float) -> tuple[Figure, Axes, list[tuple[int, int]]]:
    """A blank figure and the lower left corner of each plot."""
    rows = math.ceil(count / columns)
    made, ax = style.figure(height=min(0.45 + row * rows, 8.2))
    ax.set(xlim=(-0.04, columns - 0.1), ylim=(0.8 - rows, 0.82))
    ax.set_axis_off()
    return made, ax, [(index % columns, -(index // columns)) for index in range(count)]


def priors(fit: Fit, names: Sequence[str] | None = None) -> Figure:
    """Each parameter's posterior against its prior. By default, all that do not vary by year."""
    chosen = [
        (element, flag)
        for element, flag in zip(elements(fit), summary(fit)["flag"], strict=True)
        if (element.parameter in names if names else "year" not in element.labels)
    ]
    if not chosen:
        raise UserError(f"{fit.name} has no prior for {text.listing(names or ['anything'], 'or')}.")
    columns, size = (4, 8.0) if len(chosen) <= 12 else (5, 6.5)
    row = 0.8 if len(chosen) > 15 else 1.2
    made, ax, corners = _grid(len(chosen), min(columns, len(chosen)), row)
    for (x, y), (element, flag) in zip(corners, chosen, strict=True):
        low, high = _window(element)
        heights, edges = np.histogram(element.draws, _BINS, (low, high), density=True)
        grid = np.linspace(low, high, 60)
        prior, pressed = element.prior, flag.endswith("limit")
        if prior.family == "uniform":
            density = np.full(len(grid), 1 / (prior.b - prior.a))
        else:
            density = prior.distribution().pdf(grid)
        scale = _HIGH / max(heights.max(), density[1:-1].max())
        ax.fill_between(
            np.linspace(x, x + _WIDE, len(edges)),
            y,
            y + scale * np.append(heights, 0),
            step="post",
            color=style.RED if pressed else style.BLUE,
            alpha=0.75,
            lw=0,
            label="Posterior, pressing on a limit" if pressed else "Posterior",
        )
        curve = y + np.minimum(scale * density, _HIGH)
        along = np.linspace(x, x + _WIDE, len(grid))
        ax.plot(along, curve, color=style.BLACK, lw=0.8, ls=(0, (3, 1.5)), label="Prior")
        for value, at, side in ((low, x, "left"), (high, x + _WIDE, "right")):
            ax.text(at, y - 0.03, text.number(value), ha=side, va="top", size=size - 0.5)
            if prior.family == "uniform" and value in (prior.a, prior.b):
                ax.plot([at, at], [y, y + _HIGH], color=style.BLACK, lw=1.2, label="Prior's limit")
        place = f"{element.series} {element.labels.get('year', '')}".strip()
        title = f"{quantity_name(element.parameter)}\n{literal(place)}".strip()
        ax.text(x, y + _HIGH + 0.03, title, va="bottom", size=size, linespacing=1)
    style.legend(made)
    return style.mark(made, fit)


def _window(element: Element) -> tuple[float, float]:
    """Nearly all of the posterior, stretched to a prior's limit or bulk when that is close."""
    low, high = np.quantile(element.draws, [0.002, 0.99])
    prior, reach = element.prior, (high - low) / 2
    if prior.family == "uniform":
        below, above = prior.a, prior.b
    else:
        below, above = prior.distribution().ppf([0.005, 0.995])
        below, above = min(below, low), max(above, high)
    return (below if low - below < reach else low), (above if above - high < reach else high)


def ranks(fit: Fit, slowest: int = 3) -> Figure:
    """ArviZ's rank plots of the last year's headline estimates and the slowest parameters."""
    from matplotlib import pyplot

    last = fit.posterior.isel(year=-1)
    shown = {quantity_name(x, int(last["year"])): last[x] for x in agreement.headline(fit)}
    shown |= _slowest(fit, slowest)
    _arviz().plot_rank(xr.Dataset({title: draws.variable for title, draws in shown.items()}))
    pyplot.close(made := pyplot.gcf())
    made.set(size_inches=(style.WIDTH, 1.7 * math.ceil(len(shown) / 3)), layout_engine="tight")
    for words in made.findobj(Text):
        words.set_fontsize(7.5)
    return style.mark(made, fit)


def _slowest(fit: Fit, count: int) -> dict[str, xr.DataArray]:
    """The parameters with the least effective sample size, each by its worst element."""
    names = [
        x for x in fit.priors or fit.parameters if x in fit.posterior and fit.posterior[x].size
    ]
    sizes, found = _arviz().ess(fit.posterior[names]).fillna(np.inf) if names else {}, {}
    for name in sorted(names, key=lambda name: float(sizes[name].min()))[:count]:
        worst = fit.posterior[name].isel(sizes[name].argmin(...) if sizes[name].ndim else {})
        found[quantity_name(name, *(worst[dim].item() for dim in sizes[name].dims))] = worst
    return found
