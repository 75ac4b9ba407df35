"""A projection's scenarios, after the last years of the assessment."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure

from clyde.analysis import management
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish, label, panels

_PAST_YEARS = 10
_MOST_BANDS = 3  # more would hide one another
_MOST_NAMED = 6


def scenarios(fit: Fit, past: xr.Dataset, future: xr.Dataset, caveats: Sequence[str]) -> Figure:
    """SSB, catch, mean F and risk under each option of a `management.forecast`."""
    made, axes = panels(4, 2, row=2.1, sharex=True)
    start, names = int(future["year"][0]), future["option"].values.tolist()
    past = past.sel(year=slice(start - _PAST_YEARS + 1, start))
    looks = _looks(names)
    for ax, quantity in zip(axes, ("ssb", "catch", "f_mean"), strict=False):
        if quantity in past:
            style.band(ax, past[quantity], style.GREY, "Assessed")
        for name, colour, dashes, key in looks:
            draws = future[quantity].sel(option=name)
            if quantity in past:  # join each line to the last assessed year
                last = past[quantity].isel(year=-1).median()
                first = draws.isel(year=1).to_series().median()
                ax.plot([start, start + 1], [last, first], ":", color=colour, lw=0.8)
            draws = draws.isel(year=slice(1, None))
            marker = "o" if draws.sizes["year"] <= 10 else None
            look: dict[str, Any] = {"ls": dashes, "marker": marker, "ms": 2.5}
            if len(names) <= _MOST_BANDS:
                style.band(ax, draws, colour, key, **look)
            else:
                ax.plot(draws["year"], draws.to_pandas().median(), color=colour, label=key, **look)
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
    for name, colour, dashes, _ in looks:
        axes[3].plot(risk["year"], risk.sel(option=name), color=colour, ls=dashes)
    axes[3].set(title="Risk of SSB below the limit", ylabel="Probability", ylim=(-0.02, 1.02))
    axes[3].yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.whole_numbers(axes[3])
    return finish(made, *caveats, *_unfollowed([future]))


def _side_by_side(fits: Sequence[Fit], futures: Sequence[xr.Dataset]) -> Figure:
    """Median SSB under each option, in a panel for each fit."""
    made, axes = panels(len(fits), 4, row=1.9, sharex=True, sharey=True)
    for ax, fit, future in zip(axes, fits, futures, strict=True):
        ssb = future["ssb"].median("sample", skipna=False)
        for name, colour, dashes, key in _looks(future["option"].values.tolist()):
            ax.plot(ssb["year"], ssb.sel(option=name), color=colour, ls=dashes, label=key)
        limit = management.LIMIT * future["b_msy"].to_series().median()
        ax.axhline(limit, color=style.BLACK, ls=":", lw=1, label="Limit biomass")
        ax.set(title=style.title(fit))
        style.whole_numbers(ax)
    start = min(float(future["ssb"].isel(year=0).median()) for future in futures)
    axes[0].set_yscale("log")
    axes[0].set_ylim(bottom=start / 10)  # an emptied stock would fill the axis
    style.log_scale(axes[0])
    made.supylabel("Median SSB (t, log scale)")
    return finish(made, *fits, *_unfollowed(futures), columns=5)


def _unfollowed(futures: Sequence[xr.Dataset]) -> list[str]:
    marks = {"short": "cannot supply a catch", "unreached": "cannot reach a mean F"}
    return [f"some draws {x}" for name, x in marks.items() if any(f[name].any() for f in futures)]


def _looks(names: Sequence[str]) -> list[tuple[str, Any, str, str | None]]:
    """Each scenario's name, colour, dashes and key. Of many, only a few are named in the key."""
    keys: list[str | None] = [textwrap.fill(name, 110) for name in names]
    if len(names) <= len(style.PALETTE):
        return list(zip(names, style.PALETTE, cycle(("-", "--", "-.")), keys, strict=False))
    named = np.linspace(0, len(names) - 1, _MOST_NAMED).astype(int)
    shades = colormaps["viridis"](np.linspace(0, 0.95, len(names)))
    return [(name, shades[i], "-", keys[i] if i in named else None) for i, name in enumerate(names)]
