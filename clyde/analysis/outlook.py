"""The state and prospects of the stock, by one fit or by an ensemble with its draws pooled.

Every chapter takes these from here, so that a figure quoted twice is the same figure.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import xarray as xr

from clyde.analysis import ensemble, management, msy, projections
from clyde.analysis.management import Option
from clyde.analysis.per_recruit import last_fished
from clyde.fits import Fit, lean

HORIZON = 5  # years, as in the paper: beyond it nearly every fish is a simulated one
SCENARIOS = (
    Option("unchanged", "current_f"),
    Option("fifth less", "current_f", 0.8),
    Option("halved", "current_f", 0.5),
    Option("older", "current_f", shift=1.0),
    Option("msy", "f_msy"),
)

_DRAWS = 2000  # of one fit. An ensemble has twice as many, shared among its members.


class Outlook:
    """Of one age-structured fit, or of several with equal weights; `fit` is then their pool."""

    def __init__(self, *fits: Fit, title: str = "Ensemble") -> None:
        self._draws = _DRAWS if len(fits) == 1 else 2 * _DRAWS // len(fits)
        self.members = [ensemble.thinned(lean(fit), self._draws) for fit in fits]
        self.fit = self.members[0] if len(fits) == 1 else ensemble.as_fit(self.members, title)

    @cached_property
    def past(self) -> xr.Dataset:
        """The main series, reference points and status. `cut` is the share of a year's F that
        must go to reach F_MSY, and `remaining` is SSB as a share of the first year's."""
        points = msy.reference_points(self.fit)
        past = self.fit.draws[["ssb", "recruitment", "f_total", "f_mean"]].assign(points)
        past = past.assign(msy.status(self.fit, points))
        return past.assign(
            cut=1 - 1 / past["f_over_f_msy"].where(past["f_total"] > 0),
            remaining=past["ssb"] / past["ssb"].isel(year=0, drop=True),
            limit=management.LIMIT * past["b_msy"],
        )

    @cached_property
    def now(self) -> xr.Dataset:
        """`past` in the last year with a catch."""
        return self.past.sel(year=last_fished(self.fit)["year"])

    @cached_property
    def future(self) -> xr.Dataset:
        """The `forecast` of the usual scenarios."""
        return self.forecast(SCENARIOS)

    def forecast(self, options: Sequence[Option], **settings: Any) -> xr.Dataset:
        """`management.forecast` with `rise`, the chance of a larger SSB at the horizon, and
        each draw's `final` SSB. The settings are those of a `Projection`."""
        future = management.pooled_forecast(self.members, options, **settings)
        ssb = future["ssb"]
        rise = msy.chance_above(ssb.isel(year=HORIZON, drop=True), ssb.isel(year=0, drop=True))
        return future.assign(rise=rise, final=ssb.isel(year=-1, drop=True))

    def grid(self) -> xr.DataArray:
        """SSB by `shift`, `multiplier`, draw and year. The multiplier scales the summed f."""
        multipliers, shifts = list(projections.MULTIPLIERS), list(projections.SHIFTS)
        scale = xr.DataArray(multipliers, {"multiplier": multipliers})
        parts = []
        for ahead in projections.members(self.members):
            f = scale * last_fished(ahead.fit)["f_total"].drop_vars("year")
            runs = [ahead.run(f, shift)["ssb"].astype("float32") for shift in shifts]
            parts.append(xr.concat(runs, "shift").assign_coords(shift=shifts))
        return ensemble.pool(parts)
