"""Carry every posterior draw forward under a chosen fishing mortality and selectivity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from clyde.analysis import productivity as past
from clyde.analysis._search import Array, root
from clyde.analysis.ensemble import thinned
from clyde.analysis.msy import chance_above
from clyde.analysis.per_recruit import F_LIMIT, Schedule, _fate, _other_deaths, last_fished
from clyde.analysis.recruitment import Method, _seen_years, beverton_holt
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.models.age_structured import _year_classes, gamma_selectivity

Recruitment = Literal["long-term", "recent", "resampled"]

MULTIPLIERS = tuple(step / 10 for step in range(4, 13))
SHIFTS = tuple(step / 4 for step in range(-2, 9))


@dataclass(frozen=True)
class Target:
    """One year's fishing: a summed f, a mean F or a catch in tonnes, for all draws or for each.

    `shift` moves selectivity towards older fish by that many years. `escape` is the share of each
    age that the gear lets go, and `survival` the share of discards that live. Fishing is cut in
    any draw whose catch would pass `cap`, in tonnes.
    """

    quantity: Literal["f_total", "f_mean", "catch"]
    value: xr.DataArray | float
    shift: float = 0.0
    escape: tuple[float, ...] | None = None
    survival: float = 0.0
    cap: float | None = None


class Projection:
    """The future of an age-structured fit, as far as it does not depend on fishing.

    Scenarios start after the last assessed year, or in it if it has a survey but no catch.
    Recruitment follows each draw's Beverton-Holt curve. With `noise` it scatters about the curve
    as that draw's past recruitment did: lognormal, independent between years, with mean one.
    Every scenario meets the same good and bad years, so scenarios differ by fishing alone.
    `productivity` multiplies all future recruitment, by one number or by one for each draw.
    "recent" `recruitment` multiplies it by each draw's `productivity.recent_level` as well, so it
    still grows with the stock. "resampled" has no curve: each year repeats one of that draw's
    last 15 observed year classes.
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
        recruitment: Recruitment = "long-term",
    ) -> None:
        _check(fit, years, productivity, recruitment)
        self.fit, self.years, self.method = fit, years, method
        self._curve = beverton_holt(fit, method)
        self._kept, self._landed, self._discarded = _fate(fit)
        self._schedule = replace(Schedule.of(fit), catch_weight=self._landed + self._discarded)
        self._lag = int(fit.draws["age"][0])
        last = fit.draws[["numbers", "f_total"]].isel(year=-1).transpose("sample", ...)
        self._surveyed = bool(last["f_total"].isnull().all())
        self._start = last["numbers"].values
        if not self._surveyed:  # the last year's deaths are its own, not the recent mean
            natural = _other_deaths(fit, fit.constants["natural_mortality"].values[-1], 1)
            ending = replace(self._schedule, natural_mortality=natural)
            self._start = ending.step(self._start, last["f_total"].values)
        self.first_year = int(last["year"]) + (not self._surveyed)
        before = fit.draws["ssb"].sel(year=slice(None, self.first_year - 1))
        self._past_ssb = before.transpose("year", "sample").values

        if recruitment == "recent":
            productivity = productivity * past.recent_level(past.productivity(fit))
        sigma = self._curve["sigma"].values * noise
        rng = np.random.default_rng(seed)
        luck = np.exp(sigma * rng.standard_normal((years, len(sigma))) - sigma**2 / 2)
        self._resampled = recruitment == "resampled"
        if self._resampled:
            seen = fit.draws["recruitment"].sel(year=_seen_years(fit)[-_year_classes.RECENT :])
            classes = seen.transpose("year", "sample").values
            picked = np.take_along_axis(classes, rng.integers(len(classes), size=luck.shape), 0)
            luck = picked if noise else luck * classes.mean(axis=0)
        self._luck = np.asarray(productivity) * luck

    def run(self, f: xr.DataArray | float, shift: float = 0.0) -> xr.Dataset:
        """`ssb` and `catch` under a summed f that is held for all years; see `follow`."""
        return self.follow([Target("f_total", f, shift)])[["ssb", "catch"]]

    def f_at_catch(self, catch: float, shift: float = 0.0) -> xr.DataArray:
        """Each draw's summed f that takes this catch in the first year; NaN if none does."""
        stock = partial(self._stock, 0, self._start, list(self._past_ssb))
        target = Target("catch", catch, shift)
        f = self._f(target, np.asarray(catch), self._gear(target), stock)
        return self._curve["a"].copy(data=f)

    def follow(self, targets: Sequence[Target]) -> xr.Dataset:
        """Meet one target a year, and after the last of them hold the fishing mortality.

        Gives `ssb`, `catch`, `landings`, `discards`, `f_total` and `f_mean` by draw, year and any
        dimension of the targets. Catch and discards count the fish that survive; mean F does not.
        The first year is the one before the projection, and has only its assessed SSB. `short`
        marks a catch that the stock cannot supply; the draw is then fished at `F_LIMIT`.
        """
        spread = xr.broadcast(*(xr.DataArray(each.value) for each in targets), self._curve["a"])
        *values, like = (value.transpose(..., "sample") for value in spread)
        if (least := min(float(value.fillna(0).min()) for value in values)) < 0:
            raise UserError(f"fishing mortality or catch cannot be negative, but is {least:g}.")
        numbers = np.broadcast_to(self._start, (*like.shape, self._start.shape[-1]))
        ssb = list(self._past_ssb)
        rows: list[tuple[Any, ...]] = [(ssb[-1], *[np.nan] * 5, False)]
        for year in range(self.years):
            stock = partial(self._stock, year, numbers, ssb)
            short = np.zeros(like.shape, dtype=bool)
            if year < len(targets):
                schedule = self._gear(targets[year])
                f = self._f(targets[year], values[year].values, schedule, stock)
                if targets[year].quantity == "catch":
                    short, f = np.isnan(f), np.nan_to_num(f, nan=F_LIMIT)
                caught, survival = schedule.caught(f), schedule.survival(f)
                f_mean = f * self._mean_selectivity(schedule)
            numbers, spawners = stock(schedule, f)
            ssb.append(spawners)
            landed, discarded = (
                np.vecdot(numbers * caught, weight) for weight in (self._landed, self._discarded)
            )
            rows.append((spawners, landed + discarded, landed, discarded, f, f_mean, short))
            numbers = schedule.grow_older(numbers * survival)

        columns = (np.stack(np.broadcast_arrays(*each), -1) for each in zip(*rows, strict=True))
        names = "ssb", "catch", "landings", "discards", "f_total", "f_mean", "short"
        dims = (*like.dims, "year")
        future = xr.Dataset(
            {name: (dims, column) for name, column in zip(names, columns, strict=True)},
            {**like.coords, "year": self.first_year + np.arange(-1, self.years)},
        )
        known = future["f_total"].isel(year=slice(1, None)).notnull().all("year")
        return future if known.all() else future.where(known).assign(short=future["short"])

    def _f(
        self,
        target: Target,
        value: Array,
        schedule: Schedule,
        stock: Callable[[Schedule, Array], tuple[Array, Array]],
    ) -> Array:
        """The summed f that meets a target; NaN where there are too few fish."""
        # The stock depends on f only through this year's recruits, if they are spawned late.
        late = not self._lag and np.any(schedule.f_before_spawning)
        numbers = stock(schedule, np.zeros(value.shape))[0]

        def taking(tonnes: Array | float) -> Array:
            def left(f: Array) -> Array:
                return tonnes - schedule.catch(stock(schedule, f)[0] if late else numbers, f)

            return root(left, F_LIMIT)

        if target.quantity == "catch":
            return taking(value)
        if target.quantity == "f_mean":  # a shift can leave next to no selection at those ages
            value = np.minimum(value / np.maximum(self._mean_selectivity(schedule), 1e-12), F_LIMIT)
        return value if target.cap is None else np.fmin(value, taking(target.cap))

    def _stock(
        self, year: int, survivors: Array, earlier_ssb: list[Array], schedule: Schedule, f: Array
    ) -> tuple[Array, Array]:
        """A year's numbers at age, with its recruits, and the SSB that fishing at `f` leaves."""
        if year == 0 and self._surveyed:  # its recruits, weights and maturity are known
            own = self.fit.constants.isel(year=-1)
            known = replace(
                schedule, maturity=own["maturity"].values, stock_weight=own["stock_weight"].values
            )
            return survivors, np.vecdot(survivors, known.spawning(f))
        numbers, spawning = survivors.copy(), schedule.spawning(f)
        parents = earlier_ssb[-self._lag] if self._lag else np.vecdot(numbers, spawning)
        a, b = self._curve["a"].values, self._curve["b"].values
        expected = a * parents / (1 + b * parents) + np.asarray(self._curve.get("immigration", 0))
        numbers[..., 0] = self._luck[year] * (1 if self._resampled else expected)
        return numbers, np.vecdot(numbers, spawning) if self._lag else parents

    def _mean_selectivity(self, schedule: Schedule) -> Array:
        """Mean F for each unit of summed f."""
        ages, limits = self.fit.draws["age"].values, self.fit.constants.attrs
        within = (ages >= limits["mean_f_first"]) & (ages <= limits["mean_f_last"])
        return (schedule.selectivity * (1 - schedule.released))[..., within].mean(axis=-1)

    def _gear(self, target: Target) -> Schedule:
        pattern = self._schedule.selectivity
        if target.shift:
            draws = last_fished(self.fit)
            change = _selectivity(draws, target.shift) - draws["selectivity"]
            pattern = np.maximum(pattern + change.transpose("sample", "age").values, 0)
        if target.escape is not None:
            _check_escape(target.escape, self.fit.constants)
            pattern = pattern * (1 - np.array(target.escape))
        released = target.survival and target.survival * (1 - self._kept)
        return replace(self._schedule, selectivity=pattern, released=released)


