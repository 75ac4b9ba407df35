"""Figures that show how far one choice moves an assessment."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish, literal, panels


def profile(estimates: Mapping[str, Mapping[str, xr.DataArray]], setting: str) -> Figure:
    """Medians and 95% intervals against a setting: `estimates[its value][a panel's title]`."""
    titles = list(next(iter(estimates.values())))
    made, axes = panels(len(titles), 3, row=1.7)
    for ax, title in zip(axes, titles, strict=True):
        lower, median, upper = np.transpose(
            [np.nanquantile(each[title], [0.025, 0.5, 0.975]) for each in estimates.values()]
        )
        ax.vlines(list(estimates), lower, upper, color=style.BLUE, lw=1)
        ax.plot(list(estimates), median, "o-", color=style.BLUE, lw=0.6)
        ax.set(title=title, ylim=(0, None), xlim=(-0.5, len(estimates) - 0.5))
    made.supxlabel(setting)
    return finish(made)


def discard_ratios(ratio: xr.DataArray) -> Figure:
    """Discards over landings by year, with a mark for each fleet that leaves the others visible."""
    made, ax = style.figure(height=2.5)
    for index, fleet in enumerate(ratio["fleet"].values.tolist()):
        ax.plot(
            ratio["year"],
            ratio.sel(fleet=fleet),
            "o",
            ms=3 + 4 * index,
            color=style.colour(fleet),
            markerfacecolor="none" if index else None,
            label=literal(fleet),
        )
    ax.set_ylabel("Discards / landings (log scale)")
    style.whole_numbers(ax)
    style.log_scale(ax)
    style.legend(made)
    return made


def posteriors(titles: Mapping[str, str], *fits: Fit, reference: Mapping[str, float]) -> Figure:
    """Each fit's histogram of these parameters, with a line at any `reference` value."""
    made, axes = panels(len(titles), 3, row=1.9)
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        edges = np.histogram_bin_edges([fit.draws[name] for fit in fits], 40)
        for fit in fits:
            heights = np.histogram(fit.draws[name], edges, density=True)[0]
            colour = style.colour(fit.name)
            ax.stairs(heights, edges, fill=True, alpha=0.45, color=colour, label=fit.title)
        if name in reference:
            ax.axvline(reference[name], color=style.BLACK, ls="--", lw=0.9, label="Base run")
        ax.set(title=title, yticks=[])
        ax.locator_params(axis="x", nbins=3)
        ax.xaxis.set_major_formatter("{x:,g}")
    axes[0].set_ylabel("Posterior density")
    return finish(made, *fits)
