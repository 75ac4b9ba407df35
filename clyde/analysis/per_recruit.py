"""Survival, catch and spawning at age: over one year, and over the life of one recruit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from clyde.analysis._search import Array, root
from clyde.fits import Fit
from clyde.models.age_structured.equations import _logistic, gamma_selectivity
from clyde.models.base import last_catch_year

# Searches for a fishing mortality stop here: two fully selected fish in a billion survive a year.
F_LIMIT = 20.0

_RECENT_YEARS = 3
_LOSS_YEARS = 5


def recent_biology(fit: Fit) -> xr.Dataset:
    """Weights, maturity and natural mortality at age, averaged over the last three years.

    After the last catch, a year that only repeats the one before was filled in, and does not count.
    """
    fished = last_catch_year(fit.observed) if "year" in fit.observed.dims else np.inf
    recent = xr.Dataset()
    for name, values in fit.constants.items():
        if values.dims == ("year", "age"):
            copied = (values == values.shift(year=1)).all("age") & (values["year"] > fished)
            recent[name] = values[~copied.values][-_RECENT_YEARS:].mean("year")
    return recent


def _other_deaths(fit: Fit, natural_mortality: Array, years: int) -> Array:
    """The rate of all deaths but fishing: M, and any other loss at its mean of the last years."""
    draws = fit.draws
    if "m_multiplier" in draws:
        natural_mortality = draws["m_multiplier"].values[:, None] * natural_mortality
    if "other_loss" not in draws:
        return natural_mortality
    loss = draws["other_loss"].isel(year=slice(-years, None)).mean("year")
    return natural_mortality + loss.transpose("sample", "age").values


def _pattern(fit: Fit) -> xr.DataArray:
    """F at age for each unit of summed f, with any gear that has a curve of its own."""
    last = last_fished(fit)
    fished = last["f_total"].where(last["f_total"] > 0)
    return (last["f_at_age"] / fished).fillna(last["selectivity"]).transpose("sample", "age")


def last_fished(fit: Fit) -> xr.Dataset:
    """The draws in the last year with an F. A closing year with a survey but no catch has none."""
    f = fit.draws["f_at_age" if "f_at_age" in fit.draws else "f_total"]
    known = f.notnull().any(set(f.dims) - {"year"}).values
    return fit.draws.isel(year=int(np.flatnonzero(known)[-1]))


def _lifelong(fit: Fit) -> Fit:
    """The fit's last five years, with its curves and biology carried on to `per_recruit_age`."""
    if "unfitted_age" not in fit.constants.dims:
        return fit
    names = {x: str(x).removeprefix("unfitted_") for x in fit.constants.variables}
    older = fit.constants[[x for x in fit.constants if x != names[x]]]
    older = older.rename({x: names[x] for x in older.variables})
    constants = xr.concat([fit.constants[list(older)], older], "age")
    age, draws = constants["age"], fit.posterior
    end = int(last_fished(fit)["year"])
    draws = draws.sel(year=slice(end - _LOSS_YEARS + 1, None))
    found = draws[[x for x in ("f_total", "m_multiplier") if x in draws]]
    if "selectivity_mode" in draws:
        curve = gamma_selectivity(age, draws["selectivity_shape"], draws["selectivity_mode"])
    else:
        curve = _logistic(age, draws["selectivity_a50"], draws["selectivity_range"])
    found = found.assign(selectivity=curve, f_at_age=draws["f_total"] * curve)
    if "creel_f" in draws:
        creels = gamma_selectivity(age, draws["creel_shape"], draws["creel_mode"])
        found["f_at_age"] = found["f_at_age"] + draws["creel_f"] * creels
    if "retention" in draws:
        found["retention"] = _logistic(age, draws["d50"], draws["dr"])
    if "other_loss" in draws:
        found["other_loss"] = draws["other_loss"].reindex(age=age, method="ffill")
    return replace(fit, posterior=found, constants=constants)


def catch_weight(fit: Fit) -> Array:
    """The mean weight of a fish caught, landed or discarded as in the last year fished."""
    _, landed, discarded = _fate(fit)
    return landed + discarded


