"""Observations beside the values a model expects, for any variable of `Fit.observed`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.analysis import observations
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import dots, finish, literal, panels, words

_DRAWS = 1000  # ample for a band on a page
_SOURCES = ("fleet", "survey", "biomass_survey")


def totals(fit: Fit, *variables: str) -> Figure:
    """A panel for each observed fleet or survey of the variables; by default, of all totals."""
    names = variables or [str(x) for x in fit.observed if "age" not in fit.observed[x].dims]
    shown = [(name, series) for name in names for series in _series(fit, name)]
    if not shown:
        raise UserError(f"run '{fit.name}' has no observations of {' or '.join(names)}.")
    made, axes = panels(len(shown), 2 if len(shown) <= 8 else 3)
    for ax, (name, series) in zip(axes, shown, strict=True):
        observed, expected = _pair(fit, name, series)
        title, unit = words(name, fit)
        if title == "Survey":
            expected = _span(expected, observed)
            title = literal(series or title) + (" (biomass)" if name == "biomass_index" else "")
        elif series:
            title = f"{title}: {literal(series)}"
        style.band(ax, expected, style.colour(series) if series else style.BLUE)
        _dots_on_log_scale(ax, observed)
        ax.set(title=title, ylabel=f"{unit} (log scale)")
    return finish(made, fit)


def composition_series(fit: Fit) -> list[tuple[str, str | None]]:
    """Every (variable, fleet or survey) that has observations at age."""
    names = [str(name) for name in fit.observed if "age" in fit.observed[name].dims]
    return [(name, series) for name in names for series in _series(fit, name)]


def compositions(fit: Fit, variable: str, series: str | None = None) -> Figure:
    """One fleet's or survey's observations at age through time, with a panel for each age."""
    known = _series(fit, variable)
    if series is None and len(known) == 1:
        series = known[0]
    if series not in known:
        raise UserError(unknown(f"series of {variable}", str(series), map(str, known)))
    observed, expected = _pair(fit, variable, series)
    observed, expected = observed.dropna("age", how="all"), _span(expected, observed)
    # An age left out of one year's sample has no expected share of it.
    expected = expected.where(observed.notnull() | observed.isnull().all("age"))
    proportions = f"{variable}_sd" not in fit.posterior
    ages = observed["age"].values
    made, axes = panels(len(ages), 3 if len(ages) <= 9 else 4, row=1.2, sharey=proportions)
    for ax, age in zip(axes, ages, strict=True):
        style.band(ax, expected.sel(age=age), style.colour(series) if series else style.BLUE)
        if proportions:
            dots(ax, observed.sel(age=age))
        else:
            _dots_on_log_scale(ax, observed.sel(age=age))
        ax.set_title(f"Age {age}{'+' if age == _plus_age(fit, variable, series) else ''}")
    made.supylabel("Proportion at age" if proportions else "Numbers at age (log scale)")
    return style.mark(made, fit)


def hurdle(fit: Fit, *variables: str) -> Figure:
    """The chance that a total is recorded as zero, against its expected size.

    The variables must share one curve. By default they are the catches that have a hurdle.
    """
    draws = fit.thinned(_DRAWS)
    names = variables or [x for x in ("landings", "discards") if f"{x}_zero_probability" in draws]
    if not names or any(f"{name}_zero_probability" not in draws for name in names):
        raise UserError(
            f"run '{fit.name}' has no model for zero {' or '.join(names) or 'catches'}."
        )

    def cells(pattern: str) -> np.ndarray:
        """Draws by observation."""
        arrays = [observations.like(draws[pattern.format(x)], fit.observed[x]) for x in names]
        return np.hstack([array.reshape(len(array), -1) for array in arrays])

    observed = np.concatenate([fit.observed[name].values.ravel() for name in names])
    expected, chance = cells("expected_{}"), cells("{}_zero_probability")
    fished = ~np.isnan(expected[0])
    observed, expected, chance = observed[fished], expected[:, fished], chance[:, fished]
    typical = np.median(expected, axis=0)
    # Far into either tail the curve is flat, so show no more than six orders of magnitude.
    sizes = np.geomspace(max(typical.min(), 1e-6 * typical.max()), typical.max(), 120)
    # A draw's (size, chance) pairs lie on its own curve, whatever the model's formula for it.
    order = np.argsort(expected, axis=1)
    log_size = np.log(np.maximum(np.take_along_axis(expected, order, 1), 1e-300))
    pairs = zip(log_size, np.take_along_axis(chance, order, 1), strict=True)
    curves = np.array([np.interp(np.log(sizes), x, y) for x, y in pairs])

    made, ax = style.figure(height=2.7, width=4.8)
    style.band(ax, xr.DataArray(curves, {"size": sizes}, ("sample", "size")), style.GREY)
    for chosen, height, colour, name in (
        (observed == 0, 1, style.RED, "Recorded as zero"),
        (observed > 0, 0, style.BLUE, "Recorded above zero"),
    ):
        at = np.maximum(typical[chosen], sizes[0])
        ax.plot(at, np.full(len(at), height), "o", color=colour, alpha=0.6, mew=0, label=name)
    unit = words(names[0], fit)[1].lower()
    ax.set(xscale="log", xlabel=f"Expected total ({unit})", ylabel="Probability of recording zero")
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.legend(loc="center right")
    return style.mark(made, fit)


def _series(fit: Fit, variable: str) -> list[str | None]:
    """The fleets or surveys with any observation; [None] for a variable that has neither."""
    if variable not in fit.observed:
        raise UserError(unknown("observed variable", variable, map(str, fit.observed)))
    found = observations.series(fit.observed[variable])
    return [next(map(str, selector.values()), None) for _, selector in found]


def _pair(fit: Fit, variable: str, series: str | None) -> tuple[xr.DataArray, xr.DataArray]:
    observed = fit.observed[variable]
    pick = {dim: series for dim in _SOURCES if dim in observed.dims}
    return observed.sel(pick), fit.thinned(_DRAWS)[f"expected_{variable}"].sel(pick)


def _plus_age(fit: Fit, variable: str, series: str | None) -> float | None:
    """The age that also holds all older fish: a survey's own, or else the model's."""
    if variable.startswith("survey") and "survey_plus_age" in fit.constants:
        own = float(fit.constants["survey_plus_age"].sel(survey=series))
        if own < fit.observed["age"][-1]:
            return own
    return float(fit.observed["age"][-1]) if fit.constants.attrs.get("plus_group") else None


def _span(expected: xr.DataArray, observed: xr.DataArray) -> xr.DataArray:
    """The expected values from the first observed year to the last, or around a lone year."""
    years = observed.dropna("year", how="all")["year"].values
    margin = int(len(years) == 1)
    return expected.sel(year=slice(years[0] - margin, years[-1] + margin))


def _dots_on_log_scale(ax: Axes, observed: xr.DataArray) -> None:
    """Zeros have no place on a log scale, so they are triangles along the bottom."""
    positive, zero = observed[observed.values > 0], observed[observed.values == 0]
    dots(ax, positive)
    ax.set_yscale("log")
    if positive.size:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], float(positive.min()) / 100))
        ax.set_ylim(top=1.4 * ax.dataLim.ymax)
    style.log_scale(ax)
    if zero.size:
        at = zero["year"].values, np.full(zero.size, 0.03)
        edge = ax.get_xaxis_transform()
        ax.plot(*at, "v", color=style.BLACK, mfc="white", mew=0.7, transform=edge, label="Zero")
