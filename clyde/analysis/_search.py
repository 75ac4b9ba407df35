"""One-dimensional searches run on every posterior draw at once.

The function searched takes one trial value per draw and returns one result per draw. The
number of steps is fixed, so a draw's answer does not depend on which others come with it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_GOLDEN = (np.sqrt(5) - 1) / 2


def root(falling: Callable[[Array], Array], upper: float) -> Array:
    """Where a decreasing function crosses zero between 0 and `upper`; NaN if it does not."""
    at_zero = falling(np.zeros(()))
    low, high = np.zeros_like(at_zero), np.full_like(at_zero, upper)
    crosses = (at_zero >= 0) & (falling(high) <= 0)
    for _ in range(55):  # halves the bracket down to the precision of a double
        middle = (low + high) / 2
        beyond = falling(middle) > 0
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return np.where(crosses, low, np.nan)


def minimum(loss: Callable[[Array], Array], grid: ArrayLike) -> Array:
    """Where `loss` is least: the best grid point, refined by golden section.

    Returns the first or last grid value exactly when that is the best of the grid.
    """
    points = np.asarray(grid, dtype=float)
    losses = np.stack([loss(point) for point in points])
    best = losses.argmin(axis=0)
    low, high = points[np.maximum(best - 1, 0)], points[np.minimum(best + 1, len(points) - 1)]
    # `inner` is the best point so far; `far` and `near` are the ends of its bracket.
    far, near = low, high
    inner = far + _GOLDEN * (near - far)
    least = loss(inner)
    for _ in range(34):
        trial = far + _GOLDEN * (inner - far)
        value = loss(trial)
        better = value < least
        far, near = np.where(better, far, near), np.where(better, inner, trial)
        inner, least = np.where(better, trial, inner), np.minimum(value, least)
    at_edge = (best == 0) | (best == len(points) - 1)
    return np.where(at_edge, points[best], inner)
