"""Several fits on one set of axes."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from clyde.errors import UserError
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish, label, literal, panels, y_axis

_LOGARITHMIC = ("ssb", "peb", "recruitment", "catch")
_DASHES = ("-", (0, (4, 1.5)), (0, (1.2, 1.2)))


def compare(quantities: Sequence[str] | None = None, relative: bool = False, **fits: Fit) -> Figure:
    """The median of each fit, over the 95% interval of the first. Keywords label the lines.

    A keyword that is just the run's name gives way to its name in plain words.

    By default it shows SSB, recruitment, mean F and catch; with a production model among the
    fits, exploited biomass, harvest rate and catch. With `relative`, each series of biomass
    or numbers is divided by its own mean, for fits that differ in scale.
    """
    if not fits:
        raise UserError("name at least one fit to compare, as in compare(base=fit, other=other).")
    first = next(iter(fits.values()))
    series = {name: fit.draws for name, fit in fits.items()}
    titles = {fit.name: fit.provenance.get("title") for fit in fits.values()}
    labels = {name: literal(titles.get(name) or name) for name in fits}
    if quantities is None:
        if all("ssb" in draws for draws in series.values()):
            usual = ("ssb", "recruitment", "f_mean", "catch")
        else:
            usual = ("peb", "harvest rate", "catch", "")
            # An age-structured F is a rate, so the models meet on the production model's terms.
            for name, draws in series.items():
                if "catch" in draws and "peb" in draws:
                    series[name] = draws.assign({"harvest rate": draws["catch"] / draws["peb"]})
        quantities = [x for x in usual if any(x in draws for draws in series.values())]

    made, axes = panels(len(quantities), 3 if len(quantities) == 3 else 2, row=2.1)
    for ax, quantity in zip(axes, quantities, strict=True):
        if not any(quantity in draws for draws in series.values()):
            raise UserError(f"none of these fits has a time series called '{quantity}'.")
        scaled = relative and quantity in _LOGARITHMIC
        for name, dashes in zip(fits, itertools.cycle(_DASHES)):
            if quantity not in series[name]:
                continue
            values = series[name][quantity]
            if scaled:
                values = values / values.mean("year")
            if name == next(iter(fits)):
                style.band(ax, values, style.colour(name), labels[name], lw=1.8)
            else:
                median = np.median(values.transpose("year", ...).values, axis=1)
                colour = style.colour(name)
                ax.plot(values["year"], median, color=colour, ls=dashes, lw=1.1, label=labels[name])
        label(ax, quantity, first)
        if scaled or quantity == "harvest rate":
            ax.set_ylabel("Relative to mean" if scaled else "Yield / biomass")
        style.whole_numbers(ax)
        y_axis(ax, quantity in _LOGARITHMIC)
    return finish(made, *fits.values(), columns=min(len(fits), 5))


def prior_and_posterior(fit: Fit, parameter: str, name: str) -> Figure:
    """One scalar parameter's posterior over its prior; `name` labels the axis."""
    draws, prior = fit.draws[parameter].values, fit.priors[parameter].distribution()
    values = np.linspace(
        min(prior.ppf(0.001), draws.min()), max(prior.ppf(0.999), draws.max()), 200
    )
    made, ax = style.figure(height=2.3, width=4.2)
    ax.hist(draws, 30, density=True, color=style.colour("posterior"), alpha=0.6, label="Posterior")
    ax.plot(values, prior.pdf(values), color=style.BLACK, label="Prior")
    ax.set(xlabel=name, ylabel="Density")
    ax.legend()
    return style.mark(made, fit)
