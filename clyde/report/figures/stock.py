"""What a fit says about the stock and its fishery."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.analysis import msy
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import bars, dots, finish, fleets, label, literal, panels, scale


def summary(fit: Fit) -> Figure:
    """Catch, fishing mortality, biomass and recruitment, or those of them that the model has."""
    draws = fit.draws
    by_fleet = "f" in draws and draws["f"].sizes.get("fleet", 1) > 1
    mortality = "f_mean" if "f_mean" in draws and not by_fleet else "f_total"
    biomass = "ssb" if "ssb" in draws else "peb"
    names = [name for name in ("catch", mortality, biomass, "recruitment") if name in draws]
    made, axes = panels(len(names), 2, row=2.1)
    for ax, name in zip(axes, names, strict=True):
        label(ax, name, fit)
        if name == "recruitment":
            bars(ax, draws[name])
        elif name == mortality and by_fleet:
            fleets(ax, fit)
            total = draws[name].median("sample")
            ax.plot(draws["year"], total, color=style.BLACK, ls="--", lw=1, label="All fleets")
            if "ssb" in draws:
                ax.set_title("Fishing mortality, $f$")
        else:
            style.band(ax, draws[name])
        if name == "catch":
            _observed_catch(ax, fit.observed)
        if name == mortality:
            ax.set_ylim(bottom=0)
        else:
            scale(ax, draws[name])
    return finish(made, fit, columns=3)


def against_msy(fit: Fit) -> Figure:
    """SSB and fishing mortality in their own units, each under or over its MSY level."""
    points = msy.reference_points(fit)
    made, axes = panels(2, 2, row=2.1)
    for ax, name, level in zip(axes, ("ssb", "f_total"), ("b_msy", "f_msy"), strict=True):
        style.band(ax, fit.draws[name])
        ax.axhline(float(points[level].median()), color=style.GREEN, ls="--", label="Level at MSY")
        label(ax, name, fit)
        scale(ax, fit.draws[name])
    axes[1].set_title("Fishing mortality, summed $f$")
    return finish(made, fit, lettered=False)


def selectivity(fit: Fit) -> Figure:
    """The fishery's selectivity at age; the last year's, if it changes."""
    curve = fit.draws["selectivity"].isel(year=-1, missing_dims="ignore")
    made, ax = style.figure(height=2.4, width=4.2)
    style.band(ax, curve, marker="o")
    ax.set(xlabel="Age", ylabel="Selectivity", ylim=(0, None))
    return style.mark(made, fit)


def catchability(fit: Fit) -> Figure:
    """Each survey's catchability at age."""
    if "catchability" not in fit.draws:
        raise UserError(f"run '{fit.name}' has no survey of numbers at age.")
    curves = fit.draws["catchability"]
    made, axes = panels(curves.sizes["survey"], 4)
    for ax, survey in zip(axes, curves["survey"].values, strict=True):
        style.band(ax, curves.sel(survey=survey), style.colour(survey), marker="o")
        ax.set(title=literal(survey), xlabel="Age", ylim=(0, None))
    made.supylabel("Index per thousand fish")
    return finish(made, fit)


def retention(fit: Fit) -> Figure:
    """The age at which half of the fish caught are landed."""
    made, ax = style.figure(height=2.5, width=4.8)
    style.band(ax, fit.draws["d50"])
    oldest = int(fit.draws["age"][-1])
    ax.axhline(oldest, color=style.GREY, ls=":", lw=1, label="Oldest age in the model")
    ax.set(ylabel="Age at 50% retention (years)", ylim=(0, None))
    ax.legend(loc="upper left")
    return style.mark(made, fit)


def _observed_catch(ax: Axes, observed: xr.Dataset) -> None:
    """Dots for the total catch, hollow in years when part of it was not recorded."""
    names = ["catch"] if "catch" in observed else ["landings", "discards"]
    parts = [observed[name] for name in names if name in observed]
    if not parts:
        return
    # One column for each series that is recorded in some year.
    table = np.hstack([x.transpose("year", ...).values.reshape(x.sizes["year"], -1) for x in parts])
    table = table[:, ~np.isnan(table).all(axis=0)]
    total = xr.DataArray(np.nansum(table, axis=1), {"year": observed["year"]})
    gaps = np.isnan(table).any(axis=1)
    dots(ax, total[~gaps], "Observed catch")
    if (partial := total[gaps & (total.values > 0)]).size:
        hollow = {"color": style.BLACK, "mfc": "white", "ms": 2.8, "mew": 0.7}
        ax.plot(partial["year"], partial, "o", label="Observed in part", **hollow)  # type: ignore[arg-type]
