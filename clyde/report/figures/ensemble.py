"""An ensemble's members and their pool, and the fit of a survey whose catchability drifts."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from clyde.analysis.outlook import Outlook
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import dots, finish, literal

_FLOOR = 0.1  # tonnes: a few dozen spawners, below which a log axis shows nothing of use


def headline(view: Outlook) -> Figure:
    """SSB, past and projected with and without a cut, and mean F; each beside its MSY level."""
    figure, (stock, fishing) = style.figure(1, 2, 3.1, width_ratios=[3, 2])
    now, ssb = view.now.median("sample"), view.future["ssb"].isel(year=slice(16))
    style.band(stock, view.past["ssb"], style.BLACK, "Assessed")
    style.band(stock, ssb.sel(option="unchanged"), style.RED, "Fishing unchanged")
    style.band(stock, ssb.sel(option="msy"), style.BLUE, "Fishing at the MSY rate")
    style.band(fishing, view.past["f_mean"], style.BLACK)
    for ax, name in ((stock, "b_msy"), (fishing, "f_mean_msy")):
        ax.axhline(float(now[name]), color=style.GREEN, ls="--", lw=1, label="Level at MSY")
    stock.axhline(float(now["limit"]), color=style.ORANGE, ls=":", label="Limit biomass")
    stock.set(title="Spawning stock", ylabel="Tonnes (log scale)", ylim=(1, None))
    style.log_scale(stock)
    fishing.set(title="Fishing mortality", ylabel="Mean $F$ (per year)", ylim=(0, None))
    return finish(figure, view.fit, columns=3)


def members(views: Sequence[Outlook], colours: Sequence[str]) -> Figure:
    """A row for each outlook: the median, and the 50% and 95% intervals, of four results."""
    figure, panels = style.figure(2, 2, 1.5 + 0.36 * len(views), sharey=True)
    axes = panels.ravel()
    for row, (view, colour) in enumerate(zip(views, colours, strict=True)):
        final = view.future["final"].sel(option="unchanged").clip(min=_FLOOR / 10)
        results = (view.now["b_msy"], view.now["b_over_b_msy"], view.now["cut"], final)
        for ax, draws in zip(axes, results, strict=True):
            ends = np.nanquantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975])
            ax.hlines([row, row], ends[:2], ends[:2:-1], colour, lw=[1, 3])
            ax.plot(ends[2], row, "o", color=colour, mec="white", ms=5.5)
    axes[0].set_yticks(range(len(views)), [literal(view.fit.title) for view in views])
    axes[0].invert_yaxis()
    axes[0].set(title=r"$B_\mathrm{MSY}$", xlabel="Tonnes")
    axes[1].set(title=r"SSB / $B_\mathrm{MSY}$", xlabel="Ratio")
    axes[2].set(title="Cut needed", xlabel="Share of $f$", xlim=(0, 1))
    axes[2].xaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes[3].set(title="Long-run SSB", xlabel="Tonnes", xlim=(_FLOOR, None))
    for ax in axes[[0, 1, 3]]:
        style.log_scale(ax, "x")
    return finish(figure)


def histories(groups: Sequence[Outlook], colours: Sequence[str]) -> Figure:
    """SSB and mean F: each group's pooled interval, and each of its members' medians."""
    figure, axes = style.figure(1, 2, 2.8)
    for group, colour in zip(groups, colours, strict=True):
        for ax, name in zip(axes, ("ssb", "f_mean"), strict=True):
            style.band(ax, group.past[name], colour, group.fit.title, lw=1.8)
            for member in group.members:
                ax.plot(member.draws["year"], member.draws[name].median("sample"), c=colour, lw=0.4)
    axes[0].set(title="Spawning stock biomass", ylabel="Tonnes (log scale)")
    style.log_scale(axes[0])
    axes[1].set(title="Mean $F$", ylabel="Per year", ylim=(0, None))
    return finish(figure)


def survey_fits(survey: str, *fits: Fit) -> Figure:
    """One survey's totals beside what each fit expects of them."""
    figure, axes = style.figure(1, len(fits), 2.5, sharey=True, squeeze=False)
    for ax, fit in zip(axes.flat, fits, strict=True):
        observed = fit.observed["survey_total"].sel(survey=survey).dropna("year")
        expected = fit.draws["expected_survey_total"].sel(survey=survey, year=observed["year"])
        style.band(ax, expected, style.colour(fit.name))
        dots(ax, observed.where(observed > 0))
        ax.set(title=fit.title)
    axes[0, 0].set_ylabel("Survey index (log scale)")
    style.log_scale(axes[0, 0])
    style.letter(axes)
    return figure
