"""Carry every posterior draw forward under a chosen fishing mortality and selectivity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from clyde.analysis._search import Array
from clyde.analysis.msy import chance_above
from clyde.analysis.per_recruit import Schedule, recent_biology
from clyde.analysis.recruitment import Method, beverton_holt
from clyde.errors import UserError
from clyde.models.age_structured import gamma_selectivity

if TYPE_CHECKING:
    from clyde.fits import Fit

MULTIPLIERS = tuple(step / 10 for step in range(4, 13))
SHIFTS = tuple(step / 4 for step in range(-2, 9))


class Projection:
    """The future of an age-structured fit, as far as it does not depend on fishing.

    The last assessed year is fished as estimated, and a scenario starts in the year after.
    Recruitment follows each draw's Beverton-Holt curve. With `noise` it scatters about the curve
    as that draw's past recruitment did: lognormal, independent between years, with mean one.
    Every scenario meets the same good and bad years, so scenarios differ by fishing alone.
    `productivity` multiplies all future recruitment, by one number or by one for each draw.
    """

    def __init__(
        self,
        fit: Fit,
        *,
        years: int = 30,
        noise: bool = True,
        productivity: xr.DataArray | float = 1.0,
        seed: int = 1,
        method: Method = "log_corrected",
    ) -> None:
        if "numbers" not in fit.draws:
            raise UserError(f"run '{fit.name}' has no numbers at age, so it cannot be projected.")
        if np.any(np.asarray(productivity) < 0):
            raise UserError("the multiplier on productivity cannot be negative.")
        if years < 1:
            raise UserError(f"a projection needs at least one year, not {years}.")
        self.method = method
        self._draws, self._curve = fit.draws, beverton_holt(fit, method)
        self._schedule = replace(Schedule.of(fit), catch_weight=_catch_weight(fit))
        self._lag = int(fit.draws["age"][0])
        if self._lag == 0 and self._schedule.maturity[0] > 0:
            raise UserError(
                f"run '{fit.name}' has mature fish at age 0, which would spawn themselves in a "
                "projection. Set maturity at age 0 to 0."
            )
        last = fit.draws.isel(year=-1).transpose("sample", ...)
        self._years = int(last["year"]) + np.arange(years + 1)
        self._survivors = self._schedule.step(last["numbers"].values, last["f_total"].values)
        sigma = self._curve["sigma"].values * noise
        normal = np.random.default_rng(seed).standard_normal((years, len(sigma)))
        self._luck = np.asarray(productivity) * np.exp(sigma * normal - sigma**2 / 2)
        self._past_ssb = fit.draws["ssb"].transpose("year", "sample").values

    def run(self, f: xr.DataArray | float, shift: float = 0.0) -> xr.Dataset:
        """`ssb` and `catch` by draw and year, from the last assessed year (whose catch is NaN) on.

        `f` is on the scale of `f_total`, is held for all years, and may have any dimensions.
        `shift` moves selectivity towards older fish by that many years.
        """
        rate = xr.DataArray(f).broadcast_like(self._curve["a"]).transpose(..., "sample")
        if (rate < 0).any():
            raise UserError(f"fishing mortality cannot be negative, but is {float(rate.min()):g}.")
        schedule = self._shifted(shift)
        spawning = schedule.maturity * schedule.stock_weight
        catching = schedule.caught(rate.values) * schedule.catch_weight
        survival = schedule.survival(rate.values)
        numbers = np.broadcast_to(self._survivors, survival.shape).copy()
        ssb, catch = list(self._past_ssb), [np.full(rate.shape, np.nan)]
        for luck in self._luck:
            self._recruit(numbers, ssb, luck)
            ssb.append(np.vecdot(numbers, spawning))
            catch.append(np.vecdot(numbers, catching))
            numbers = schedule.grow_older(numbers * survival)
        dims = (*rate.dims, "year")
        kept = np.broadcast_arrays(*ssb[-len(self._years) :])
        return xr.Dataset(
            {"ssb": (dims, np.stack(kept, axis=-1)), "catch": (dims, np.stack(catch, axis=-1))},
            {**rate.coords, "year": self._years},
        ).where(rate.notnull())

    def f_at_catch(self, catch: float, shift: float = 0.0) -> xr.DataArray:
        """Each draw's F that takes this catch in the first year; NaN if there are too few fish."""
        numbers = self._survivors.copy()
        self._recruit(numbers, list(self._past_ssb), self._luck[0])
        return self._curve["a"].copy(data=self._shifted(shift).f_at_catch(numbers, catch))

    def _recruit(self, numbers: Array, earlier_ssb: Sequence[Array], luck: Array) -> None:
        """Fill in the youngest age, spawned this year if it is age 0 and earlier otherwise."""
        spawning = self._schedule.maturity * self._schedule.stock_weight
        parents = earlier_ssb[-self._lag] if self._lag else np.vecdot(numbers, spawning)
        a, b = self._curve["a"].values, self._curve["b"].values
        numbers[..., 0] = luck * a * parents / (1 + b * parents)

    def _shifted(self, shift: float) -> Schedule:
        if shift == 0:
            return self._schedule
        change = _selectivity(self._draws, shift) - self._draws["selectivity"]
        pattern = self._schedule.selectivity + change.transpose("sample", "age").values
        return replace(self._schedule, selectivity=np.maximum(pattern, 0))


