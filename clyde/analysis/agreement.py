"""How far other fits of the same stock lie from a reference fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis import msy
from clyde.errors import UserError, unknown
from clyde.fits import Fit

# Stock size, fishing mortality and recruitment, each by the first of its names that a model has.
_HEADLINE = (("ssb", "peb"), ("f_mean", "f_total"), ("recruitment",))


def headline(fit: Fit) -> list[str]:
    """The fit's names for stock size, fishing mortality and, if it has it, recruitment."""
    found = ([name for name in names if name in fit.posterior] for names in _HEADLINE)
    return [names[0] for names in found if names]


def results(fit: Fit) -> dict[str, xr.DataArray]:
    """The draws, reference points and status, under names that mean the same in every model.

    A yearly series ends with its last value, so F leaves out a closing year that has no catch.
    """
    draws, points = fit.draws, msy.reference_points(fit)
    found = {**draws.data_vars, **points.data_vars}
    if points:
        found |= msy.status(fit, points).data_vars
    if "catch" in draws and "peb" in draws:
        found["yield_per_peb"] = draws["catch"] / draws["peb"]
    # A production model's harvest rate and biomass are already here as yield_per_peb and peb.
    unlike = () if "ssb" in draws else ("f_total", "f_msy", "f_crash", "b_msy")
    kept = {}
    for name, values in found.items():
        if name not in unlike and set(values.dims) <= {"sample", "year"}:
            yearly = "year" in values.dims and values.notnull().any()
            kept[str(name)] = values.dropna("year", how="all") if yearly else values
    return kept


def median_error(draws: np.ndarray, batches: int = 20) -> float:
    """The Monte Carlo standard error of a median, from the medians of consecutive batches.

    Batches far longer than the chains' memory are nearly independent, whatever that memory is.
    """
    if len(draws) < 2:
        return np.nan
    medians = [np.median(part) for part in np.array_split(draws, min(batches, len(draws)))]
    return float(np.std(medians, ddof=1) / np.sqrt(len(medians)))


def quantiles(fit: Fit, quantity: str) -> pd.DataFrame:
    """A yearly quantity's 95% interval (`lower`, `upper`), `median` and quartiles, by year."""
    if quantity not in fit.draws or set(fit.draws[quantity].dims) != {"sample", "year"}:
        yearly = [str(k) for k, v in fit.draws.items() if set(v.dims) == {"sample", "year"}]
        raise UserError(f"{fit.name}: {unknown('yearly quantity', quantity, yearly)}")
    draws = fit.draws[quantity].transpose("sample", "year")
    values = np.quantile(draws.values, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    columns = ["lower", "first", "median", "third", "upper"]
    return pd.DataFrame(values.T, index=draws["year"].to_index(), columns=columns)


def shifts(
    reference: Fit, others: Sequence[Fit], quantities: Sequence[str] | None = None
) -> pd.DataFrame:
    """Each other fit's medians against the reference's posterior, by `run` and `quantity`.

    `change` is the relative change in the last year they share, and `inside` says whether that
    median lies in the reference's 95% interval. `share_inside` is the same over all years.
    `largest` is the greatest shift in any year, in the reference's standard deviations.
    """
    bands = {name: quantiles(reference, name) for name in quantities or headline(reference)}
    rows = []
    for other in others:
        for name, band in bands.items():
            both = band.assign(other=quantiles(other, name)["median"]).dropna()
            inside = both["other"].between(both["lower"], both["upper"])
            # From the quartiles, because long tails make the usual estimate unsteady.
            sd = (both["third"] - both["first"]) / 1.349
            largest = ((both["other"] - both["median"]).abs() / sd).max()
            change = both["other"].iloc[-1] / both["median"].iloc[-1] - 1
            converged = other.convergence.converged
            rows.append(
                (other.name, name, change, inside.iloc[-1], inside.mean(), largest, converged)
            )
    columns = ["run", "quantity", "change", "inside", "share_inside", "largest", "converged"]
    return pd.DataFrame(rows, columns=columns).set_index(["run", "quantity"])
