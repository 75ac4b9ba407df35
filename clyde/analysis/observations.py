"""The series that a fit observed. clyde/_likelihood.py says how the observations arise."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from clyde._likelihood import described_by
from clyde._likelihood import like as like
from clyde.fits import Fit


def lognormal(fit: Fit) -> list[str]:
    """The observed variables that have lognormal errors."""
    return described_by("sd", fit.observed, fit.posterior)


def compositions(fit: Fit) -> list[str]:
    """The observed variables that are Dirichlet-multinomial age compositions."""
    return described_by("dispersion", fit.observed, fit.posterior)


def series(observed: xr.DataArray) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and selector of each fleet or survey that has any of these observations."""
    dims = [str(dim) for dim in observed.dims if dim not in ("year", "age")]
    kind = str(observed.name).removesuffix("_at_age").removesuffix("_total").replace("_", " ")
    for labels in itertools.product(*(observed[dim].values.tolist() for dim in dims)):
        selector = dict(zip(dims, labels, strict=True))
        if observed.sel(selector).count() > 0:
            yield " ".join([*map(str, labels), kind]) if labels else kind.capitalize(), selector


def counts(observed: xr.DataArray) -> xr.DataArray:
    """Proportions at age as whole fish that add up to the sample size, with `age` last.

    The fish left over by rounding down go to the largest remainders, so a zero stays zero.
    """
    observed = observed.transpose(..., "age")
    exact = np.nan_to_num(observed.values)
    total = exact.sum(axis=-1, keepdims=True)
    size = round(observed.attrs["sample_size"])
    exact = size * exact / np.where(total > 0, total, np.inf)
    whole = np.floor(exact)
    place = np.argsort(np.argsort(whole - exact, axis=-1, kind="stable"), axis=-1)
    whole += place < size - whole.sum(axis=-1, keepdims=True)
    return observed.copy(data=whole).where(observed.notnull() & (total > 0))
