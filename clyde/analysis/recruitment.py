"""A Beverton-Holt curve, R = a S / (1 + b S), for each posterior draw."""

from typing import Literal, get_args

import numpy as np
import xarray as xr

from clyde.analysis._search import Array, minimum
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.models.age_structured import _year_classes

# Least squares on logs, raised by exp(variance / 2) to give mean recruitment; the same without
# that correction, which gives median recruitment; or least squares on the numbers themselves.
Method = Literal["log_corrected", "log", "raw"]
METHODS: tuple[Method, ...] = get_args(Method)

_FEWEST_PAIRS = 3


def pairs(fit: Fit) -> xr.Dataset:
    """Each year class (`recruitment`) beside the `ssb` that spawned it, by year of spawning.

    A year class that no sample could have held is left out: the fit knows nothing of it.
    """
    lag = int(fit.draws["age"][0])
    years = np.intersect1d(fit.draws["year"], _seen_years(fit) - lag)
    recruitment = fit.draws["recruitment"].sel(year=years + lag).assign_coords(year=years)
    both = xr.Dataset({"ssb": fit.draws["ssb"].sel(year=years), "recruitment": recruitment})
    return both.transpose("sample", "year")


def _seen_years(fit: Fit) -> np.ndarray:
    """The years whose recruits the data say something about."""
    years = fit.draws["year"].values
    if fit.program != "age_structured" or "survey_at_age" not in fit.observed:
        return years
    seen = fit.constants["year"].values[_year_classes.seen(fit.observed, fit.constants)]
    return np.intersect1d(years, seen)


def beverton_holt(fit: Fit, method: Method = "log_corrected") -> xr.Dataset:
    """Each draw's curve: the model's own if it has one, and otherwise fitted to that draw.

    `a` is recruits per tonne as SSB nears zero, and `b` the density dependence per tonne; `b` is
    0 where a straight line fits best. `flat` marks draws where constant recruitment fits best,
    so that only a / b means anything. `sigma` is the standard deviation of the log residuals,
    and `r_squared` the share of variance explained on the scale of the fit. If the model has
    `immigration`, those recruits are added to the curve's.
    """
    if method not in METHODS:
        raise UserError(unknown("stock-recruitment method", method, METHODS))
    data = pairs(fit)
    if data.sizes["year"] < _FEWEST_PAIRS:
        raise UserError(
            f"run '{fit.name}' has {data.sizes['year']} year classes with a known spawning stock; "
            f"a stock-recruitment curve needs at least {_FEWEST_PAIRS}."
        )
    ssb, recruits = data["ssb"].values, data["recruitment"].values
    own = "log_k" in fit.draws and method != "raw"
    if own:  # estimated inside the model, as R = a S / (1 + S / K)
        log_a, log_k, sigma = (fit.draws[name].values for name in ("log_a", "log_k", "sigma_r"))
        a, b, flat = np.exp(log_a), np.exp(-log_k), np.zeros(len(sigma), dtype=bool)
    else:
        a, b, sigma, flat = _least_squares(ssb, recruits, method)
    scale = (lambda x: x) if method == "raw" else np.log
    arrivals = fit.draws["immigration"].values if own and "immigration" in fit.draws else 0 * a
    expected = a[:, None] * ssb / (1 + b[:, None] * ssb) + arrivals[:, None]
    residuals = scale(recruits) - scale(expected)
    total = scale(recruits).var(axis=1)
    r_squared = 1 - (residuals**2).mean(axis=1) / np.where(total > 0, total, np.nan)
    if method == "log_corrected":
        a, arrivals = (median * np.exp(sigma**2 / 2) for median in (a, arrivals))
    values = {"a": a, "b": b, "sigma": sigma, "r_squared": r_squared, "flat": flat}
    if arrivals.any():
        values["immigration"] = arrivals
    return xr.Dataset(
        {name: ("sample", value) for name, value in values.items()},
        coords=data["ssb"].isel(year=0, drop=True).coords,
    )


def _least_squares(ssb: Array, recruits: Array, method: Method) -> tuple[Array, ...]:
    log_ratio = np.log(recruits / ssb)

    def given(b: Array) -> tuple[Array, Array]:
        """The best `a` for this `b`, which has a closed form, and the sum of squares left."""
        if method == "raw":
            shape = ssb / (1 + b[:, None] * ssb)
            a = np.vecdot(recruits, shape) / np.vecdot(shape, shape)
            residuals = recruits - a[:, None] * shape
        else:
            residuals = log_ratio + np.log1p(b[:, None] * ssb)
            log_a = residuals.mean(axis=1)
            a, residuals = np.exp(log_a), residuals - log_a[:, None]
        return a, np.vecdot(residuals, residuals)

    # Search from a curve straight over all the draw's SSB to one flat over all of it, each to
    # one part in ten thousand. Tying the range to the draw makes the fit free of units.
    straight, flat = np.log(1e-4 / ssb.max(axis=1)), np.log(1e4 / ssb.min(axis=1))

    def b_at(position: Array) -> Array:
        return np.exp(straight + position * (flat - straight))

    position = minimum(lambda x: given(b_at(x))[1], np.linspace(0, 1, 31))
    b = np.where(position == 0, 0.0, b_at(position))
    log_residuals = log_ratio + np.log1p(b[:, None] * ssb)
    return given(b)[0], b, log_residuals.std(axis=1, ddof=2), position == 1


def expected_recruits(curve: xr.Dataset, ssb: xr.DataArray) -> xr.DataArray:
    return curve["a"] * ssb / (1 + curve["b"] * ssb) + curve.get("immigration", 0)
