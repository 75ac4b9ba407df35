"""The grid of projections, SSB under chosen options, and the chance of rebuilding."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure

from clyde.analysis import management, msy
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish
from clyde.report.tables.options import level_label, option_label

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def grid(fit: Fit, outcomes: xr.Dataset) -> Figure:
    """Contours of the chance of a rise and of the final SSB, from `projections.outcomes`."""
    figure, axes = style.figure(1, 2, height=2.7, sharey=True)
    x, y = outcomes["multiplier"].values, outcomes["shift"].values
    tonnes = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    panels = (
        (100 * outcomes["rise"], "Chance that SSB has risen (%)", [10, 30, 50, 70, 80, 90, 95, 99]),
        (outcomes["final_ssb"], "Median SSB at the end (t)", tonnes),
    )
    for ax, (values, title, levels) in zip(axes, panels, strict=True):
        cells = values.transpose("shift", "multiplier").values
        lowest = max(cells.min(), cells.max() / 50)  # contours below this crowd together
        inside = [level for level in levels if lowest < level < cells.max()]
        shades = colormaps["YlGnBu"](np.linspace(0, 0.55, len(inside) + 1))
        ax.contourf(x, y, cells, [cells.min() - 1, *inside, cells.max() + 1], colors=shades)
        if inside:
            ax.contour(x, y, cells, inside, colors=style.BLACK, linewidths=0.6).clabel(fmt="%g")
        ax.plot(1, 0, "o", color=style.RED, markersize=6)
        ax.set(title=title, xlabel="Multiplier on $f$")
    axes[0].set_ylabel("Shift in selectivity (years)")
    return finish(figure, fit)


def fans(
    fit: Fit,
    ssb: xr.DataArray,
    scenarios: Sequence[tuple[float, float]],
    limit: float = management.COLLAPSE,
) -> Figure:
    """Past and projected SSB for some (multiplier, shift) pairs of `projections.grid`."""
    figure, axes = style.figure(1, len(scenarios), 2.7, sharey=True, squeeze=False)
    b_msy = float(msy.summary(msy.reference_points(fit))["median"]["b_msy"])
    for ax, (multiplier, shift) in zip(axes.flat, scenarios, strict=True):
        style.band(ax, fit.draws["ssb"], style.GREY, "Assessed")
        style.band(ax, ssb.sel(multiplier=multiplier, shift=shift), style.BLUE, "Projected")
        for share, line in ((1, "--"), (limit, ":")):
            name = level_label(share)
            ax.axhline(share * b_msy, color=style.BLACK, linestyle=line, linewidth=0.8, label=name)
        ax.set(title=f"$f$ × {multiplier:g}, shift {shift:g}", xlabel="Year")
    axes[0, 0].set(ylabel="SSB (t, log scale)")
    axes[0, 0].set_ylim(float(fit.draws["ssb"].median("sample").min()) / 10, 3 * b_msy)
    style.log_scale(axes[0, 0])
    return finish(figure, fit)


def rebuilding(
    forecasts: Sequence[tuple[Fit, xr.Dataset]],
    options: Sequence[str],
    limit: float = management.COLLAPSE,
    titles: Sequence[str] = (),
) -> Figure:
    """The yearly chance of SSB above `limit` times B_MSY and above B_MSY; a column a forecast."""
    figure, axes = style.figure(2, len(forecasts), 5.0, sharex=True, sharey=True, squeeze=False)
    titles = titles or [fit.title for fit, _ in forecasts]
    for row, fraction in zip(axes, (limit, 1), strict=True):
        for ax, (_, future), title in zip(row, forecasts, titles, strict=True):
            chance = management.rebuilding(future, fraction)
            for option, colour, line in zip(options, cycle(style.PALETTE), cycle(_LINES)):
                own = chance.sel(option=option)
                ax.plot(own["year"], own, color=colour, ls=line, label=option_label(option))
            ax.axhline(0.5, color=style.GREY, linewidth=0.5, zorder=0)
            ax.set(title=title, ylim=(-0.02, 1.02))
            ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
            style.whole_numbers(ax)
        row[0].set_ylabel(f"Chance above: {level_label(fraction)}")
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    return finish(figure, *(fit for fit, _ in forecasts), columns=3)
