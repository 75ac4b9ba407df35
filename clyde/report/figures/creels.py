"""Figures for runs that add creels as a source of mortality."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import dots, finish, fleets, literal


def mortality(fits: Sequence[Fit]) -> Figure:
    """A row for each run: every fleet's year effect, and the creels' selectivity."""
    made, axes = style.figure(
        len(fits), 2, 0.8 + 1.45 * len(fits), squeeze=False, sharey="col", width_ratios=[2, 1]
    )
    creels = style.colour("Creels")
    for (effects, curve), fit in zip(axes, fits, strict=True):
        draws = fit.draws
        fleets(effects, fit)
        style.band(effects, draws["creel_f"], creels, "Creels")
        style.band(curve, draws["creel_selectivity"], creels, marker="o")
        effects.set(title=literal(style.title(fit)), ylabel="$f$ (per year)")
        curve.set(ylabel="Creel selectivity", ylim=(0, 1.05))
    # Where the curve peaks between two ages its height is barely known, so follow the medians.
    highest = max(float(fit.draws["creel_f"].median("sample").max()) for fit in fits)
    others = max(float(fit.draws["f"].quantile(0.975, "sample").max()) for fit in fits)
    axes[0, 0].set_ylim(0, max(1.5 * highest, 1.05 * others))
    axes[-1, 1].set_xlabel("Age")
    style.letter(axes[:, 0])
    style.legend(made)
    return style.mark(made, *fits)


def catches(fits: Sequence[Fit], fleet: str) -> Figure:
    """Each run's catch by creels, beside the recorded catch of one fleet."""
    made, ax = style.figure(height=3.0)
    for fit in fits:
        style.band(ax, fit.draws["creel_catch"], style.colour(fit.name), literal(style.title(fit)))
    recorded = fits[0].observed.sel(fleet=fleet)
    total = recorded["landings"] + recorded.get("discards", 0)
    dots(ax, total.where(total > 0), f"{literal(fleet)}, recorded")
    ax.set_ylabel("Catch of cod (tonnes, log scale)")
    style.log_scale(ax)
    return finish(made, *fits, columns=3, lettered=False)
