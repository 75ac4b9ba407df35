"""The grid of projections, SSB under chosen options, and the chance of rebuilding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib import colors, ticker
from matplotlib.figure import Figure

from clyde.analysis import management, msy
from clyde.report.figures import style
from clyde.report.page import text
from clyde.report.tables.options import level_label, option_label

if TYPE_CHECKING:
    from clyde.fits import Fit

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def grid(fit: Fit, outcomes: xr.Dataset) -> Figure:
    """The chance of a rise and the final SSB in each scenario of `projections.outcomes`."""
    figure, axes = style.figure(1, 2, height=3.7, sharey=True)
    x, y = outcomes["multiplier"].values, outcomes["shift"].values
    final = outcomes["final_ssb"]
    ssb_scale = colors.PowerNorm(0.5, 0, float(final.max()))
    panels = (
        (
            100 * outcomes["rise"],
            "Chance that SSB has risen (%)",
            colors.Normalize(0, 100),
            _chance,
        ),
        (final, "Median SSB at the end (t)", ssb_scale, _tonnes),
    )
    for ax, (values, title, scale, write) in zip(axes, panels, strict=True):
        cells = values.transpose("shift", "multiplier").values
        ax.pcolormesh(x, y, cells, norm=scale, cmap="YlGnBu", edgecolors="white", linewidth=0.3)
        for (row, column), value in np.ndenumerate(cells):
            ink = "white" if scale(value) > 0.6 else "black"
            label = write(value)
            ax.text(x[column], y[row], label, color=ink, size=6.3, ha="center", va="center")
        ax.plot(1, 0, "o", markersize=17, mfc="none", mec=style.RED, mew=1.5)
        ax.set(title=title, xlabel="Multiplier on summed $f$", xticks=x, yticks=y)
        ax.spines[:].set_visible(False)
    axes[0].set_ylabel("Shift in selectivity (years)")
    style.letter(axes)
    return style.mark(figure, fit)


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
    style.letter(axes)
    style.legend(figure)
    return style.mark(figure, fit)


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
            for i, option in enumerate(options):
                look = {
                    "color": style.PALETTE[i % len(style.PALETTE)],
                    "ls": _LINES[i % len(_LINES)],
                }
                ax.plot(
                    chance["year"], chance.sel(option=option), label=option_label(option), **look
                )
            ax.axhline(0.5, color=style.GREY, linewidth=0.5, zorder=0)
            ax.set(title=title, ylim=(-0.02, 1.02))
            ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
            style.whole_numbers(ax)
        row[0].set_ylabel(f"Chance above: {level_label(fraction)}")
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    style.letter(axes)
    style.legend(figure, 3)
    return style.mark(figure, *(fit for fit, _ in forecasts))


def _chance(percent: float) -> str:
    return text.probability(percent / 100).removesuffix("%")


def _tonnes(ssb: float) -> str:
    return "<1" if ssb < 1 else text.number(float(f"{ssb:.2g}"), decimals=0).replace(",", "")
