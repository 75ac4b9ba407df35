"""Maximum sustainable yield, and stock status against it, on every posterior draw."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from clyde.analysis._search import Array, minimum
from clyde.analysis.per_recruit import F_LIMIT, Schedule, _lifelong, _pattern
from clyde.analysis.recruitment import Method, beverton_holt
from clyde.fits import Fit

_AGE_STRUCTURED = {"ssb", "recruitment", "f_total", "f_at_age", "selectivity"}

# Fractions of the highest sustainable F, closer together near zero where long-lived stocks peak.
_F_GRID = np.linspace(0, 1, 25) ** 2
_FEWEST = 0.5  # of the draws


def reference_points(fit: Fit, method: Method = "log_corrected") -> xr.Dataset:
    """`f_msy`, `b_msy`, `msy`, `peb_msy`, `yield_per_peb_msy` and `f_crash` for each draw.

    F is on the scale of the fit's `f_total`, and `method` says how the stock-recruitment curve
    is fitted. `f_mean_msy` and `f_mean_crash` are the two rates on the scale of `f_mean`. A value
    is NaN in a draw where it does not exist. A production model estimates its own reference
    points, and a model that has none gives an empty dataset.

    If under half of the draws have an MSY, those few describe nothing, and all are left NaN.
    `attrs["msy_share"]` is the share that had one. With immigration there is no `f_crash`.
    """
    draws = fit.draws
    if "f_crash" in draws:  # an ensemble keeps those of each draw's own member
        return draws[[name for name, values in draws.items() if values.dims == ("sample",)]]
    if "f_msy" in draws:
        # Schaefer's biomass is the exploited biomass, and its F a ratio of yield to biomass.
        return draws[["f_msy", "b_msy", "msy"]].assign(
            peb_msy=draws["b_msy"], yield_per_peb_msy=draws["f_msy"], f_crash=2 * draws["f_msy"]
        )
    if not set(draws) >= _AGE_STRUCTURED or set(draws["selectivity"].dims) != {"sample", "age"}:
        return xr.Dataset()

    lifelong = _lifelong(fit)
    curve, schedule = beverton_holt(fit, method), Schedule.of(lifelong)
    a, b = curve["a"].values, curve["b"].values
    arrivals = np.asarray(curve.get("immigration", 0.0))
    f_crash = np.where(arrivals > 0, np.nan, schedule.f_at_spawners(1 / a))
    highest = np.where(np.isnan(f_crash), F_LIMIT, f_crash)
    bounded = np.where(b > 0, b, 1.0)  # any positive value keeps the search finite; masked below

    def yield_at(f: Array) -> Array:
        return _steady_recruits(schedule, a, bounded, arrivals, f) * schedule.yield_per_recruit(f)

    position = minimum(lambda x: -yield_at(x * highest), _F_GRID)
    f_msy = np.where((b > 0) & (position > 0) & (position < 1), position * highest, np.nan)
    if (share := float(np.isfinite(f_msy).mean())) < _FEWEST:
        f_msy = np.full_like(f_msy, np.nan)
    recruits = _steady_recruits(schedule, a, bounded, arrivals, f_msy)
    msy = recruits * schedule.yield_per_recruit(f_msy)
    exploited = schedule.stock_weight * lifelong.draws["selectivity"].transpose(..., "age").values
    peb_msy = recruits * np.vecdot(schedule.survivors(f_msy), exploited)
    points = {
        "f_msy": f_msy,
        "b_msy": recruits * schedule.spawners_per_recruit(f_msy),
        "msy": msy,
        "peb_msy": peb_msy,
        "yield_per_peb_msy": msy / peb_msy,
        # A flat curve says nothing of the slope at the origin, which is what sets F_crash.
        "f_crash": np.where(curve["flat"].values, np.nan, f_crash),
    }
    if "f_mean" in draws:
        ages = slice(*(fit.constants.attrs[f"mean_f_{end}"] for end in ("first", "last")))
        scale = _pattern(fit).sel(age=ages).mean("age").values
        points |= {"f_mean_msy": scale * f_msy, "f_mean_crash": scale * points["f_crash"]}
    by_draw = {name: ("sample", value) for name, value in points.items()}
    return xr.Dataset(by_draw, curve.coords, {"msy_share": share})


def equilibrium(
    fit: Fit, f: ArrayLike | xr.DataArray, method: Method = "log_corrected"
) -> xr.Dataset:
    """Steady-state `ssb`, `catch` and `recruitment` of an age-structured fit, by draw.

    `f` is a sequence, which becomes the dimension `f`, or a DataArray such as each draw's own F.
    A stock fished beyond F_crash settles at zero. One that grows without limit gives NaN.
    """
    if not isinstance(f, xr.DataArray):
        grid = np.atleast_1d(np.asarray(f, dtype=float))
        f = xr.DataArray(grid, coords={"f": grid})
    curve, schedule = beverton_holt(fit, method), Schedule.per_recruit(fit)
    rate = f.broadcast_like(curve["a"]).transpose(..., "sample")
    a, b, arrivals = (np.asarray(curve.get(name, 0.0)) for name in ("a", "b", "immigration"))
    recruits = _steady_recruits(schedule, a, b, arrivals, rate.values)
    steady = {
        "ssb": recruits * schedule.spawners_per_recruit(rate.values),
        "catch": recruits * schedule.yield_per_recruit(rate.values),
        "recruitment": recruits,
    }
    return xr.Dataset({name: (rate.dims, value) for name, value in steady.items()}, rate.coords)


def status(fit: Fit, points: xr.Dataset | None = None) -> xr.Dataset:
    """`b_over_b_msy`, `f_over_f_msy` and `f_over_f_crash` by draw and year.

    Each draw is compared with its own reference points. Biomass is SSB, or for a production
    model the exploited biomass.
    """
    points = reference_points(fit) if points is None else points
    draws = fit.draws
    return xr.Dataset(
        {
            "b_over_b_msy": draws["ssb" if "ssb" in draws else "peb"] / points["b_msy"],
            "f_over_f_msy": draws["f_total"] / points["f_msy"],
            "f_over_f_crash": draws["f_total"] / points["f_crash"],
        }
    )


def chance_above(values: xr.DataArray, threshold: float | xr.DataArray) -> xr.DataArray:
    """The probability of exceeding a threshold, among the draws in which both exist."""
    margin = values - threshold
    exist = margin.notnull().sum("sample")
    return (margin > 0).sum("sample") / exist.where(exist > 0)


def summary(points: xr.Dataset) -> pd.DataFrame:
    """Each reference point's median and 95% interval, and the draws in which it is `missing`."""
    frame = pd.DataFrame({name: points[name].values for name in points.data_vars}, dtype=float)
    table = frame.quantile([0.025, 0.5, 0.975]).T.set_axis(["lower", "median", "upper"], axis=1)
    return table.assign(missing=frame.isna().sum(), draws=len(frame)).rename_axis("quantity")


