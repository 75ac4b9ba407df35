"""What a change to a few observations would do to a fit, without refitting."""

from dataclasses import replace

import numpy as np
import xarray as xr

from clyde._likelihood import terms
from clyde.errors import UserError
from clyde.fits import Fit

FEWEST_EFFECTIVE = 100


def reweighted(fit: Fit, variable: str, values: xr.DataArray, name: str) -> Fit:
    """The fit as it would be had a lognormal variable held these values, by importance sampling.

    Draws are resampled by the ratio of the new likelihood to the old. That works only for a small
    change: the result's `provenance["effective_draws"]` says how many draws carry the weight, and
    it has a caveat if they are few.
    """
    old = fit.observed[variable]
    new = values.reindex_like(old).transpose(*old.dims)
    if ((old == 0) != (new == 0)).any() or (new < 0).any():
        raise UserError(f"reweighting can change only the positive values of {variable}.")
    change = terms(new.rename(variable), fit.draws) - terms(old, fit.draws)
    log_weight = change.reshape(len(change), -1).sum(axis=1)
    if np.isnan(log_weight).any():
        raise UserError(f"{fit.name} has no expected {variable} where these values add one.")
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    # Systematic resampling adds less noise than drawing at random, and needs no seed.
    chosen = np.searchsorted(np.cumsum(weight), (np.arange(len(weight)) + 0.5) / len(weight))
    draws = fit.draws.isel(sample=chosen).rename(sample="draw").expand_dims(chain=[0])
    effective = 1 / np.sum(weight**2)
    caveats = [*fit.provenance.get("caveats", ())]
    if effective < FEWEST_EFFECTIVE:
        caveats.append("too few effective draws")
    return replace(
        fit,
        name=name,
        posterior=draws.assign_coords(draw=np.arange(len(chosen))),
        observed=fit.observed.assign({variable: new}),
        provenance=fit.provenance
        | {"effective_draws": effective, "caveats": caveats, "title": name, "key": name},
    )
