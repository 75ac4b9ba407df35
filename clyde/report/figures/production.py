"""The surplus production model's view of a stock, alone and beside an age-structured fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from clyde.analysis import msy
from clyde.report import style
from clyde.report.figures._series import literal

if TYPE_CHECKING:
    from clyde.fits import Fit


def summary(fit: Fit) -> Figure:
    """Biomass, yield over biomass in total and by fleet, and both against their MSY values."""
    made, axes = style.figure(2, 2, height=4.6)
    biomass, total, by_fleet, status = axes.flat
    draws, ratios, colour = fit.draws, msy.status(fit), style.colour("spm")

    style.band(biomass, draws["peb"], colour)
    biomass.set(title="Exploited biomass", ylabel="Tonnes (log scale)")
    style.band(total, draws["f_total"], colour)
    total.set(title="Yield / biomass, $F$", ylabel="Per year", ylim=(0, None))
    for fleet in draws["fleet"].values:
        style.band(by_fleet, draws["f"].sel(fleet=fleet), style.colour(fleet), literal(fleet))
    by_fleet.set(title="Yield / biomass by fleet", ylabel="Per year", ylim=total.get_ylim())
    by_fleet.legend(loc="upper left")
    style.band(status, ratios["f_over_f_msy"], style.RED, r"$F$ / $F_\mathrm{MSY}$")
    style.band(status, ratios["b_over_b_msy"], style.BLUE, r"$B$ / $B_\mathrm{MSY}$")
    status.axhline(1, color=style.BLACK, linewidth=0.7, linestyle=":")
    status.set(title="Status", ylabel="Ratio (log scale)")
    status.legend(loc="lower left")
    style.log_scale(biomass)
    style.log_scale(status)
    style.letter(axes)
    return style.mark(made, fit)


def against_ages(production: Fit, age_structured: Fit) -> Figure:
    """The two quantities that both models estimate, each with its interval."""
    made, axes = style.figure(1, 2, height=2.9)
    for fit, name, colour, line in (
        (production, "Surplus production", "spm", "-"),
        (age_structured, "Age-structured", "base", "--"),
    ):
        biomass = fit.draws["peb"]
        for ax, draws in zip(axes, (biomass, fit.draws["catch"] / biomass), strict=True):
            style.band(ax, draws, style.colour(colour), name, linestyle=line)
    axes[0].set(title="Exploited biomass", ylabel="Tonnes (log scale)")
    axes[1].set(title="Yield / biomass", ylabel="Per year", ylim=(0, None))
    style.log_scale(axes[0])
    style.letter(axes)
    style.legend(made)
    return style.mark(made, production, age_structured)
