"""How estimates are revised as years of data are added: Mohn's rho."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from clyde.analysis.agreement import headline, quantiles
from clyde.errors import UserError
from clyde.fits import Fit

USUAL_RHO = (-0.15, 0.20)  # for long-lived fish (Hurtado-Ferro and others, 2015)

_PEELED = ("last_year", "last_catch_year", "surveys_left_out")  # a peel may cut a survey short


def last_year(fit: Fit) -> int:
    return int(fit.posterior["year"].max())


def ordered(full: Fit, peels: Sequence[Fit]) -> list[Fit]:
    """The peels, latest first, once it is clear that each ends in an earlier year of its own."""
    if not peels:
        raise UserError(f"a retrospective of {full.name} needs at least one peel.")
    ends = {last_year(full): full.name}
    for peel in peels:
        end = last_year(peel)
        for name, value in full.settings.items():
            if name not in _PEELED and peel.settings.get(name, value) != value:
                raise UserError(
                    f"{peel.name} is not a peel of {full.name}: its {name} is "
                    f"{peel.settings[name]}, not {value}. Take runs.peels of the fitted run."
                )
        if end > last_year(full):
            raise UserError(f"{peel.name} is not a peel of {full.name}: it ends later, in {end}.")
        if end in ends:
            raise UserError(
                f"{peel.name} and {ends[end]} both end in {end}; "
                "each peel must remove a different number of years."
            )
        ends[end] = peel.name
    return sorted(peels, key=last_year, reverse=True)


def revisions(
    full: Fit, peels: Sequence[Fit], quantities: Sequence[str] | None = None
) -> pd.DataFrame:
    """Each peel's median against the full fit's, by `quantity` and the peel's last `year`.

    `change` is (peel - full) / full in that year, and `inside` says whether the peel's median
    lies in the full fit's 95% interval there. `share_inside` is the same over all its years.
    """
    rows, peels = [], ordered(full, peels)
    for name in quantities or headline(full):
        reference = quantiles(full, name)
        for peel in peels:
            median = quantiles(peel, name)["median"].dropna()
            year, same = int(median.index[-1]), reference.reindex(median.index)
            inside = median.between(same["lower"], same["upper"])
            change = median[year] / (same["median"][year] or np.nan) - 1  # no F in a closure
            converged = peel.convergence.converged
            rows.append((name, year, peel.name, change, inside[year], inside.mean(), converged))
    columns = ["quantity", "year", "peel", "change", "inside", "share_inside", "converged"]
    return pd.DataFrame(rows, columns=columns).set_index(["quantity", "year"])


def mohns_rho(
    full: Fit, peels: Sequence[Fit], quantities: Sequence[str] | None = None
) -> pd.DataFrame:
    """The mean over peels of the `revisions`, by quantity.

    `rho` takes every peel. `unconverged` names those that did not converge, and `rho_converged`
    leaves them out. The `verdict` is "pass" when rho is in the usual range and every peel
    converged. It is "fail" when rho is outside the range and some peel also ends outside the
    full fit's 95% interval, so that the stated uncertainty does not cover the revision.
    Anything else is a "caution".
    """
    rows = {}
    for name, group in revisions(full, peels, quantities).groupby("quantity", sort=False):
        rho, converged = group["change"].mean(), group["converged"]
        rows[name] = {
            "rho": rho,
            "peels": len(group),
            "outside": int((~group["inside"]).sum()),
            "unconverged": ", ".join(group["peel"][~converged]),
            "rho_converged": group["change"][converged].mean() if converged.any() else np.nan,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    return table.assign(verdict=verdicts(table))


def verdicts(table: pd.DataFrame) -> pd.Series:
    """The rule of `mohns_rho`, applied to its figures, which Monte Carlo error may have moved."""
    usual = table["rho"].between(*USUAL_RHO)
    passes, fails = usual & (table["unconverged"] == ""), ~usual & (table["outside"] > 0.5)
    return pd.Series(np.select([passes, fails], ["pass", "fail"], "caution"), table.index)
