"""Figures and tables that set free selectivity against flat-topped."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.companions.presentation import finished
from clyde.companions.west_of_scotland import contrast
from clyde.fits import Fit
from clyde.report import text
from clyde.report.figures import _series, style
from clyde.report.tables.diagnostics import p_value


def free_against_flat(
    free: Fit, flat: Fit, reference: xr.Dataset, name: str, baseline_year: int | None = None
) -> Figure:
    """SSB, mean F and final selectivity in both cases, over the truth or another assessment.

    With a `baseline_year`, a further panel shows each SSB over its own value in that year.
    """
    year = contrast.last_catch_year(free)
    years = slice(int(free.draws.year[0]), year)

    def panels(values: xr.Dataset) -> dict[str, xr.DataArray]:
        shown = {quantity: values[quantity].sel(year=years) for quantity in ("ssb", "f_mean")}
        if baseline_year is not None:
            shown["relative"] = shown["ssb"] / shown["ssb"].sel(year=baseline_year, drop=True)
        if "selectivity" in values:
            shown["selectivity"] = values.selectivity.sel(year=year)
        return shown

    made, grid = _series.panels(len(panels(free.draws)), 2 if baseline_year else 3)
    axes = dict(zip(panels(free.draws), grid, strict=True))
    for fit, colour, case in ((free, style.BLUE, "Free"), (flat, style.RED, "Flat-topped")):
        for quantity, draws in panels(fit.draws).items():
            style.band(axes[quantity], draws, colour, case)
    for quantity, values in panels(reference).items():
        axes[quantity].plot(values.to_series(), "--", color=style.BLACK, lw=1, label=name)

    _series.label(axes["ssb"], "ssb", free)
    _series.label(axes["f_mean"], "f_mean", free)
    axes["selectivity"].set(title="Last year's selectivity", xlabel="Age", ylabel="Relative $F$")
    if "relative" in axes:
        axes["relative"].axhline(1, color=style.GREY, lw=0.6)
        axes["relative"].set(title=f"SSB relative to {baseline_year}", ylabel="Ratio")
    for quantity, ax in axes.items():
        if quantity in ("ssb", "relative"):
            style.log_scale(ax)
            ax.set_ylabel(f"{ax.get_ylabel()} (log scale)")
        else:
            ax.set_ylim(bottom=0)
        ax.set_xlabel(ax.get_xlabel() or "Year")
    return finished(made, free, flat)


def misreporting(free: Fit, flat: Fit) -> Figure:
    """The share of the catch that was reported, in the years for which it is estimated."""
    made, ax = style.figure(height=2.5, width=4.6)
    style.band(ax, free.draws.reported, style.BLUE, "Free")
    style.band(ax, flat.draws.reported, style.RED, "Flat-topped")
    ax.set(ylabel="Share of catch reported", ylim=(0, 1))
    return finished(made, free, flat)


def effort(fit: Fit, fitted: pd.DataFrame) -> Figure:
    """Mean F beside what the regressions on effort predict."""
    made, ax = style.figure(height=2.7, width=4.6)
    style.band(ax, fit.draws.f_mean.sel(year=sorted(fitted.index)), label="Free case", marker="o")
    for name, colour, dashes in zip(fitted, (style.BLACK, style.ORANGE), ("--", "-"), strict=False):
        ax.plot(fitted[name].dropna(), dashes, color=colour, label=f"From {name} effort")
    ax.set(ylabel="Mean $F$ (per year)", ylim=(0, None))
    return finished(made, fit)


def status_table(cases: Mapping[str, xr.Dataset], baseline_year: int) -> pd.DataFrame:
    """`contrast.status` for reading, with a column for each case."""

    def column(case: xr.Dataset) -> dict[str, str]:
        sheltered = text.interval(100 * case.sheltered, "%", decimals=0)
        if not case.sheltered.quantile(0.975):
            sheltered = text.cell("none", sheltered)
        return {
            "SSB (t)": text.interval(case.ssb),
            f"SSB over that of {baseline_year}": text.interval(case.ssb_over_baseline),
            "Mean $F$ (per year)": text.interval(case.f_mean),
            "$F$ at the oldest age over its peak": text.interval(case.oldest_over_peak, decimals=2),
            "SSB in sheltered old fish": sheltered,
        }

    return pd.DataFrame({name: column(x) for name, x in cases.items()}).rename_axis("Quantity")


def effort_table(terms: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The slopes of `contrast.regress_on_effort` for several estimates of F."""
    slopes = pd.concat(terms).drop("intercept", level="term")
    return pd.DataFrame(
        {
            "Mean $F$ from": slopes.index.get_level_values(0),
            "Effort": [f"{group} {fleet}" for _, group, fleet in slopes.index],
            "Slope": [text.number(x, decimals=3) for x in slopes["estimate"]],
            "Standard error": [text.number(x, decimals=3) for x in slopes["standard_error"]],
            "$p$": [text.cell(p_value(x), x) for x in slopes["p"]],
            "$R^2$": [text.number(x, decimals=2) for x in slopes["r_squared"]],
        }
    )
