"""Residuals of totals, indices and age compositions, and tests for patterns in them."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, chdtrc, ndtri

from clyde.analysis import observations
from clyde.analysis.observations import like
from clyde.fits import Fit

_DRAWS = 1000
_COLUMNS = ["variable", "series", "year", "age", "residual"]
_SHORTEST = 4
_RANDOMISATIONS = 401


def log_residuals(fit: Fit) -> pd.DataFrame:
    """Log of observed over the median expected value, for each positive lognormal observation.

    The columns are `variable`, `series`, `year`, `age` (NaN for a total), `residual`, and
    `standardised`, which divides it by the median standard deviation.
    """
    draws, frames = fit.thinned(_DRAWS), []
    for name in observations.lognormal(fit):
        observed = fit.observed[name].where(fit.observed[name] > 0)
        expected = np.median(like(draws[f"expected_{name}"], observed), axis=0)
        sd = np.median(like(draws[f"{name}_sd"], observed), axis=0)
        residual = xr.ufuncs.log(observed / expected)
        frames += _tidy(observed, xr.Dataset({"residual": residual, "standardised": residual / sd}))
    return _stacked(frames, [*_COLUMNS, "standardised"])


def runs_test(residuals: ArrayLike) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few (Wald and Wolfowitz).

    The chance is NaN for three residuals or fewer.
    """
    values = np.asarray(residuals, dtype=float)
    above = values[np.abs(values) > 0] > 0
    runs = int((above[1:] != above[:-1]).sum()) + (len(above) > 0)
    m, n = int(above.sum()), int((~above).sum())
    if m + n < _SHORTEST:
        return runs, math.nan
    if runs == 1:
        # Given the signs one run is certain, which would pass the worst of fits: toss a coin.
        return runs, 2.0 ** (1 - m - n)

    def orders(more: int, fewer: int) -> int:
        return sum(
            math.comb(a - 1, more - 1) * math.comb(b - 1, fewer - 1) for a, b in ((m, n), (n, m))
        )

    so_few = sum(orders(r - r // 2, r // 2) for r in range(2, runs + 1))
    return runs, so_few / math.comb(m + n, m)


def trend_test(years: ArrayLike, residuals: ArrayLike) -> tuple[float, float]:
    """The least-squares slope and its two-sided p-value; NaN for three residuals or fewer."""
    x, y = (np.asarray(values, dtype=float) for values in (years, residuals))
    if len(y) < _SHORTEST or np.ptp(y) == 0:
        return math.nan, math.nan
    x, y = x - x.mean(), y - y.mean()
    unexplained = max(1 - (x @ y) ** 2 / ((x @ x) * (y @ y)), 0)
    return x @ y / (x @ x), betainc(len(y) / 2 - 1, 0.5, unexplained)  # Student's t, through R²


def runs_tests(fit: Fit) -> pd.DataFrame:
    """For each lognormal series: its `points`, `runs`, the runs test's `p`, and the `rmse`.

    Signs alone can miss a steady drift, so the `slope` against year and its `p_slope` follow.
    """
    rows = {}
    for (_, series, age), group in log_residuals(fit).groupby(
        ["variable", "series", "age"], sort=False, dropna=False
    ):
        residual = group["residual"].to_numpy()
        name = series if pd.isna(age) else f"{series}, age {age:g}"
        rmse, drift = np.sqrt(np.mean(residual**2)), trend_test(group["year"], residual)
        rows[name] = (len(residual), *runs_test(residual), rmse, *drift)
    columns = ["points", "runs", "p", "rmse", "slope", "p_slope"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("series")


def age_residuals(fit: Fit, seed: int = 1) -> pd.DataFrame:
    """Residuals by `series`, `year` and `age` that are standard normal if the model is right.

    Compositions get randomised one-step-ahead quantile residuals at the posterior mean; lognormal
    numbers at age get standardised log residuals. `zero` marks an age with no fish.
    """
    cells, residuals = _age_residuals(fit, 1, seed)
    return cells.assign(residual=residuals[0])[[*_COLUMNS, "zero"]]


def _age_residuals(fit: Fit, count: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The cells that have a residual, and `count` randomisations of their residuals."""
    draws, frames = fit.thinned(_DRAWS), []
    for name in observations.compositions(fit):
        counts = observations.counts(fit.observed[name])
        weights = like(draws[f"expected_{name}"] * draws[f"{name}_dispersion"], counts).mean(axis=0)
        below, through = conditional_probabilities(counts.values, weights)
        ends = {"below": counts.copy(data=below), "through": counts.copy(data=through)}
        frames += _tidy(counts, xr.Dataset({**ends, "zero": counts == 0}), "below")
    if any("age" in fit.observed[name].dims for name in observations.lognormal(fit)):
        logs = log_residuals(fit).dropna(subset="age")
        frames.append(logs.assign(residual=logs["standardised"], zero=False))
    cells = _stacked(frames, [*_COLUMNS, "zero", "below", "through"])
    exact, below, through = cells[["residual", "below", "through"]].to_numpy(dtype=float).T
    quantile = below + np.random.default_rng(seed).random((count, len(cells))) * (through - below)
    return cells, np.where(np.isnan(exact), ndtri(np.clip(quantile, 1e-9, 1 - 1e-9)), exact)


def conditional_probabilities(
    counts: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """P(fewer) and P(no more) for each Dirichlet-multinomial count, given those of younger ages.

    Age is the last axis, and each count is then beta-binomial. Both are NaN where the count
    could not have been otherwise: at the oldest age, and once every fish is accounted for.
    """
    weights = np.where(np.isnan(counts), 0.0, weights)
    left = np.cumsum(np.nan_to_num(counts)[..., ::-1], axis=-1)[..., ::-1]
    older = np.zeros_like(weights)
    older[..., :-1] = np.cumsum(weights[..., :0:-1], axis=-1)[..., ::-1]
    free = (left > 0) & (older > 0) & ~np.isnan(counts)
    x, n, a, b = (values[free][:, None] for values in (counts, left, weights, older))
    a = np.maximum(a, 1e-300)
    k = np.minimum(np.arange(x.max(initial=0) + 1), n)
    log_choose = -np.log1p(n) - betaln(k + 1, n - k + 1)
    mass = np.exp(log_choose + betaln(k + a, n - k + b) - betaln(a, b))
    place = np.arange(mass.shape[1])
    below, through = np.full((2, *counts.shape), np.nan)
    below[free], through[free] = mass.sum(1, where=place < x), mass.sum(1, where=place <= x)
    return below, through


def age_tests(fit: Fit) -> pd.DataFrame:
    """Two chi-squared tests of each series' `age_residuals`.

    `p_spread` asks whether their root mean square, `rms`, differs from 1, and `p_age` whether
    their mean differs from 0 at some ages. `worst_age` is the furthest, with mean `worst_mean`.
    Each is the median over many randomisations, so that no verdict hangs on one of them.
    """
    (cells, residuals), rows = _age_residuals(fit, _RANDOMISATIONS, seed=1), {}
    for series, group in cells.groupby("series", sort=False):
        own, at_age = residuals[:, group.index], pd.get_dummies(group["age"])
        n, squares = len(group), np.median((own**2).sum(axis=1))
        larger = chdtrc(n, squares)
        sizes = at_age.sum().to_numpy()
        means = own @ at_age.to_numpy(dtype=float) / sizes
        departure = sizes * means**2
        worst = int(np.median(departure, axis=0).argmax())
        rows[series] = (
            n,
            math.sqrt(squares / n),
            2 * min(larger, 1 - larger),
            int(at_age.columns[worst]),
            np.median(means[:, worst]),
            chdtrc(len(sizes), np.median(departure.sum(axis=1))),
        )
    columns = ["points", "rms", "p_spread", "worst_age", "worst_mean", "p_age"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("series")


def _tidy(
    observed: xr.DataArray, values: xr.Dataset, needed: str = "residual"
) -> list[pd.DataFrame]:
    return [
        values.sel(selector, drop=True)
        .to_dataframe()
        .reset_index()
        .dropna(subset=needed)
        .assign(variable=str(observed.name), series=name)
        for name, selector in observations.series(observed)
    ]


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    whole = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return whole.reindex(columns=columns)
