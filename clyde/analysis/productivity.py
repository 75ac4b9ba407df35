"""Recruits per tonne of spawners: has it changed by more than stock size explains?"""

from dataclasses import replace

import numpy as np
import xarray as xr

from clyde.analysis.per_recruit import Schedule
from clyde.analysis.recruitment import beverton_holt, expected_recruits, pairs
from clyde.fits import Fit


def productivity(fit: Fit) -> xr.Dataset:
    """Log recruits per unit of SSB, by draw and year of spawning.

    `estimated` comes from the assessment and `expected` from the stock-recruitment curve, fitted
    without bias correction so that `residual`, their difference, averages zero. `replacement` is
    the productivity that would hold the stock steady at that year's fishing mortality, `f`.
    """
    data, curve = pairs(fit), beverton_holt(fit, "log")
    f = fit.draws["f_total"].sel(year=data["year"]).transpose("year", "sample")
    estimated = xr.ufuncs.log(data["recruitment"] / data["ssb"])
    expected = xr.ufuncs.log(expected_recruits(curve, data["ssb"]) / data["ssb"])
    spawners = Schedule.per_recruit(fit).spawners_per_recruit(f.values)
    return xr.Dataset(
        {
            "estimated": estimated,
            "expected": expected,
            "residual": estimated - expected,
            "replacement": f.copy(data=-np.log(spawners)),
            "f": f,
        }
    ).transpose("sample", "year")


def resampled(fit: Fit, seed: int = 0) -> Fit:
    """The fit with each draw's recruitment rebuilt from its own curve and resampled residuals.

    A curve fitted to each of these draws is a bootstrap replicate, so their reference points
    carry the curve's sampling error too. Nothing else in the result is consistent with them.
    """
    series, lag = productivity(fit), int(fit.draws["age"][0])
    residual = series["residual"].values
    picks = np.random.default_rng(seed).integers(residual.shape[1], size=residual.shape)
    recruits = fit.draws["recruitment"].transpose("sample", "year").values.copy()
    paired = np.isin(fit.draws["year"], series["year"] + lag)
    recruits[:, paired] *= np.exp(np.take_along_axis(residual, picks, 1) - residual)
    old = fit.posterior["recruitment"].transpose("chain", "draw", "year")
    new = old.copy(data=recruits.reshape(old.shape))
    return replace(fit, posterior=fit.posterior.assign(recruitment=new))


def median_residual(series: xr.Dataset) -> xr.DataArray:
    """Median estimated productivity less median expected productivity, by year."""
    return series["estimated"].median("sample") - series["expected"].median("sample")


def recent_level(series: xr.Dataset, years: int = 5) -> xr.DataArray:
    """The latest year classes as a multiple of those expected: a geometric mean, by draw."""
    return xr.ufuncs.exp(series["residual"].isel(year=slice(-years, None)).mean("year"))


def autocorrelation(series: xr.DataArray, lags: int = 15) -> xr.DataArray:
    """The sample autocorrelation along `year`, from lag 0, keeping any other dimension."""
    centred = series - series.mean("year")
    steps = np.arange(min(lags, series.sizes["year"] - 1) + 1)
    products = [(centred * centred.shift(year=int(lag), fill_value=0)).sum("year") for lag in steps]
    return (xr.concat(products, "lag") / products[0]).assign_coords(lag=steps)


def white_noise_limit(series: xr.DataArray) -> float:
    """Independent values give autocorrelations within this of zero 95% of the time."""
    return float(1.96 / np.sqrt(series.sizes["year"]))


def trend(series: xr.DataArray) -> xr.DataArray:
    """The least-squares change per year."""
    year = series["year"].astype(float)
    return xr.cov(series, year, "year") / year.var(ddof=1)


def trend_error(series: xr.DataArray) -> xr.DataArray:
    """The standard error of `trend`, if the values scatter independently about the line."""
    year = series["year"].astype(float)
    scatter = (series - trend(series) * year).var("year", ddof=2)
    return (scatter / (year.size * year.var())) ** 0.5
