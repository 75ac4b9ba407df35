"""Posterior predictive checks: do the real data look like data the fitted model would make?"""

import numpy as np
import pandas as pd
from scipy.special import betainc

from clyde.analysis import observations
from clyde.analysis.simulation import replicate
from clyde.fits import Fit


def coverage(fit: Fit, draws: int = 1000, seed: int = 1) -> pd.DataFrame:
    """How often each series' observations fall inside their predictive intervals, and its zeros.

    `inside_50` and `inside_95` are shares of the `points`, and `p_coverage` is the binomial
    chance of so few inside the 95% interval. `zeros` is the number observed, `zeros_lower` and
    `zeros_upper` its 95% predictive interval, and `p_zeros` the two-sided chance of a number so
    extreme: NaN for a series in which the model allows none.
    """
    rng = np.random.default_rng(seed)
    copies = replicate(fit, fit.thinned(draws), rng)
    compositions, rows = observations.compositions(fit), {}
    for variable in map(str, copies):
        observed, simulated = fit.observed[variable], copies[variable]
        if variable in compositions:
            size = round(observed.attrs["sample_size"])
            observed, simulated = observations.counts(observed), (simulated * size).round()
        allows_zeros = variable in compositions or f"{variable}_zero_probability" in fit.posterior
        for name, selector in observations.series(observed):
            real = observed.sel(selector).values
            made = simulated.sel(selector).values[:, ~np.isnan(real)]
            real = real[~np.isnan(real)]
            label = f"{name} at age" if "age" in observed.dims else name
            rows[label] = _inside(real, made) | _zeros(real, made, allows_zeros)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")


def _inside(real: np.ndarray, made: np.ndarray) -> dict[str, float]:
    below, through = (made < real).mean(axis=0), (made <= real).mean(axis=0)

    def share(level: float) -> float:
        # An observation tied with many simulated ones, as a zero is, spans a range of quantiles.
        # It counts by the part of that range inside, so that a right model scores `level`.
        low, high = (1 - level) / 2, (1 + level) / 2
        overlap = np.clip(through, low, high) - np.clip(below, low, high)
        inside = np.asarray((low <= below) & (below <= high), dtype=float)
        return float(np.divide(overlap, through - below, out=inside, where=through > below).mean())

    n, outside = len(real), len(real) * (1 - share(0.95))
    return {
        "points": n,
        "inside_50": share(0.5),
        "inside_95": share(0.95),
        # The binomial's upper tail, in the form that takes a fractional count.
        "p_coverage": betainc(outside, n - outside + 1, 0.05) if outside > 0 else 1.0,
    }


def _zeros(real: np.ndarray, made: np.ndarray, allowed: bool) -> dict[str, float]:
    seen, simulated = int((real == 0).sum()), (made == 0).sum(axis=1)
    lower, upper = np.quantile(simulated, [0.025, 0.975], method="nearest")
    tail = min((simulated <= seen).sum(), (simulated >= seen).sum())
    p = min(1.0, 2 * tail / len(simulated)) if allowed else np.nan
    return {"zeros": seen, "zeros_lower": lower, "zeros_upper": upper, "p_zeros": p}
