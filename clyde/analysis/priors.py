"""What the data add to each prior, and which parameters press on a prior's limit."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clyde.fits import Fit
from clyde.models.base import Prior

# A normal posterior meets this test when a limit cuts it within about 1.4 standard deviations of
# its centre. Nearness is judged on the posterior's scale: a prior can be a thousand times wider.
NEAR = 0.2  # of the posterior's interquartile range
CROWD = 0.05  # of the draws

UNINFORMED = 0.8  # the posterior's interquartile range over the prior's
TAIL = 0.95  # a posterior median outside this central share of a prior with no limits conflicts


class Element(NamedTuple):
    """One scalar of a parameter: `labels` places it, for example by fleet and year."""

    parameter: str
    labels: dict[str, Any]
    prior: Prior
    draws: np.ndarray

    @property
    def series(self) -> str:
        """Its place apart from the year, such as a fleet's name or "age 4"."""
        places = {dim: label for dim, label in self.labels.items() if dim != "year"}
        return ", ".join(f"age {x}" if dim.endswith("age") else str(x) for dim, x in places.items())


def elements(fit: Fit) -> Iterator[Element]:
    """Each scalar that has a prior and was estimated."""
    for name, prior in fit.priors.items():
        if name not in fit.draws:
            continue
        values = fit.draws[name].transpose(..., "sample")
        dims = [str(dim) for dim in values.dims[:-1]]
        a, b = (np.broadcast_to(x, values.shape[:-1]).ravel() for x in (prior.a, prior.b))
        places = itertools.product(*(values[dim].values.tolist() for dim in dims))
        rows = values.values.reshape(-1, values.shape[-1])
        for index, (place, draws) in enumerate(zip(places, rows, strict=True)):
            if np.ptp(draws) > 0:
                own = Prior(prior.family, float(a[index]), float(b[index]))
                yield Element(name, dict(zip(dims, place, strict=True)), own, draws)


def summary(fit: Fit) -> pd.DataFrame:
    """One row for each of the `elements`.

    `lower`, `median` and `upper` describe the posterior, and `width` is its interquartile range
    over the prior's. `flag` is "lower limit" or "upper limit" when the share `crowding` one is
    large, "prior's tail" when the median lies beyond a large central share (`tail`) of a prior
    that is not uniform, "uninformed" when the posterior is much like the prior, or else empty.
    """
    rows = []
    for element in elements(fit):
        name, labels, prior, draws = element
        lower, first, median, third, upper = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975])
        prior_first, prior_third = _quartiles(prior)
        width = (third - first) / (prior_third - prior_first)
        low, high, tail = _strain(element, NEAR * (third - first))
        if width > UNINFORMED and prior_first < median < prior_third:
            flag, low, high = "uninformed", 0, 0
        elif max(low, high) >= CROWD:
            flag = "lower limit" if low > high else "upper limit"
        else:
            flag = "prior's tail" if tail > TAIL else ""
        place = name, element.series, labels.get("year", np.nan)
        rows.append((*place, prior, lower, median, upper, width, flag, max(low, high), tail))
    columns = ["parameter", "series", "year", "prior", "lower", "median", "upper", "width", "flag"]
    return pd.DataFrame(rows, columns=[*columns, "crowding", "tail"])


def _strain(element: Element, margin: float) -> tuple[float, float, float]:
    """The shares of draws that crowd the lower and the upper limit, and the median's `tail`."""
    prior, draws = element.prior, element.draws
    if prior.family != "uniform":
        below = float(prior.distribution().cdf(np.median(draws)))
        return 0, 0, below if prior.family == "half_normal" else abs(2 * below - 1)
    # A yearly rate near zero, as in a closed fishery, is an estimate and not a constraint.
    closed = "year" in element.labels and prior.a == 0
    low = 0 if closed else _crowding(draws - prior.a, margin)
    return low, _crowding(prior.b - draws, margin), 0


def _crowding(distance: np.ndarray, margin: float) -> float:
    """The share of draws near a limit, unless they thin out towards it as a skewed scale's do."""
    near, nearest_quarter = np.mean(distance < margin), np.mean(distance < margin / 4)
    return float(near) if nearest_quarter >= near / 8 else 0.0


def _quartiles(prior: Prior) -> np.ndarray:
    if prior.family == "uniform":  # by hand: there are hundreds, and scipy.stats is slow
        return prior.a + (prior.b - prior.a) * np.array([0.25, 0.75])
    return prior.distribution().ppf([0.25, 0.75])
