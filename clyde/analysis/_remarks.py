"""What a reader must be told about a fit's reference points, wherever they are given."""

import xarray as xr

from clyde.fits import Fit


def meaning(fit: Fit) -> list[str]:
    """Where MSY does not mean what it usually does. No draws are read."""
    found, weights = [], fit.constants
    if fit.settings.get("immigration_scale"):
        found.append(
            "MSY includes the yield of immigrants, so it is not that of a self-sustaining stock. "
            "Immigrants arrive however hard the fishing, so there is no Fcrash."
        )
    if fit.settings.get("other_loss_age") is not None:
        found.append(
            "MSY and projections treat the other loss as natural, at its mean of the last five "
            "years. They would change if it did."
        )
    valued = fit.settings.get("yield_weights") == "stock" and "landings_weight" in weights
    if valued and not weights["landings_weight"].equals(weights["stock_weight"]):
        found.append("MSY values the catch at stock weights; forecasts use the weights as caught.")
    return found


def scarcity(points: xr.Dataset) -> list[str]:
    """A sentence if some draws have no MSY."""
    share = points.attrs.get("msy_share", 1)
    if share == 1:
        return []
    if points["f_msy"].isnull().all():
        return [f"MSY cannot be estimated: it exists in only {share:.0%} of the draws."]
    return [f"MSY does not exist in {1 - share:.1%} of the draws, which its figures leave out."]
