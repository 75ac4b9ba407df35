"""Limit reference points, short-term projections and their risks, on every posterior draw."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis.per_recruit import F_LIMIT, Schedule
from clyde.companions.catch_at_age import _in_year
from clyde.companions.presentation import Array
from clyde.errors import UserError
from clyde.fits import Fit

_RECENT = slice(-3, None)  # the years behind biology, fishing pattern and status quo F
_RECRUIT_YEARS = (-4, -3, -2)  # the last year's recruits have been seen only once
_SPAWNER_SHARE = 0.3
_HORIZON = 4  # the interim year, two years of advice, and the start of the next


def schedule(fit: Fit) -> Schedule:
    """Recent biology and fishing pattern, by draw. Its `f` is mean F."""
    draws, biology = fit.draws.isel(year=_RECENT), fit.constants.isel(year=_RECENT).mean("year")
    return Schedule(
        natural_mortality=draws.natural_mortality.transpose("sample", "age").values,
        selectivity=(draws.f_at_age / draws.f_mean).mean("year").transpose("sample", "age").values,
        maturity=biology.maturity.values,
        stock_weight=biology.stock_weight.values,
        catch_weight=biology.catch_weight.values,
        plus_group=True,
    )


def limits(fit: Fit, b_lim_year: int) -> xr.Dataset:
    """Blim (the SSB of a chosen year), Flim (F30%SPR) and status quo F, by draw."""
    b_lim = _in_year(fit.draws.ssb, b_lim_year, "Blim is to be the SSB of")
    recent = schedule(fit)
    f_lim = recent.f_at_spawners(_SPAWNER_SHARE * recent.spawners_per_recruit(0))
    status_quo = fit.draws.f_mean.isel(year=_RECENT).mean("year")
    return xr.Dataset({"b_lim": b_lim, "f_lim": ("sample", f_lim), "f_status_quo": status_quo})


def require_catches(*catches: float | None) -> None:
    for catch in catches:
        if catch is not None and not 0 <= catch < math.inf:
            raise UserError(f"a catch must be zero or more tonnes, not {catch:g}.")


def project(
    fit: Fit,
    points: xr.Dataset,
    interim_catch: float | None = None,
    catches: Sequence[float] = (),
    seed: int = 1,
) -> xr.Dataset:
    """Four scenarios that set F, and one for each of `catches` (t), by year and draw.

    The first year takes `interim_catch`, or status quo F without one. Every scenario meets the
    same recruits per spawner, so that they differ by fishing alone.
    """
    require_catches(interim_catch, *catches)
    if points.f_lim.isnull().any():
        raise UserError(
            "no fishing mortality cuts spawning biomass per recruit to 30% in some draws, so Flim "
            "does not exist. The stock may mature before it is fished: check the maturity."
        )
    recent, draws = schedule(fit), fit.draws.transpose("sample", ...)
    rates = {
        "f_status_quo": points.f_status_quo.values,
        "no_catch": np.zeros(draws.sizes["sample"]),
        "three_quarters_f_lim": 0.75 * points.f_lim.values,
        "half_f_lim": 0.5 * points.f_lim.values,
    }
    quotas = {f"catch_{catch:.10g}": catch for catch in catches}

    lag = int(draws.age[0])
    if draws.sizes["year"] < lag - _RECRUIT_YEARS[0]:
        raise UserError("the fit has too few years to pair recent recruits with their spawners.")
    past = (draws.numbers * fit.constants.maturity).sum("age").transpose("sample", "year").values
    chosen = np.random.default_rng(seed).choice(_RECRUIT_YEARS, (_HORIZON, len(past)))
    each = np.arange(len(past))
    per_spawner = draws.recruitment.values[each, chosen] / past[each, chosen - lag]
    if not np.isfinite(per_spawner).all():
        raise UserError("there are no mature fish in recent years: check the maturity.")

    last = draws.isel(year=-1)
    survival = np.exp(-last.f_at_age.values - recent.natural_mortality)
    first = recent.grow_older(last.numbers.values * survival)

    def fishing(scenario: str, step: int, numbers: Array) -> Array:
        if step == 0 and interim_catch is None:
            return rates["f_status_quo"]
        if step == 0 or scenario in quotas:
            return _f_at_catch(recent, numbers, quotas[scenario] if step else interim_catch or 0)
        return rates[scenario]

    names = [*rates, *quotas]
    numbers = np.empty((len(names), _HORIZON, *first.shape))
    f = np.full(numbers.shape[:-1], np.nan)
    for path, path_f, scenario in zip(numbers, f, names, strict=True):
        mature = list(past.T)
        for step in range(_HORIZON):
            path[step] = recent.step(path[step - 1], path_f[step - 1]) if step else first
            spawners = mature[-lag] if lag else path[step] @ recent.maturity
            path[step, :, 0] = per_spawner[step] * spawners
            mature.append(path[step] @ recent.maturity)
            if step < _HORIZON - 1:
                path_f[step] = fishing(scenario, step, path[step])

    dims = ("scenario", "year", "sample")
    return xr.Dataset(
        {
            "numbers": ((*dims, "age"), numbers),
            "recruitment": (dims, numbers[..., 0]),
            "mature": (dims, numbers @ recent.maturity),
            "biomass": (dims, numbers @ recent.stock_weight),
            "ssb": (dims, numbers @ (recent.maturity * recent.stock_weight)),
            "f_mean": (dims, f),
            "catch": (dims, recent.catch(numbers, f)),
        },
        {"scenario": names, "year": int(last.year) + np.arange(1, _HORIZON + 1), "age": draws.age},
    )


def _f_at_catch(recent: Schedule, numbers: Array, catch: float) -> Array:
    if catch == 0:
        return np.zeros(len(numbers))
    f = recent.f_at_catch(numbers, catch)
    # A draw too small for the catch is fished out, and stays in the risks.
    return np.where(np.isnan(f), F_LIMIT, f)


def risks(projection: xr.Dataset, points: xr.Dataset) -> pd.DataFrame:
    """Medians, 80% limits and probabilities, with a row for each scenario and year."""
    columns: dict[str, xr.DataArray] = {}
    for name in ("biomass", "ssb"):
        limits = projection[name].quantile([0.1, 0.5, 0.9], "sample", skipna=False)
        columns |= dict(zip((f"{name}_lower", name, f"{name}_upper"), limits, strict=True))
    for name in ("catch", "f_mean", "recruitment", "mature"):
        columns[name] = projection[name].median("sample", skipna=False)
    ssb, f = projection.ssb, projection.f_mean
    rises = (ssb > ssb.isel(year=0, drop=True)).mean("sample")
    columns |= {
        "p_below_b_lim": (ssb < points.b_lim).mean("sample"),
        "p_above_f_lim": (f > points.f_lim).mean("sample").where(columns["f_mean"].notnull()),
        "p_ssb_rises": rises.where(rises.year == rises.year[-1]),
    }
    plain = {name: column.reset_coords(drop=True) for name, column in columns.items()}
    return xr.Dataset(plain).to_dataframe(["scenario", "year"])
