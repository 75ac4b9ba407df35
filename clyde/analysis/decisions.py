"""The measures that a manager might take on a bycatch, and what is asked of each."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from clyde.analysis import management, msy
from clyde.analysis.management import Option
from clyde.analysis.outlook import HORIZON

if TYPE_CHECKING:
    from clyde.fits import Fit
    from clyde.models.base import Prepared

YEARS = 31  # so that SSB is known 30 years after a measure starts
ICES_RISK = 0.05  # of being below the limit, which ICES asks of a management plan

# Assumed shares of cod that escape, from age 0. No trial supports the first. The second follows,
# roughly, a trial of a Scottish netting grid: none under 32 cm, 33% at 35 cm and 76% at 87 cm.
SPARES_SMALL = (0.8, 0.6, 0.2, 0.0)
SPARES_LARGE = (0.0, 0.0, 0.4, 0.55, 0.65, 0.75)
SURVIVAL = 0.3  # assumed: no figure was found for discarded cod


def measures(fit: Fit | Prepared) -> list[Option]:
    """The rows of the decision table. Its caps are the last catch recorded in full, and half."""
    catches = fit.observed[[name for name in ("landings", "discards") if name in fit.observed]]
    totals = catches.to_dataarray().sum(["variable", "fleet"], skipna=False).values
    caps = [float(f"{last * k:.2g}") for last in totals[totals > 0][-1:] for k in (1, 0.5)]

    def at_ages(shares: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(float(np.interp(age, range(len(shares)), shares)) for age in fit.constants.age)

    return [
        Option("No change", "current_f"),
        Option("Rate cut by half", "current_f", 0.5),
        Option("Rate cut by 80%", "current_f", 0.2),
        Option("No fishing", "current_f", 0.0),
        *(Option(f"Cap of {cap:g} t", "cap", cap) for cap in caps),
        Option("Gear spares small cod (assumed)", "current_f", escape=at_ages(SPARES_SMALL)),
        Option("Gear spares large cod (assumed)", "current_f", escape=at_ages(SPARES_LARGE)),
        Option(f"{SURVIVAL:.0%} of discards live (assumed)", "current_f", survival=SURVIVAL),
    ]


def outcomes(future: xr.Dataset, lead: int = 0) -> xr.Dataset:
    """What each option of a `management.forecast` brings, if it starts after `lead` years.

    `rise` is the chance of a larger SSB after five years, and `catch` the median in the fifth.
    `even` and `safe` are the years until SSB is above the limit with an even chance, and with
    ICES's 95%. They are infinite if the forecast ends first, and NaN if there is no limit.
    """
    after = future.isel(year=slice(1 + lead, None))
    after = after.assign_coords(year=np.arange(after.sizes["year"]))
    ssb, above = after["ssb"], management.rebuilding(after, management.LIMIT)
    soon = after.reindex(year=[HORIZON - 1, HORIZON])  # NaN beyond the end of a short forecast

    def wait(chance: float) -> xr.DataArray:
        return management.first_year(above, chance).fillna(np.inf).where(above.count("year") > 0)

    found = {
        "rise": msy.chance_above(soon["ssb"].isel(year=1, drop=True), ssb.isel(year=0, drop=True)),
        "catch": soon["catch"].isel(year=0, drop=True).median("sample", skipna=False),
        "even": wait(0.5),
        "safe": wait(1 - ICES_RISK),
    }
    return xr.Dataset(found, attrs={"years": after.sizes["year"] - 1})


def wait(years: float, longest: int = YEARS - 1) -> str:
    """One of the `outcomes` that is a number of years, in words."""
    return f"over {longest}" if np.isinf(years) else "–" if np.isnan(years) else f"{years:.0f}"
