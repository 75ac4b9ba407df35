"""The surplus production model's view of a stock, alone and beside an age-structured fit."""

from matplotlib.figure import Figure

from clyde.analysis import msy
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish, fleets, label, literal, scale


def summary(fit: Fit) -> Figure:
    """Biomass, the harvest rate in total and by fleet, and both against their MSY values."""
    made, axes = style.figure(2, 2, height=3.6)
    biomass, total, by_fleet, status = axes.flat
    for ax, name in ((biomass, "peb"), (total, "f_total")):
        style.band(ax, fit.draws[name], style.colour("spm"))
        label(ax, name, fit)
    scale(biomass, fit.draws["peb"])
    total.set_ylim(bottom=0)
    fleets(by_fleet, fit)
    by_fleet.set(title="Harvest rate by fleet", ylabel=total.get_ylabel(), ylim=total.get_ylim())
    by_fleet.legend(loc="upper left")
    ratios = msy.status(fit)
    style.band(status, ratios["f_over_f_msy"], style.RED, "Harvest rate")
    style.band(status, ratios["b_over_b_msy"], style.BLUE, "Biomass")
    status.axhline(1, color=style.BLACK, linewidth=0.7, linestyle=":")
    status.set(title="Status", ylabel="Ratio to MSY level (log scale)")
    status.legend(loc="lower left")
    style.log_scale(status)
    style.letter(axes)
    return style.mark(made, fit)


def against_ages(production: Fit, age_structured: Fit) -> Figure:
    """The two quantities that both models estimate, each with its interval."""
    made, axes = style.figure(1, 2, height=2.3)
    for fit, colour, line in ((production, "spm", "-"), (age_structured, "base", "--")):
        biomass = fit.draws["peb"]
        for ax, draws in zip(axes, (biomass, fit.draws["catch"] / biomass), strict=True):
            style.band(ax, draws, style.colour(colour), literal(fit.title), linestyle=line)
    label(axes[0], "peb", production)
    label(axes[1], "f_total", production)
    scale(axes[0], production.draws["peb"])
    axes[1].set_ylim(bottom=0)
    return finish(made, production, age_structured)
