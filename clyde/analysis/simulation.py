"""New observations drawn from a fitted model, and how well refits to them find the truth."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from clyde import _likelihood
from clyde.fits import Fit


def replicate(fit: Fit, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """One new set of observations for each `sample` of `draws`, with the real data's gaps."""
    return _likelihood.replicate(fit.observed, draws, rng)


def errors(truth: xr.Dataset, draws: xr.Dataset) -> pd.DataFrame:
    """Each `quantity` and `year` of the truth beside its estimate's median and 95% interval.

    A quantity that has no year, such as a reference point, has NaN there.
    """
    rows = []
    for name, true in truth.items():
        values = pd.DataFrame(draws[name].transpose("sample", ...).values)
        lower, median, upper = values.quantile([0.025, 0.5, 0.975]).to_numpy()
        year = true["year"].values if "year" in true.dims else np.nan
        columns = {"truth": true.values.ravel(), "lower": lower, "median": median, "upper": upper}
        rows.append(pd.DataFrame({"quantity": name, "year": year, **columns}))
    return pd.concat(rows, ignore_index=True)


def recovery(replicates: pd.DataFrame) -> pd.DataFrame:
    """Bias and coverage of each quantity, over all years and in the last.

    `replicates` holds `errors` for each `replicate`, with whether it `converged`. `bias` is the
    geometric mean of estimate over truth, less one. Its 95% limits treat each replicate as one
    observation, since errors in neighbouring years go together. `coverage` is the share of 95%
    intervals that hold the truth, and has limits of the same kind. Replicates in which a quantity
    does not exist are left out.
    """
    usable = replicates[(replicates["truth"] > 0) & (replicates["median"] > 0)]
    rows = []
    for name, group in usable.groupby("quantity", sort=False):
        last = group[group["year"] == group["year"].max()]  # empty for a quantity with no years
        periods = {"": group} if last.empty else {"all years": group, "last year": last}
        rows += [{"quantity": name, "period": x, **_score(own)} for x, own in periods.items()]
    return pd.DataFrame(rows).set_index(["quantity", "period"])


def _score(rows: pd.DataFrame) -> dict[str, float]:
    from scipy.stats import binomtest  # slow to import

    error = (rows["median"] / rows["truth"]).map(np.log).groupby(rows["replicate"]).mean()
    held = rows["truth"].between(rows["lower"], rows["upper"]).groupby(rows["replicate"]).mean()
    bias, coverage = np.expm1(_mean_and_limits(error)), np.clip(_mean_and_limits(held), 0, 1)
    if len(rows) == len(held):  # one hit or miss in each replicate
        # Clopper and Pearson's limits, unlike Student's, do not close up when every try is a hit.
        coverage[1:] = binomtest(int(held.sum()), len(held)).proportion_ci()
    return {
        **dict(zip(("bias", "bias_lower", "bias_upper"), bias, strict=True)),
        "coverage": coverage[0],
        "replicates": len(error),
        "unconverged": rows.loc[~rows["converged"], "replicate"].nunique(),
        "coverage_lower": coverage[1],
        "coverage_upper": coverage[2],
        "max_rhat": rows["max_rhat"].max() if "max_rhat" in rows else np.nan,
    }


def _mean_and_limits(values: pd.Series) -> np.ndarray:
    margin = stdtrit(len(values) - 1, 0.975) * values.std() / np.sqrt(len(values))
    return values.mean() + np.array([0, -margin, margin])
