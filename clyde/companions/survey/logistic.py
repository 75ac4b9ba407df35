"""Logistic regression on counts, for many data sets with one design at once.

statsmodels fits one data set a call and gives up on separated data. A bootstrap needs hundreds of
fits, and separation is the rule among young fish.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clyde.companions.presentation import Array

# On standardised predictors this is a normal prior with standard deviation 100.
_RIDGE = 1e-4


class Logistic(NamedTuple):
    coefficients: Array
    log_likelihood: Array


def logistic(
    design: Array,
    successes: Array,
    trials: Array,
    *,
    ridge: float | Array = _RIDGE,
    start: Array | None = None,
) -> Logistic:
    """Fit by Newton's method. Leading axes of `successes` and `trials` index the data sets."""
    width = design.shape[1]
    penalty = np.broadcast_to(ridge, width)
    shape = successes.shape[:-1]
    successes, trials = (x.reshape(-1, len(design)) for x in np.broadcast_arrays(successes, trials))
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    beta = np.zeros((len(trials), width)) + (0 if start is None else start)

    def evaluate(beta: Array, rows: NDArray[np.intp]) -> tuple[Array, Array]:
        logit = beta @ design.T
        terms = successes[rows] * logit - trials[rows] * np.logaddexp(0, logit)
        return terms.sum(axis=1) - beta**2 @ penalty / 2, special.expit(logit)

    active = np.arange(len(beta))
    value, chance = evaluate(beta, active)
    for _ in range(200):
        expected = trials[active] * chance
        score = (successes[active] - expected) @ design - penalty * beta[active]
        information = ((expected * (1 - chance)) @ products).reshape(-1, width, width)
        step = np.linalg.solve(information + np.diag(penalty), score[..., None])[..., 0]
        moving = (step * score).sum(axis=1) > 1e-6
        beta[active[~moving]] += step[~moving]
        active, step = active[moving], step[moving]
        if not active.size:
            break
        reached, chance = evaluate(beta[active] + step, active)
        for _ in range(30):  # halve the steps that overshoot
            if not (worse := reached < value[active]).any():
                break
            step[worse] /= 2
            rows = active[worse]
            reached[worse], chance[worse] = evaluate(beta[rows] + step[worse], rows)
        beta[active] += step
        value[active] = reached
    return Logistic(beta.reshape(*shape, width), (value + beta**2 @ penalty / 2).reshape(shape))


def adds_to(smaller: Logistic, larger: Logistic) -> float:
    """The likelihood-ratio p-value for the terms that `larger` has and `smaller` lacks."""
    terms = larger.coefficients.size - smaller.coefficients.size
    gain = max(float(larger.log_likelihood - smaller.log_likelihood), 0)
    return float(special.chdtrc(terms, 2 * gain)) if terms else 1.0


def indicators(labels: NDArray[np.generic]) -> Array:
    """A column of ones and zeros for each distinct label."""
    return (labels[:, None] == np.unique(labels)).astype(float)
