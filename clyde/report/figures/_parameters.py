"""Grids of many small plots, one for each parameter, drawn on one set of axes for speed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.analysis import agreement
from clyde.analysis.priors import Element, elements, summary
from clyde.errors import UserError
from clyde.report.figures import style
from clyde.report.figures._series import literal
from clyde.report.page import text
from clyde.report.tables.diagnostics import quantity_name

if TYPE_CHECKING:
    from clyde.fits import Fit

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
    """Rank histograms by chain: the last year's headline estimates and the slowest parameters."""
    last = fit.posterior.isel(year=-1)
    year = int(last["year"])
    shown = {quantity_name(name, year): last[name] for name in agreement.headline(fit)}
    shown |= _slowest(fit, slowest)
    chains = fit.posterior.sizes["chain"]
    made, ax, corners = _grid(len(shown), 3, 0.6 + 0.25 * chains)
    lane = 0.78 / chains
    for (x, y), (title, draws) in zip(corners, shown.items(), strict=True):
        values = draws.transpose("chain", "draw").values
        rank = values.argsort(axis=None).argsort().reshape(values.shape)
        counts = np.array([np.histogram(row, _BINS, (0, rank.size))[0] for row in rank])
        even = values.shape[1] / _BINS
        scale = 0.92 * lane / max(counts.max(), 1.5 * even)
        for chain, heights in enumerate(counts):
            floor = y + 0.63 - lane * (chain + 1)
            ax.fill_between(
                np.linspace(x, x + 0.9, _BINS + 1),
                floor,
                floor + scale * np.append(heights, 0),
                step="post",
                color=style.PALETTE[chain % len(style.PALETTE)],
                alpha=0.7,
                lw=0,
                label=f"Chain {chain + 1}",
            )
            level = [floor + scale * even] * 2
            ax.plot(
                [x, x + 0.9],
                level,
                "--",
                color=style.BLACK,
                lw=0.6,
                label="Perfect mixing" * (chain == chains - 1),
            )
        ax.text(x, y + 0.65, title, va="bottom", size=7.5)
    style.legend(made, columns=min(chains + 1, 6))
    return style.mark(made, fit)


def _slowest(fit: Fit, count: int) -> dict[str, xr.DataArray]:
    """The parameters whose successive draws are most alike, each by its worst element."""
    found = []
    for name in fit.priors or fit.parameters:
        if name not in fit.posterior or not fit.posterior[name].size:
            continue
        draws = fit.posterior[name].transpose("chain", "draw", ...)
        centred = draws.values - draws.values.mean(axis=(0, 1))
        products = (centred[:, 1:] * centred[:, :-1]).mean(axis=(0, 1))
        likeness = products / np.maximum(centred.var(axis=(0, 1)), 1e-300)
        worst = draws[(..., *np.unravel_index(np.argmax(likeness), likeness.shape))]
        labels = [worst[dim].item() for dim in draws.dims[2:] if dim in worst.coords]
        found.append((np.max(likeness), quantity_name(name, *labels), worst))
    found.sort(key=lambda entry: -entry[0])
    return {title: draws for _, title, draws in found[:count]}
