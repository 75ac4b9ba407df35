"""What a manager asks of an assessment: where the stock stands, and what each option risks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis.ensemble import caveats, pool
from clyde.analysis.msy import chance_above, reference_points
from clyde.analysis.per_recruit import F_LIMIT, last_fished
from clyde.analysis.projections import Projection, Target, members
from clyde.errors import UserError, unknown
from clyde.fits import Fit

Basis = Literal["current_f", "f_msy", "f_mean", "quota", "catch", "cap"]

# A stock below this fraction of B_MSY is commonly called collapsed.
COLLAPSE = 0.1
# The limit biomass, as a fraction of B_MSY. The paper sets none, so this is our choice.
LIMIT = 0.3


@dataclass(frozen=True)
class Option:
    """A way to fish from the first projected year on.

    By `basis`, `value` multiplies the last assessed F ("current_f") or F_MSY ("f_msy"), is a mean
    F ("f_mean"), is each year's catch in tonnes ("quota"), or is a catch after which the F that
    took it is held ("catch"). A "cap" is the last assessed F, cut where it would catch more than
    `value` tonnes. A tuple gives one value a year, of which the last is held. `shift`, `escape`
    and `survival` are those of a `Target`.

    With `first_catch` or `first_f`, the present gear takes that many tonnes or that mean F in the
    first year, and the option starts in the second. Fishing is otherwise unchanged for the first
    `delay` years.
    """

    name: str
    basis: Basis
    value: float | tuple[float, ...] = 1.0
    shift: float = 0.0
    first_catch: float | None = None
    first_f: float | None = None
    escape: tuple[float, ...] | None = None
    survival: float = 0.0
    delay: int = 0

    def __post_init__(self) -> None:
        if self.basis not in get_args(Basis):
            raise UserError(
                f"option '{self.name}': {unknown('basis', self.basis, get_args(Basis))}"
            )
        amounts = np.append(self.value, [self.first_catch or 0, self.first_f or 0, self.delay])
        if not (np.size(self.value) and np.isfinite(amounts).all() and amounts.min() >= 0):
            raise UserError(f"option '{self.name}': each F and catch must be a number, 0 or more.")
        if not np.isfinite(self.shift):
            raise UserError(f"option '{self.name}': the shift must be a number, not {self.shift}.")
        for name, shares in (("escape", self.escape or ()), ("survival", [self.survival])):
            for share in (share for share in shares if not 0 <= share <= 1):
                raise UserError(f"{name} is a share, from 0 to 1, not {share:g}.")
        if self.first_catch is not None and self.first_f is not None:
            raise UserError("the first year can be given a catch or an F, but not both.")
        if self.escape and min(self.escape) == 1 and self.basis in ("f_mean", "quota", "catch"):
            raise UserError(f"option '{self.name}': a gear that lets every fish go cannot meet it.")

    @property
    def lead(self) -> int:
        """The number of projected years before the option itself starts."""
        return max(self.delay, int(self.first_catch is not None or self.first_f is not None))

    @property
    def _assumed(self) -> bool:
        """Whether it rests on a gear or a survival that nobody has measured."""
        return bool(self.shift or self.escape or self.survival)

    def targets(self, years: int, units: Mapping[str, xr.DataArray]) -> list[Target]:
        """What to meet in each year, given each draw's "current_f" and "f_msy"."""
        values = np.atleast_1d(self.value).tolist()
        if self.basis in ("quota", "cap"):
            values += values[-1:] * (years - len(values))
        target = partial(Target, shift=self.shift, escape=self.escape, survival=self.survival)
        if self.basis == "cap":
            yearly = [target("f_total", units["current_f"], cap=x) for x in values]
        elif self.basis in units:
            yearly = [target("f_total", x * units[self.basis]) for x in values]
        else:
            yearly = [target("f_mean" if self.basis == "f_mean" else "catch", x) for x in values]
        before = [Target("catch", self.first_catch)] if self.first_catch is not None else []
        before += [Target("f_mean", self.first_f)] if self.first_f is not None else []
        before += [Target("f_total", units["current_f"]) for _ in range(self.lead - len(before))]
        return before + yearly


