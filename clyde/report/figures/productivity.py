"""Productivity through time, its residuals, and its relation with fishing."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from clyde.analysis import productivity
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import bars, finish

_LABEL = "Productivity"


def overview(fit: Fit) -> Figure:
    """Productivity by year, residuals from the curve, their autocorrelation, and the link to F."""
    figure, axes = style.figure(2, 2, height=4.2)
    by_year, residuals, lags, against_f = axes.flat
    series = productivity.productivity(fit)

    style.band(by_year, series["expected"], style.RED, "Expected from SSB")
    bars(by_year, series["estimated"], "Estimated")
    by_year.set(title="Productivity", xlabel="Year", ylabel=_LABEL)

    residual = productivity.median_residual(series)
    _stems(residuals, residual["year"], residual)
    residuals.set(title="Residuals", xlabel="Year", ylabel="Estimated less expected")

    correlation = productivity.autocorrelation(residual)
    _stems(lags, correlation["lag"], correlation)
    for sign in (-1, 1):
        lags.axhline(sign * productivity.white_noise_limit(residual), c=style.BLACK, ls=":", lw=0.8)
    lags.set(title="Autocorrelation of residuals", xlabel="Lag (years)", ylabel="Correlation")

    fished = series.dropna("year", subset=["f"])
    _density(against_f, fished["f"].values.ravel(), fished["estimated"].values.ravel())
    against_f.set(title="Productivity and fishing", xlabel="Summed $f$", ylabel=_LABEL)
    return finish(figure, fit)


def _stems(ax: Axes, x: xr.DataArray, y: xr.DataArray) -> None:
    ax.axhline(0, color=style.BLACK, linewidth=0.7)
    ax.vlines(x, 0, y, color=style.BLUE, linewidth=1)
    ax.plot(x, y, "o", color=style.BLUE, markersize=2.5)
    style.whole_numbers(ax)


def _density(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """A sample of the points, with contours round the densest 95%, 80% and 50% of them all."""
    limits = [np.quantile(values, [0.0005, 0.9995]) + [-0.15, 0.15] for values in (x, y)]
    counts, *edges = np.histogram2d(x, y, 70, limits)
    density = gaussian_filter(counts, 1.5)
    ordered = np.sort(density, axis=None)
    outside = np.cumsum(ordered) / ordered.sum()
    levels = np.unique(ordered[np.searchsorted(outside, [0.05, 0.2, 0.5])])
    shown = np.random.default_rng(1).permutation(len(x))[:8000]
    ax.scatter(x[shown], y[shown], 1.5, style.BLUE, alpha=0.2, linewidth=0)
    centres = [(edge[:-1] + edge[1:]) / 2 for edge in edges]
    ax.contour(*centres, density.T, levels, colors=style.BLACK, linewidths=0.7)
    ax.set(xlim=limits[0], ylim=limits[1])