def main_fleet(fit: Fit) -> str:
    """The fleet with the highest fishing mortality in the last assessed year."""
    return str(fit.draws["f"].isel(year=-1).median("sample").idxmax("fleet").item())


def grid(
    fit: Fit,
    multipliers: ArrayLike = MULTIPLIERS,
    shifts: Sequence[float] = SHIFTS,
    projection: Projection | None = None,
) -> xr.DataArray:
    """SSB by `shift`, `multiplier`, draw and year.

    The multiplier scales the main fleet's last fishing mortality; other fleets stop fishing.
    """
    projection = projection or Projection(fit)
    current = fit.draws["f"].isel(year=-1, drop=True).sel(fleet=main_fleet(fit), drop=True)
    scale = np.asarray(multipliers, dtype=float)
    f = xr.DataArray(scale, coords={"multiplier": scale}) * current
    ssb = xr.concat([projection.run(f, shift)["ssb"] for shift in shifts], "shift")
    return ssb.assign_coords(shift=np.asarray(shifts, dtype=float))


def outcomes(ssb: xr.DataArray, horizon: int = 5) -> xr.Dataset:
    """`rise`, the chance that SSB has risen after `horizon` years, and the median `final_ssb`."""
    start, later = ssb.isel(year=0, drop=True), ssb.isel(year=horizon, drop=True)
    final = ssb.isel(year=-1, drop=True).median("sample")
    return xr.Dataset({"rise": chance_above(later, start), "final_ssb": final})


def threshold(values: xr.DataArray, level: float) -> float:
    """The coordinate at which a steadily rising or falling series passes `level`, or NaN."""
    ordered = values.sortby(values)
    along = ordered[values.dims[0]].values
    return float(np.interp(level, ordered.values, along, left=np.nan, right=np.nan))


def _selectivity(draws: xr.Dataset, shift: float) -> xr.DataArray:
    """Selectivity with its mode, or for a logistic curve its midpoint, moved by `shift` years."""
    if "selectivity_mode" in draws:
        mode = (draws["selectivity_mode"] + shift).clip(min=1e-6)
        return gamma_selectivity(draws["age"], draws["selectivity_shape"], mode)
    odds = np.exp(-2.197 * shift / draws["selectivity_range"])
    return odds * draws["selectivity"] / (1 + (odds - 1) * draws["selectivity"])


def _catch_weight(fit: Fit) -> Array:
    """The mean weight of a fish caught, landed or discarded as in the last assessed year."""
    biology = recent_biology(fit)
    if "retention" not in fit.draws or "landings_weight" not in biology:
        return biology["stock_weight"].values
    landed = fit.draws["retention"].isel(year=-1)
    weight = landed * biology["landings_weight"] + (1 - landed) * biology["discards_weight"]
    return weight.transpose("sample", "age").values
