"""The measures that a manager might take on a bycatch, and what is asked of each."""

import numpy as np
import xarray as xr

from clyde.analysis import management, msy
from clyde.analysis.management import Option
from clyde.analysis.outlook import HORIZON
from clyde.fits import Fit
from clyde.models.base import Prepared

YEARS = 31  # so that SSB is known 30 years after a measure starts
ICES_RISK = 0.05  # of being below the limit, which ICES asks of a management plan

# Assumed shares of cod that escape, from age 0. No trial supports the first. The second follows,
# roughly, a trial of a Scottish netting grid: none under 32 cm, 33% at 35 cm and 76% at 87 cm.
SPARES_SMALL = (0.8, 0.6, 0.2, 0.0)
SPARES_LARGE = (0.0, 0.0, 0.4, 0.55, 0.65, 0.75)
SURVIVAL = 0.3  # assumed: no figure was found for discarded cod


def _last_catch(fit: Fit | Prepared) -> xr.DataArray:
    """The last catch recorded in full, by `part` and `fleet`, in a `year` that may not exist.

    A blank spoils a year only in a series that has lately had a catch. Any other, such as the
    discards that a run leaves out, would hold the caps at an old year for ever.
    """
    parts = [name for name in ("landings", "discards") if name in fit.observed]
    catches = fit.observed[parts].to_dataarray("part")
    recent = catches.sel(year=(catches > 0).any(["part", "fleet"])).tail(year=5)
    whole = (recent.notnull() | ~(recent > 0).any("year")).all(["part", "fleet"])
    return (recent.sel(year=whole) if whole.any() else recent).tail(year=1)


def measures(fit: Fit | Prepared) -> list[Option]:
    """The rows of the decision table. Its caps are the last catch recorded in full, and half."""
    totals = _last_catch(fit).sum(["part", "fleet"]).values if "landings" in fit.observed else ()
    caps = [float(f"{last * k:.2g}") for last in totals for k in (1, 0.5)]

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


def outcomes(
    future: xr.Dataset,
    lead: int = 0,
    baseline: xr.DataArray | None = None,
    unchanged: xr.DataArray | None = None,
) -> xr.Dataset:
    """What each option of a `management.forecast` brings, if it starts after `lead` years.

    `ssb_year` is five years after `start_year`, or the last of a shorter forecast. `rise` is the
    chance that SSB is then above `baseline`, by default that before the forecast. `gain` is SSB
    over the `unchanged` SSB, draw by draw. `catch` is the median in `catch_year`.

    `even` and `safe` are the years until SSB stays above the limit with an even chance, and with
    ICES's 95%. They are infinite if the forecast ends first, and NaN if there is no limit.
    """
    baseline = future["ssb"].isel(year=0) if baseline is None else baseline
    start, end = (int(year) for year in future["year"][[1 + lead, -1]])
    soon = min(start + HORIZON, end)
    caught, ssb = max(soon - 1, start), future["ssb"].sel(year=soon, drop=True)
    above = management.rebuilding(future.sel(year=slice(start, None)), management.LIMIT)

    def wait(chance: float) -> xr.DataArray:
        after = above["year"].where(above < chance, start - 1).max("year") + 1
        return (after - start).where(after <= end, np.inf).where(above.count("year") > 0)

    found = {
        "rise": msy.chance_above(ssb, baseline.drop_vars("year")),
        "catch": future["catch"].sel(year=caught, drop=True).median("sample", skipna=False),
        "even": wait(0.5),
        "safe": wait(1 - ICES_RISK),
    }
    if unchanged is not None:
        gain = ssb / unchanged.sel(year=soon, drop=True)
        for name, share in (("gain", 0.5), ("gain_lower", 0.025), ("gain_upper", 0.975)):
            found[name] = gain.quantile(share, "sample", skipna=False).drop_vars("quantile")
    years = {"start_year": start, "ssb_year": soon, "catch_year": caught, "end_year": end}
    return xr.Dataset(found, {"baseline_year": int(baseline.year), **years}, {"years": end - start})


def wait(years: float, longest: int = YEARS - 1) -> str:
    """One of the `outcomes` that is a number of years, in words."""
    return f"over {longest}" if np.isinf(years) else "–" if np.isnan(years) else f"{years:.0f}"
