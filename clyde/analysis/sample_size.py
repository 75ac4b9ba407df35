"""How many randomly sampled fish an age composition is worth."""

import xarray as xr

from clyde.analysis import observations
from clyde.fits import Fit


def effective(fit: Fit) -> dict[str, xr.DataArray]:
    """Draws of each series' effective sample size (Thorson and others, 2017).

    This is the size of a multinomial sample whose proportions vary as much as those of the
    Dirichlet-multinomial. Each array's `sample_size` attribute is the size assumed for the
    series, and `years` the number of years sampled.
    """
    sizes = {}
    for name in observations.compositions(fit):
        observed = fit.observed[name]
        assumed = observed.attrs["sample_size"]
        for series, selector in observations.series(observed):
            dispersion = fit.draws[f"{name}_dispersion"]
            dispersion = dispersion.sel({k: v for k, v in selector.items() if k in dispersion.dims})
            size = assumed * (1 + dispersion) / (assumed + dispersion)
            years = int(observed.sel(selector).notnull().any("age").sum())
            sizes[series] = size.assign_attrs(sample_size=assumed, years=years)
    return sizes