OPTIONS = (
    Option("No catch", "current_f", 0.0),
    Option("FMSY", "f_msy"),
    Option("25% of current F", "current_f", 0.25),
    Option("50% of current F", "current_f", 0.5),
    Option("75% of current F", "current_f", 0.75),
    Option("Current F", "current_f"),
    Option("Gear +1 year", "current_f", shift=1.0),
    Option("Gear +2 years", "current_f", shift=2.0),
    Option("Gear +1 year, 50% of F", "current_f", 0.5, shift=1.0),
)


def kobe(status: xr.Dataset) -> pd.Series[float]:
    """The probability of each quadrant of the Kobe plot in the last year of `msy.status`.

    Draws without reference points are left out, and so is a closing year without an F.
    """
    ratios = status[["b_over_b_msy", "f_over_f_msy"]]
    fished = np.flatnonzero(ratios["f_over_f_msy"].notnull().any("sample"))
    last = ratios.isel(year=fished[-1] if fished.size else -1).dropna("sample")
    low, high = last["b_over_b_msy"].values < 1, last["f_over_f_msy"].values > 1
    quadrants = {
        "overfished, overfishing": low & high,
        "overfished, not overfishing": low & ~high,
        "not overfished, overfishing": ~low & high,
        "not overfished, not overfishing": ~low & ~high,
    }
    return pd.DataFrame(quadrants).astype(float).mean()


def forecast(
    fit: Fit, options: Sequence[Option] = OPTIONS, projection: Projection | None = None
) -> xr.Dataset:
    """What `Projection.follow` gives, by option, draw and year.

    `f` is the summed f in an option's own first year, and `b_msy` each draw's. `unmet` marks draws
    in which an option cannot always be followed. They stay in, so that all options have the same
    draws: one with no F_MSY is fished at the median of the others, and one with too few fish for a
    catch at the highest F searched. `unreached` marks those that cannot always reach a mean F.
    `attrs["caveats"]` holds the fit's.
    """
    names = [option.name for option in options]
    if not names or len(set(names)) < len(names):
        raise UserError(f"give one or more options, each with its own name, not {names}.")
    projection = projection or Projection(fit)
    points = reference_points(fit, projection.method)
    f_msy = points["f_msy"].fillna(points["f_msy"].to_series().median())
    units = {"current_f": last_fished(fit)["f_total"].drop_vars("year"), "f_msy": f_msy}
    runs = []
    for option in options:
        run = projection.follow(option.targets(projection.years, units))
        start = min(1 + option.lead, projection.years)
        f = run["f_total"].isel(year=start, drop=True)
        unmet = run["short"].any("year") | (points["f_msy"].isnull() & (option.basis == "f_msy"))
        unreached = ((run["f_total"] == F_LIMIT) & ~run["short"]).any("year")
        runs.append(run.drop_vars("f_total").assign(f=f, unmet=unmet, unreached=unreached))
    future = xr.concat(runs, "option").assign_coords(option=names).assign(b_msy=points["b_msy"])
    return future.assign_attrs(caveats=fit.caveats)


def pooled_forecast(
    fits: Sequence[Fit], options: Sequence[Option] = OPTIONS, **settings: Any
) -> xr.Dataset:
    """The `forecast` of an ensemble, with the `settings` of `projections.members`.

    `attrs["caveats"]` names the members that have any, such as one that has not converged.
    """
    future = pool([forecast(each.fit, options, each) for each in members(fits, **settings)])
    return future.assign_attrs(caveats=caveats(fits))


def risk(future: xr.Dataset, fraction: float = LIMIT) -> xr.DataArray:
    """The chance that SSB is below the limit biomass in each year of a forecast."""
    return 1 - rebuilding(future, fraction)


def rebuilding(future: xr.Dataset, fraction: float = 1.0) -> xr.DataArray:
    """The chance that SSB is above this fraction of B_MSY in each year of a forecast."""
    return chance_above(future["ssb"], fraction * future["b_msy"])


def first_year(chance: xr.DataArray, level: float = 0.5) -> xr.DataArray:
    """The first year in which a chance reaches `level`; NaN if it never does."""
    return chance["year"].where(chance >= level).min("year")
