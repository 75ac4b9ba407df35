"""How well each data series is fitted, across fits that differ in one setting."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from clyde import _likelihood
from clyde.analysis import observations
from clyde.fits import Fit


def misfit(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """By `variable` and `source`, how far each fit's mean log likelihood lies below the best.

    The source is the fleet or survey. A series whose observations are not the same in every fit
    has likelihoods that cannot be compared, and is NaN.
    """
    found, rows = defaultdict(list), {}
    for fit in fits.values():
        for variable in (*observations.lognormal(fit), *observations.compositions(fit)):
            observed, terms = fit.observed[variable], log_likelihood(fit, variable)
            for _, selector in observations.series(observed):
                source = ", ".join(map(str, selector.values()))
                years = observed.sel(selector).dropna("year", how="all")
                found[variable, source].append((years, float(terms.sel(selector).sum())))
    for key, by_fit in found.items():
        seen, values = zip(*by_fit, strict=True)
        same = len(seen) == len(fits) and all(each.identical(seen[0]) for each in seen)
        rows[key] = max(values) - np.array(values) if same else np.full(len(fits), np.nan)
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "source"])
    return pd.DataFrame(list(rows.values()), index, list(fits))


def log_likelihood(fit: Fit, variable: str) -> xr.DataArray:
    """Each observation's share of the log likelihood, up to a constant, averaged over the draws."""
    observed = fit.observed[variable]
    return observed.copy(data=_likelihood.terms(observed, fit.draws).mean(axis=0))