def _remarks(fit: Fit) -> list[str]:
    """Where MSY does not mean what it usually does. No draws are read."""
    found, weights = [], fit.constants
    if fit.settings.get("immigration_scale"):
        found.append(
            "MSY includes the yield of immigrants, so it is not that of a self-sustaining stock. "
            "Immigrants arrive however hard the fishing, so there is no Fcrash."
        )
    if fit.settings.get("other_loss_age") is not None:
        found.append(
            "MSY and projections treat the other loss as natural, at its mean of the last five "
            "years. They would change if it did."
        )
    valued = fit.settings.get("yield_weights") == "stock" and "landings_weight" in weights
    if valued and not weights["landings_weight"].equals(weights["stock_weight"]):
        found.append("MSY values the catch at stock weights; forecasts use the weights as caught.")
    return found


def _steady_recruits(schedule: Schedule, a: Array, b: Array, arrivals: Array, f: Array) -> Array:
    """Where the recruitment curve meets the replacement line, R = S / (spawners per recruit)."""
    spawners = schedule.spawners_per_recruit(f)
    surplus, crowding = a - 1 / spawners + b * arrivals, np.where(b > 0, b, np.nan)
    if not arrivals.any():
        return np.where(surplus <= 0, 0.0, surplus / crowding)
    # The positive root of b R² - surplus R - arrivals / spawners, in a form that cannot cancel
    larger = (np.abs(surplus) + np.sqrt(surplus**2 + 4 * b * arrivals / spawners)) / 2
    return np.where(surplus > 0, larger / crowding, arrivals / spawners / larger)
