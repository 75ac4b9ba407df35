"""Whether a set of chains can be trusted."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.005

_ELEMENTS_IN_A_STEP = 16
_LOST_SHARE = 0.05  # of an attempt's draws. By chance, about 0.1% lie beyond another's range.


@dataclass(frozen=True)
class Convergence:
    """The worst values over the reported quantities and, for most runs, all parameters."""

    max_rhat: float
    min_ess: float  # the lesser of bulk and tail
    divergences: int  # among all the transitions, kept or not
    draws: int  # kept
    transitions: int = 0  # left at 0, it is the number of draws

    def __post_init__(self) -> None:
        object.__setattr__(self, "transitions", self.transitions or self.draws)

    @property
    def converged(self) -> bool:
        return (
            self.max_rhat <= MAX_RHAT
            and self.min_ess >= MIN_ESS
            and self.divergences < MAX_DIVERGENT_SHARE * self.transitions
        )

    @property
    def shortfall(self) -> float:
        """How many times its limit the worst of the three statistics is."""
        return max(
            (self.max_rhat - 1) / (MAX_RHAT - 1),
            MIN_ESS / max(self.min_ess, 1e-9),
            self.divergences / (MAX_DIVERGENT_SHARE * self.transitions),
        )

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts the better of two sets of chains first."""
        return not self.converged, self.shortfall


def _varying(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """Every element as a column, but for those that mostly hold one value, in every chain.

    Selectivity that has saturated at exactly 1 is such a case; a chain that is stuck is not.
    """
    columns = np.concatenate([a.reshape(*a.shape[:2], -1) for a in arrays.values()], axis=2)
    middle = np.median(columns, axis=(0, 1))
    same = columns == middle
    return columns[:, :, ~(same.any(axis=1).all(axis=0) & (same.mean(axis=(0, 1)) > 0.5))]


def _worst_first(columns: np.ndarray) -> np.ndarray:
    """The columns' order by how far their half chains differ, in location or in spread."""
    chains, draws, size = columns.shape
    halves = columns[:, : draws // 2 * 2].reshape(2 * chains, draws // 2, size)
    with np.errstate(all="ignore"):
        gaps = [
            np.nan_to_num(x.mean(axis=1).var(axis=0) / x.var(axis=1).mean(axis=0))
            for x in (halves, np.abs(halves - halves.mean(axis=(0, 1))))
        ]
    return np.argsort(-np.maximum(*gaps))


def statistics(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat and bulk and tail effective sample size of each varying element.

    The first two are Stan's own estimators, which are many times faster than ArviZ's. The
    engine's tail estimate is too high when half a chain never enters a tail, so it is not used.
    """
    import stanli

    columns = _varying(arrays)
    names = [f"x{index}" for index in range(columns.shape[2])]
    summary = stanli.Fit(names, columns, None, 0, 0).summary()
    tails = [_ess(columns <= limit) for limit in np.quantile(columns, [0.05, 0.95], axis=(0, 1))]
    return {"rhat": summary.r_hat, "ess_bulk": summary.ess_bulk, "ess_tail": np.fmin(*tails)}


def _ess(columns: np.ndarray) -> np.ndarray:
    """Each column's effective sample size over split chains (Vehtari et al. 2021, section 3.2)."""
    n = columns.shape[1] // 2
    halves = np.concatenate([columns[:, :n], columns[:, -n:]]).astype(float)
    total, means = len(halves) * n, halves.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(halves - means, 2 * n, axis=1)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0), axis=0)[:n] / n
    variance = covariance[0] + means[:, 0].var(axis=0, ddof=1)
    with np.errstate(all="ignore"):  # a constant column has no effective sample size
        rho = 1 - (covariance[0] * n / (n - 1) - covariance) / variance
    rho[0] = 1
    # Geyer's rule: sum pairs of lags while they stay positive, and let none exceed the last.
    pairs = rho[0 : n - 2 : 2] + rho[1 : n - 1 : 2]
    counted = np.cumprod(pairs > 0, axis=0).astype(bool)
    counted[-1] = False
    next_lag = np.take_along_axis(rho, 2 * counted.sum(axis=0, keepdims=True), axis=0)[0]
    time = 2 * np.minimum.accumulate(pairs).sum(axis=0, where=counted) - 1 + next_lag.clip(min=0)
    return total / np.maximum(time, 1 / math.log10(total))


def assess(arrays: Mapping[str, np.ndarray], diverging: np.ndarray) -> Convergence:
    """Judge the kept draws in `arrays`, and the divergences of all the transitions."""
    return list(assess_in_steps(arrays, diverging))[-1]


def assess_in_steps(
    arrays: Mapping[str, np.ndarray], diverging: np.ndarray
) -> Iterator[Convergence]:
    """The verdict on ever more elements, the likeliest to fail first. The last is on them all."""
    columns = _varying(arrays)
    divergences, draws = int(diverging.sum()), math.prod(columns.shape[:2])
    if not columns.size:
        yield Convergence(np.inf, 0.0, divergences, draws, diverging.size)
    order, rhat, ess = _worst_first(columns), -np.inf, np.inf
    for first in range(0, len(order), _ELEMENTS_IN_A_STEP):
        found = statistics({"some": columns[:, :, order[first : first + _ELEMENTS_IN_A_STEP]]})
        # A statistic that cannot be computed, as when chains never move, counts against the fit.
        rhat = max(rhat, float(np.nan_to_num(found["rhat"], nan=np.inf, posinf=np.inf).max()))
        # The exception is a tail that is all one value, which has no effective sample size.
        ess = min(ess, float(np.nan_to_num(np.fmin(found["ess_bulk"], found["ess_tail"])).min()))
        yield Convergence(rhat, ess, divergences, draws, diverging.size)


def _lost_a_mode(
    earlier: Mapping[str, np.ndarray],
    later: Mapping[str, np.ndarray],
    earlier_lp: np.ndarray,
    later_lp: np.ndarray,
) -> bool:
    """Whether earlier chains spent a while where later ones never went, at as high a density.

    A chain that stood still, or had yet to climb to the posterior, is no evidence of a mode.
    """
    moving = np.diff(earlier_lp, axis=1, prepend=np.nan) != 0
    credible = moving & (earlier_lp >= later_lp.min())
    for name in later:
        first, second = (each[name].reshape(*earlier_lp.shape, -1) for each in (earlier, later))
        outside = (first < second.min(axis=(0, 1))) | (first > second.max(axis=(0, 1)))
        if (outside & credible[..., None]).mean(axis=(0, 1)).max() > _LOST_SHARE:
            return True
    return False