def members(
    fits: Sequence[Fit], *, draws: int = 2000, seed: int = 1, **settings: Any
) -> list[Projection]:
    """A `Projection` of each member of an ensemble, each with its own good and bad years.

    A member is thinned to at most `draws`, and is then the projection's `fit`.
    """
    return [
        Projection(thinned(fit, draws), seed=seed + place, **settings)
        for place, fit in enumerate(fits)
    ]


def main_fleet(fit: Fit) -> str:
    """The fleet with the highest fishing mortality in the last year fished."""
    return str(last_fished(fit)["f"].median("sample").idxmax("fleet").item())


def _for_scenarios(fit: Fit, **changes: Any) -> Projection:
    """The projection of the paper's scenarios, by the fit's setting `scenario_recruitment`."""
    if fit.settings.get("scenario_recruitment") == "fitted":
        changes = {"noise": False, "method": "log", **changes}
    return Projection(fit, **changes)


def grid(
    fit: Fit,
    multipliers: ArrayLike = MULTIPLIERS,
    shifts: Sequence[float] = SHIFTS,
    projection: Projection | None = None,
) -> xr.DataArray:
    """SSB by `shift`, `multiplier`, draw and year.

    The multiplier scales the main fleet's last fishing mortality; other fleets stop fishing.
    With no `projection`, recruitment is as the fit's setting `scenario_recruitment` says.
    """
    projection = projection or _for_scenarios(fit)
    current = last_fished(fit)["f"].sel(fleet=main_fleet(fit)).reset_coords(drop=True)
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
    logit = 2.197 * (draws["age"] - draws["selectivity_a50"] - shift) / draws["selectivity_range"]
    return 1 / (1 + np.exp(-logit.clip(min=-700)))  # a steep curve would overflow


def check_maturity(name: str, constants: xr.Dataset) -> None:
    if constants["age"][0] == 0 and constants["maturity"].isel(age=0, year=slice(-3, None)).any():
        raise UserError(
            f"run '{name}' has mature fish at age 0, which would spawn themselves in a "
            "projection. Set maturity at age 0 to 0."
        )


def _check_escape(escape: Sequence[float], constants: xr.Dataset) -> None:
    if len(escape) != (ages := constants["age"].values).size:
        raise UserError(
            f"escape needs a share for each of the {ages.size} ages from {ages[0]} to {ages[-1]}, "
            f"but has {len(escape)}."
        )


def _check(fit: Fit, years: int, productivity: xr.DataArray | float, recruitment: str) -> None:
    if "numbers" not in fit.draws:
        raise UserError(f"run '{fit.name}' has no numbers at age, so it cannot be projected.")
    check_maturity(fit.name, fit.constants)
    if np.any(np.asarray(productivity) < 0):
        raise UserError("the multiplier on productivity cannot be negative.")
    if years < 1:
        raise UserError(f"a projection needs at least one year, not {years}.")
    if recruitment not in get_args(Recruitment):
        raise UserError(unknown("recruitment", recruitment, get_args(Recruitment)))
