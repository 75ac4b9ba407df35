"""A projection's scenarios, after the last years of the assessment."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr
from matplotlib import ticker
from matplotlib.figure import Figure

from clyde.analysis import management
from clyde.report.figures import style
from clyde.report.figures._series import label, panels

if TYPE_CHECKING:
    from clyde.fits import Fit

_PAST_YEARS = 10
_MOST_BANDS = 3  # more would hide one another


def scenarios(fit: Fit, past: xr.Dataset, future: xr.Dataset, caveats: Sequence[str]) -> Figure:
    """SSB, catch, mean F and risk under each option of a `management.forecast`."""
    made, axes = panels(4, 2, row=2.1, sharex=True)
    start, names = int(future["year"][0]), future["option"].values.tolist()
    past = past.sel(year=slice(start - _PAST_YEARS + 1, start))
    looks = list(zip(names, itertools.cycle(style.PALETTE), itertools.cycle(("-", "--", "-."))))
    for ax, quantity in zip(axes, ("ssb", "catch", "f_mean"), strict=False):
        if quantity in past:
            style.band(ax, past[quantity], style.GREY, "Assessed")
        for name, colour, dashes in looks:
            draws = future[quantity].sel(option=name)
            if quantity in past:  # join each line to the last assessed year
                last = past[quantity].isel(year=-1).median()
                first = draws.isel(year=1).to_series().median()
                ax.plot([start, start + 1], [last, first], ":", color=colour, lw=0.8)
            draws = draws.isel(year=slice(1, None))
            marker = "o" if draws.sizes["year"] <= 10 else None
            look: dict[str, Any] = {"ls": dashes, "marker": marker, "ms": 2.5}
            if len(names) <= _MOST_BANDS:
                style.band(ax, draws, colour, name, **look)
            else:
                ax.plot(draws["year"], draws.to_pandas().median(), color=colour, label=name, **look)
        label(ax, quantity, fit)
    limit = management.LIMIT * future["b_msy"].to_series().median()
    axes[0].axhline(limit, color=style.BLACK, ls="--", lw=0.8, label="Limit biomass")
    axes[0].set_yscale("log")
    floor = float(past["ssb"].median("sample").min()) / 100  # an emptied stock would fill the axis
    axes[0].set(ylim=(max(axes[0].get_ylim()[0], floor), None), ylabel="Tonnes (log scale)")
    style.log_scale(axes[0])
    for ax in axes[1:3]:
        ax.set_ylim(bottom=0)

    risk, before = management.risk(future), management.risk(past.assign(b_msy=future["b_msy"]))
    axes[3].plot(before["year"], before, color=style.GREY)
    for name, colour, dashes in looks:
        axes[3].plot(risk["year"], risk.sel(option=name), color=colour, ls=dashes)
    axes[3].set(title="Risk of SSB below the limit", ylabel="Probability", ylim=(-0.02, 1.02))
    axes[3].yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.whole_numbers(axes[3])
    style.letter(axes)
    style.legend(made)
    return style.mark(made, *caveats)
