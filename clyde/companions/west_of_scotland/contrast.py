"""What turns on the shape of selectivity, and whether fishing effort bears it out."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from clyde.companions import catch_at_age
from clyde.errors import UserError
from clyde.fits import Fit

_LIGHTLY_FISHED = 0.5  # of the peak selectivity


def last_catch_year(fit: Fit) -> int:
    """A survey early in the next year may carry the fit beyond this."""
    return catch_at_age._aged_years(fit.observed)[-1]


def status(fit: Fit, year: int, baseline_year: int) -> xr.Dataset:
    """The stock in `year`, by draw, for any age-structured fit.

    `sheltered` is the share of SSB in fish that are past the peak of selectivity and are fished
    at less than half the peak rate: the fish that a dome adds and that catches hardly see.
    """
    baseline = catch_at_age._in_year(fit.draws.ssb, baseline_year, "the baseline year is")
    now, biology = fit.draws.sel(year=year, drop=True), fit.constants.sel(year=year, drop=True)
    f, spawners = now.f_at_age, now.numbers * biology.stock_weight * biology.maturity
    peak_age = f.idxmax("age")
    sheltered = (f.age > peak_age) & (f < _LIGHTLY_FISHED * f.max("age"))
    return xr.Dataset(
        {
            "ssb": now.ssb,
            "ssb_over_baseline": now.ssb / baseline,
            "f_mean": now.f_mean,
            "peak_age": peak_age,
            "oldest_over_peak": f.isel(age=-1, drop=True) / f.max("age"),
            "sheltered": spawners.where(sheltered).sum("age") / spawners.sum("age"),
        }
    )


def median_f(fit: Fit) -> pd.Series:
    """The median of mean F in each year that has catches."""
    return fit.draws.f_mean.dropna("year").median("sample").to_series()


def regress_on_effort(
    f: pd.Series, efforts: Mapping[str, pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Least squares of yearly F on each table of effort, which has a column for each fleet.

    Returns the coefficients by table and term, and the fitted F by year and table.
    """
    from statsmodels.regression.linear_model import OLS

    terms, fitted = {}, {}
    for name, effort in efforts.items():
        effort = effort.reindex(f.dropna().index).dropna()
        if len(effort) < effort.shape[1] + 3:
            raise UserError(
                f"{name} effort shares {len(effort)} years with the fit: too few for a regression."
            )
        result = OLS(f[effort.index], effort.assign(intercept=1.0)).fit()
        slopes = {"estimate": result.params, "standard_error": result.bse, "p": result.pvalues}
        terms[name] = pd.DataFrame(slopes).assign(r_squared=result.rsquared)
        fitted[name] = result.fittedvalues
    return pd.concat(terms, names=["effort", "term"]), pd.DataFrame(fitted)
