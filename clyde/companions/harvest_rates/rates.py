"""Harvest rates, their reference levels, and the catch that those levels allow."""

import math

import numpy as np
import pandas as pd

from clyde.errors import UserError

# FMSY / M and its standard deviation, from the meta-analysis of Zhou et al. (2012).
_TELEOST, _ELASMOBRANCH = (0.87, 0.05), (0.41, 0.09)


def raise_discards(trips: pd.DataFrame, effort: pd.DataFrame, share: float = 1.0) -> pd.Series:
    """International discards by year from one nation's observed trips.

    `trips` has `year`, `quarter`, `gear`, `effort`, `discards` and `inside`, the share of the
    trip's effort in the study area. `effort` has the nation's `effort` there by year, quarter and
    gear, and `share` is the nation's part of all effort. A gear and quarter with no observed trip
    takes that year's overall discard rate; a year with none is NaN.
    """
    if not 0 < share <= 1:
        raise UserError(f"the national share must be above 0 and at most 1, not {share:g}.")
    strata = ["year", "quarter", "gear"]
    inside = trips[["effort", "discards"]].mul(trips["inside"], axis=0)
    seen = inside.groupby([trips[name] for name in strata]).sum().query("effort > 0")
    fleet = effort.groupby(strata)["effort"].sum()
    for stratum, observed in zip(seen.index, seen["effort"], strict=True):
        if observed > fleet.get(stratum, 0) * (1 + 1e-9):
            raise UserError(
                "{}, quarter {}, {}: ".format(*stratum)
                + f"observed effort ({observed:g}) exceeds the fleet's ({fleet.get(stratum, 0):g})."
            )
    yearly = seen.groupby("year").sum()
    overall = (yearly["discards"] / yearly["effort"]).reindex(fleet.index.get_level_values("year"))
    rate = (seen["discards"] / seen["effort"]).reindex(fleet.index)
    rate = rate.where(rate.notna(), overall.to_numpy())
    return (rate * fleet).groupby("year").sum(min_count=1).rename("discards") / share


def harvest_rates(table: pd.DataFrame, discard_error: float = 0.2) -> pd.DataFrame:
    """Equation 9 on rows of `biomass`, `sd`, `landings` and `discards`.

    `lower` and `upper` allow for biomass ± sd; `lowest` and `highest` for discards too.
    """

    def rate(direction: int, error: float) -> pd.Series:
        catch = table["landings"] + table["discards"] * (1 + direction * error)
        left = (table["biomass"] - direction * table["sd"]).clip(lower=0)
        return (catch / (catch + left)).mask((catch == 0) & left.notna(), 0)

    return pd.DataFrame(
        {
            "harvest_rate": rate(0, 0),
            "lower": rate(-1, 0),
            "upper": rate(1, 0),
            "lowest": rate(-1, discard_error),
            "highest": rate(1, discard_error),
        }
    )


def with_catches(biomass: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    """Yearly biomass joined to the catches, with the harvest rates or the `reason` for none."""
    table = biomass.join(catches)
    table = table.join(harvest_rates(table))
    reason = table.pop("reason")
    uncaught = (reason == "") & table["harvest_rate"].isna()
    return table.assign(reason=reason.mask(uncaught, "landings or discards are missing"))


def from_f(f: float) -> float:
    """The share of a stock that fishing mortality `f` removes in a year, acting alone."""
    return -math.expm1(-f)


def mortality_from_longevity(oldest_age: float) -> float:
    """Natural mortality from the oldest age seen (Hewitt and Hoenig 2005)."""
    return math.exp(1.44 - 0.982 * math.log(oldest_age))


def reference_levels(
    natural_mortality: float, *, elasmobranch: bool = False, f_40: float | None = None
) -> dict[str, float]:
    """HRmsy and HRlim from natural mortality, and HR40 when F40 is known."""
    ratio, sd = _ELASMOBRANCH if elasmobranch else _TELEOST
    return {
        "hr_msy": from_f(ratio * natural_mortality),
        "hr_lim": from_f((ratio + sd) * natural_mortality),
        "hr_40": math.nan if f_40 is None else from_f(f_40),
    }


def allowable_catch(biomass: pd.DataFrame, hr_msy: float, hr_40: float = math.nan) -> float:
    """The mean over years of `biomass` less its `sd`, times the lower reference level."""
    return float((biomass["biomass"] - biomass["sd"]).clip(lower=0).mean() * np.fmin(hr_msy, hr_40))


def popes_postulate(others: pd.DataFrame, targets: pd.DataFrame) -> pd.Series:
    """Whether each row of `others` is fished no harder than that year's hardest-fished target.

    Both have `year`, `lowest` and `highest`. The postulate "holds" or "fails" when the two ranges
    are apart, and is "unclear" when they overlap.
    """
    ceiling = targets.groupby("year")[["lowest", "highest"]].max().reindex(others["year"])
    ceiling.index = others.index
    verdict = pd.Series("unclear", index=others.index)
    verdict[others["highest"] <= ceiling["lowest"]] = "holds"
    verdict[others["lowest"] > ceiling["highest"]] = "fails"
    return verdict.where(others["lowest"].notna() & ceiling["lowest"].notna())
