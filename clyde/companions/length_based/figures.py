"""Figures of a length-based fit, with the truth or another assessment when there is one."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.companions.presentation import finished
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import panels, words

_SERIES = {
    "older_biomass": ("Biomass less recruits", "Tonnes"),
    "f": ("Fully selected $F$", "Per year"),
    "bulk_discards": ("Bulk discards", "Share of the catch"),
    "l_inf": (r"Asymptotic length, $L_\infty$", "cm"),
    "k": ("Growth rate, $k$", "Per year"),
}
_CURVES = {
    "fishery_selectivity": "Fishery selectivity",
    "retention": "Retention",
    "survey_selectivity": "Survey selectivity",
}


def history(fit: Fit, others: Mapping[str, xr.DataArray | pd.Series], label: str) -> Figure:
    """A panel for each quantity named in `others`, whose series is dashed and labelled."""
    made, axes = panels(len(others), 3 if len(others) == 3 else 2, row=1.75)
    years = fit.draws["year"].values
    for ax, (name, other) in zip(axes, others.items(), strict=True):
        style.band(ax, fit.draws[name], style.BLUE, "Length-based model")
        ax.plot(years, other.loc[years], "--", color=style.colour("truth"), label=label)
        title, unit = _SERIES.get(name) or words(name, fit)
        ax.set(title=title, ylabel=unit, xlabel="Year")
        if name not in ("l_inf", "k"):
            ax.set_ylim(bottom=0)
    return finished(made, fit)


def selectivity(fit: Fit, truth: xr.Dataset | None = None) -> Figure:
    """The three curves at length."""
    made, axes = panels(len(_CURVES), len(_CURVES), row=1.7, sharey=True)
    for ax, (name, title) in zip(axes, _CURVES.items(), strict=True):
        style.band(ax, fit.draws[name], style.BLUE, "Length-based model" if truth else None)
        if truth:
            ax.plot(truth["length"], truth[name], "--", color=style.colour("truth"), label="Truth")
        ax.set(title=title, xlabel="Length (cm)")
    axes[0].set_ylabel("Proportion")
    return finished(made, fit)


def lengths(fit: Fit) -> Figure:
    """Each year's survey length distribution, as bars, under the one that the model expects."""
    observed = fit.observed["survey_at_length"].dropna("year", how="all").dropna("length")
    expected = fit.thinned(500)["expected_survey_at_length"].sel(length=observed["length"])
    made, axes = panels(observed.sizes["year"], 5, row=1.05, sharey=True)
    width = float(observed["length"].diff("length")[0])
    for ax, year in zip(axes, observed["year"].values, strict=True):
        ax.bar(observed["length"], observed.sel(year=year), 0.85 * width, color="0.75")
        style.band(ax, expected.sel(year=year), style.BLUE, linewidth=1)
        ax.set_title(str(year))
    made.supxlabel("Length (cm)")
    made.supylabel("Share of the survey's catch")
    return style.mark(made, fit)