def _fate(fit: Fit) -> tuple[Array, Array, Array]:
    """Of one fish caught: the chance that it is kept, and the weights landed and discarded."""
    biology = recent_biology(fit)
    landed = biology.get("landings_weight", biology["stock_weight"]).values
    if "retention" not in fit.draws or "discards_weight" not in biology:
        return np.ones_like(landed), landed, 0 * landed
    kept = last_fished(fit)["retention"].transpose("sample", "age").values
    return kept, kept * landed, (1 - kept) * biology["discards_weight"].values


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Biology and fishing pattern at age.

    Age is the last axis of each array. Leading axes (draws, scenarios) broadcast with each other
    and with `f`, the multiplier that turns `selectivity` into fishing mortality at age.
    Fish spawn after the given shares of the year's fishing and natural mortality.
    """

    natural_mortality: Array
    selectivity: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array
    plus_group: bool = False
    f_before_spawning: Array | float = 0.0
    m_before_spawning: Array | float = 0.0
    released: Array | float = 0.0  # the share of the fish caught that go back and live

    @classmethod
    def of(cls, fit: Fit) -> Schedule:
        """An age-structured fit's recent biology and final fishing pattern, by draw.

        `f` is then on the scale of `f_total`, and catches are valued as `yield_weights` says.
        A loss that no catch records counts as natural mortality, at its mean of five years.
        """
        recent = recent_biology(fit)
        as_caught = fit.settings.get("yield_weights") == "catch"
        return cls(
            natural_mortality=_other_deaths(fit, recent["natural_mortality"].values, _LOSS_YEARS),
            selectivity=_pattern(fit).values,
            maturity=recent["maturity"].values,
            stock_weight=recent["stock_weight"].values,
            catch_weight=catch_weight(fit) if as_caught else recent["stock_weight"].values,
            plus_group=bool(fit.constants.attrs["plus_group"]),
            f_before_spawning=np.asarray(recent.get("f_before_spawning", 0.0)),
            m_before_spawning=np.asarray(recent.get("m_before_spawning", 0.0)),
        )

    @classmethod
    def per_recruit(cls, fit: Fit) -> Schedule:
        """As `of`, for sums over a recruit's life, which go on to the fit's `per_recruit_age`."""
        return cls.of(_lifelong(fit))

    def survival(self, f: ArrayLike) -> Array:
        """The fraction of each age that lives through one year."""
        return np.exp(-self.natural_mortality - self._fishing(f))

    def caught(self, f: ArrayLike) -> Array:
        """The fraction of each age caught in one year (Baranov's equation)."""
        hauled = np.asarray(f, dtype=float)[..., None] * self.selectivity
        total = self._fishing(f) + self.natural_mortality
        return -np.expm1(-total) * hauled / total

    def survivors(self, f: ArrayLike) -> Array:
        """Numbers at age at the start of the year, per recruit, in a steady state."""
        survival = self.survival(f)
        numbers = np.ones_like(survival)
        numbers[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
        if self.plus_group:
            numbers[..., -1] /= 1 - survival[..., -1]
        return numbers

    def spawning(self, f: ArrayLike) -> Array:
        """The spawning biomass that one fish of each age at the start of the year gives."""
        mature = self.maturity * self.stock_weight
        if not (np.any(self.f_before_spawning) or np.any(self.m_before_spawning)):
            return mature
        fished = self.f_before_spawning * self._fishing(f)
        return mature * np.exp(-fished - self.m_before_spawning * self.natural_mortality)

    def spawners_per_recruit(self, f: ArrayLike) -> Array:
        return np.vecdot(self.survivors(f), self.spawning(f))

    def yield_per_recruit(self, f: ArrayLike) -> Array:
        return self.catch(self.survivors(f), f)

    def f_at_spawners(self, spawners: ArrayLike) -> Array:
        """The `f` that leaves this spawning biomass per recruit; NaN if none does.

        F30%SPR is `f_at_spawners(0.3 * spawners_per_recruit(0))`.
        """
        return root(lambda f: self.spawners_per_recruit(f) - np.asarray(spawners), F_LIMIT)

    def step(self, numbers: Array, f: ArrayLike) -> Array:
        """Numbers at age a year later, with zero in the place of the next recruits."""
        return self.grow_older(numbers * self.survival(f))

    def grow_older(self, alive: Array) -> Array:
        """Move the fish alive at the end of a year up one age."""
        older = np.zeros_like(alive)
        older[..., 1:] = alive[..., :-1]
        if self.plus_group:
            older[..., -1] += alive[..., -1]
        return older

    def catch(self, numbers: Array, f: ArrayLike) -> Array:
        """The weight caught in a year from these numbers at age."""
        return np.vecdot(numbers * self.caught(f), self.catch_weight)

    def f_at_catch(self, numbers: Array, catch: ArrayLike) -> Array:
        """The `f` that takes this weight from these numbers at age; NaN if none does."""
        return root(lambda f: np.asarray(catch) - self.catch(numbers, f), F_LIMIT)

    def _fishing(self, f: ArrayLike) -> Array:
        return np.asarray(f, dtype=float)[..., None] * (self.selectivity * (1 - self.released))
