"""Several fits' results as one set of draws, each fit with the same weight."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from clyde.analysis.msy import reference_points
from clyde.fits import Fit, reduced

_SHARED = ("ssb", "recruitment", "f", "f_total", "f_mean", "catch", "peb")
_Draws = TypeVar("_Draws", xr.DataArray, xr.Dataset)


def pool(parts: Sequence[_Draws]) -> _Draws:
    """The members' draws end to end along `sample`, with each draw's place in `member`.

    A member with more draws than another is thinned evenly, so that it has no more weight.
    """
    size = min(part.sizes["sample"] for part in parts)
    even = [
        part.isel(sample=np.linspace(0, part.sizes["sample"] - 1, size).astype(int))
        for part in parts
    ]
    whole = xr.concat(even, "sample", join="inner")
    return whole.assign_coords(member=("sample", np.repeat(np.arange(len(parts)), size)))


def thinned(fit: Fit, draws: int) -> Fit:
    """The fit with at most this many draws, evenly spaced in each chain."""

    def thin(posterior: xr.Dataset) -> xr.Dataset:
        sizes = posterior.sizes
        count = max(draws // sizes["chain"], 1)
        if count >= sizes["draw"]:
            return posterior
        return posterior.isel(draw=np.linspace(0, sizes["draw"] - 1, count).astype(int))

    return reduced(fit, thin)


def caveats(fits: Sequence[Fit]) -> tuple[str, ...]:
    """Every member's caveats, with the members' names where not all share one."""
    found = []
    for caveat in dict.fromkeys(caveat for fit in fits for caveat in fit.caveats):
        names = [fit.provenance.get("title") or fit.name for fit in fits if caveat in fit.caveats]
        found.append(caveat if len(names) == len(fits) else f"{caveat} ({'; '.join(names)})")
    return tuple(found)


def as_fit(fits: Sequence[Fit], title: str = "Ensemble") -> Fit:
    """The pooled series, with each draw's own reference points, for tables and figures.

    It has the convergence of its worst member. Project the members, and not this.
    """
    parts = [
        fit.draws[[name for name in _SHARED if name in fit.draws]].assign(reference_points(fit))
        for fit in fits
    ]
    draws = pool(parts).drop_vars("member").rename(sample="draw").expand_dims("chain")
    worst = min((fit.convergence for fit in fits), key=lambda c: (c.converged, c.min_ess))
    said = [caveat for caveat in caveats(fits) if caveat != "not converged"]  # Fit adds that one
    return Fit(
        name="ensemble",
        description=f"{len(fits)} runs pooled with equal weights",
        program=fits[0].program,
        settings={
            k: v for k, v in fits[0].settings.items() if all(f.settings[k] == v for f in fits)
        },
        posterior=draws,
        constants=xr.Dataset(attrs=fits[0].constants.attrs),
        convergence=worst,
        provenance={"title": title, "caveats": said, "members": [fit.name for fit in fits]},
    )
