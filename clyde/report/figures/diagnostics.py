"""Figures of a fit's residuals, predictions, chains and refits."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from clyde.analysis import agreement, checks
from clyde.analysis.hindcast import indices, mase, predictions
from clyde.analysis.residuals import age_residuals, log_residuals, runs_tests
from clyde.analysis.retrospective import last_year, mohns_rho, ordered
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._parameters import priors, ranks
from clyde.report.figures._series import dots, label, literal, panels
from clyde.report.page import text
from clyde.report.tables.diagnostics import p_value, quantity_name

__all__ = [
    "bubbles",
    "hindcast",
    "priors",
    "ranks",
    "residuals",
    "residuals_beside",
    "retrospective",
    "selftest",
    "selftest_beside",
]

_LOGARITHMIC = ("ssb", "peb", "recruitment")
_BUBBLE = 22  # the area of a residual of 1, in square points


def retrospective(
    full: Fit, peels: Sequence[Fit], quantities: Sequence[str] | None = None
) -> Figure:
    """Each peel's median, ending in a dot, over the full fit's 95% interval, with Mohn's rho."""
    rho, peels = mohns_rho(full, peels, quantities)["rho"], ordered(full, peels)
    made, axes = panels(len(rho), 2, row=2.3)
    colours = mpl.colormaps["plasma"](np.linspace(0.05, 0.85, len(peels)))
    for ax, name in zip(axes, rho.index, strict=True):
        style.band(ax, full.draws[name], style.BLUE, f"All data, to {last_year(full)}", lw=1.8)
        for peel, colour in zip(peels, colours, strict=True):
            median, settled = agreement.quantiles(peel, name)["median"], peel.convergence.converged
            ax.plot(
                median.dropna(),
                "o-" if settled else "x--",
                markevery=[-1],
                color=colour,
                lw=0.9,
                label=f"To {last_year(peel)}" + ("" if settled else " (not converged)"),
            )
        label(ax, name, full)
        if name in _LOGARITHMIC:
            style.log_scale(ax)
            ax.set_ylabel(f"{ax.get_ylabel()} (log scale)")
        else:
            ax.set_ylim(bottom=0)
        ax.set_title(f"{ax.get_title('left')}\nMohn's ρ = {text.number(rho[name], decimals=2)}")
    style.letter(axes)
    style.legend(made, 4 if all(peel.convergence.converged for peel in peels) else 3)
    return style.mark(made, full, *peels)


def residuals(fit: Fit) -> Figure:
    """The log residuals of each total or index, in red if they do not pass the runs test."""
    logs, p = log_residuals(fit), runs_tests(fit)["p"]
    groups = list(logs[logs["age"].isna()].groupby("series", sort=False))
    if not groups:
        raise UserError(f"{fit.name} has no totals or indices; `bubbles` shows residuals at age.")
    made, axes = panels(len(groups), 2, row=1.35)
    span = logs["year"].min() - 1, logs["year"].max() + 1
    for ax, (series, rows) in zip(axes, groups, strict=True):
        chance = p[str(series)]
        colour = style.RED if chance < checks.LEVEL else style.BLUE
        ax.axhline(0, color=style.GREY, lw=0.6)
        ax.vlines(rows["year"], 0, rows["residual"], color=colour, lw=0.8)
        ax.plot(rows["year"], rows["residual"], "o", color=colour, ms=2.8)
        reach = 1.15 * rows["residual"].abs().max() or 1
        ax.set(title=literal(series), xlim=span, ylim=(-reach, reach))
        verdict = "too short to test" if np.isnan(chance) else f"runs test: {p_value(chance)}"
        ax.set_title(verdict, loc="right", color=colour, size=7.5)
        style.whole_numbers(ax)
    made.supylabel("Log (observed / expected)")
    style.letter(axes)
    return style.mark(made, fit)


def residuals_beside(*fits: Fit) -> Figure:
    """Several fits' log residuals of each total or index, a little apart within each year."""
    logs = [log_residuals(fit).query("age.isna()") for fit in fits]
    names = pd.concat(logs)["series"].unique()
    made, axes = panels(len(names), 2, row=1.35, sharex=True)
    for ax, series in zip(axes, names, strict=True):
        ax.axhline(0, color=style.GREY, lw=0.6)
        for place, (fit, table) in enumerate(zip(fits, logs, strict=True)):
            rows, colour = table[table["series"] == series], style.colour(fit.name)
            year = rows["year"] + 0.35 * (place - (len(fits) - 1) / 2)
            ax.vlines(year, 0, rows["residual"], color=colour, lw=0.6)
            marker = "os^"[place % 3]
            ax.plot(year, rows["residual"], marker, color=colour, ms=2.2, label=literal(fit.title))
        ax.set_title(literal(series))
        style.whole_numbers(ax)
    made.supylabel("Log (observed / expected)")
    style.letter(axes)
    style.legend(made)
    return style.mark(made, *fits)


def bubbles(fit: Fit, *variables: str) -> Figure:
    """Residuals by year and age for these observed variables, or for all that have ages."""
    table = age_residuals(fit)
    table = table[table["variable"].isin(variables)] if variables else table
    if table.empty:
        raise UserError(
            f"{fit.name} has no observations at age in {text.listing(variables, 'or')}."
        )
    groups = list(table.groupby("series", sort=False))
    ages = table["age"].min() - 0.7, table["age"].max() + 0.7
    columns = 2 if len(groups) > 3 else 1
    made, axes = panels(len(groups), columns, row=max(1.45, 0.2 * (ages[1] - ages[0])))
    for ax, (series, rows) in zip(axes, groups, strict=True):
        colours = to_rgba_array(np.where(rows["residual"] > 0, style.BLUE, style.RED), 0.75)
        ax.scatter(
            rows["year"],
            rows["age"],
            _BUBBLE * rows["residual"].abs(),
            facecolors=np.where(rows[["zero"]], 0.0, colours),
            edgecolors=colours.tolist(),
            linewidths=0.6,
        )
        ax.set(title=literal(series), ylabel="Age", ylim=ages)
        ax.yaxis.set_major_locator(ticker.MaxNLocator(8, integer=True))
        style.whole_numbers(ax)
    keys = [
        _bubble(f"{size:+}".replace("-", "−"), size, style.BLUE if size > 0 else style.RED)
        for size in (-3, -1, 1, 3)
    ]
    if table["zero"].any():
        keys.append(_bubble("No fish at that age", 1, style.RED, markerfacecolor="none"))
    made.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    style.letter(axes)
    return style.mark(made, fit)


def _bubble(name: str, size: float, colour: str, markerfacecolor: str | None = None) -> Line2D:
    area = _BUBBLE * abs(size)
    key = Line2D([], [], ls="", marker="o", ms=area**0.5, color=colour, alpha=0.75, label=name)
    key.set_markerfacecolor(markerfacecolor or colour)
    return key


def hindcast(full: Fit, peels: Sequence[Fit]) -> Figure:
    """Each survey's observations beside what the peels predicted a year before."""
    table = predictions(full, peels)
    if table.empty:
        raise UserError(f"no survey of {full.name} has an observation for these peels to predict.")
    scores, groups = mase(full, peels)["mase"], list(table.groupby("survey", sort=False))
    made, axes = panels(len(groups), 2, row=2.1)
    shown = slice(table["year"].min() - 3, None)
    for ax, (survey, rows) in zip(axes, groups, strict=True):
        observed = indices(full).sel(survey=survey, year=shown)
        dots(ax, observed.where(observed > 0))
        ax.vlines(rows["year"] - 0.15, rows["lower"], rows["upper"], color=style.BLUE, lw=0.9)
        ax.plot(rows["year"] - 0.15, rows["median"], "s", color=style.BLUE, label="Model")
        naive = "Same as last time"
        ax.plot(rows["year"] + 0.15, rows["naive"], "^", color=style.ORANGE, label=naive)
        # A peel that has barely seen a survey has an interval that would flatten all else.
        seen = rows[["observed", "naive", "median"]].to_numpy()
        low, high = ax.dataLim.intervaly
        limits = max(low, seen.min() / 10) / 1.2, min(high, seen.max() * 10) * 1.2
        ax.set(title=literal(survey), ylabel="Index (log scale)", ylim=limits)
        ax.set_title(f"MASE: {text.number(scores[str(survey)], decimals=2)}", loc="right", size=7.5)
        style.whole_numbers(ax)
        style.log_scale(ax)
    style.letter(axes)
    style.legend(made)
    return style.mark(made, full, *peels)


def selftest(replicates: pd.DataFrame) -> Figure:
    """Each replicate's estimate over its truth: by year, and for the reference points."""
    made, axes = panels(_selftest_panels(replicates), 2, row=2.0)
    _draw_selftest(axes, replicates)
    return _finish_selftest(made, axes)


def selftest_beside(studies: Mapping[str, pd.DataFrame]) -> Figure:
    """`selftest` for several runs of one kind of model, with a column for each."""
    count, rows = len(studies), _selftest_panels(next(iter(studies.values())))
    made, axes = panels(rows * count, count, row=1.45, sharey="row")
    for column, (run, replicates) in enumerate(studies.items()):
        _draw_selftest(axes[column::count], replicates, f"{literal(run)}: ")
    return _finish_selftest(made, axes)


def _selftest_panels(replicates: pd.DataFrame) -> int:
    return replicates["quantity"].where(replicates["year"].notna()).nunique(dropna=False)


def _draw_selftest(axes: Sequence[Axes], replicates: pd.DataFrame, prefix: str = "") -> None:
    table = replicates.assign(ratio=replicates["median"] / replicates["truth"])
    yearly = list(table.dropna(subset="year").groupby("quantity", sort=False))
    points = table[table["year"].isna()]
    for ax, (name, rows) in zip(axes, yearly, strict=False):
        ratios = rows.pivot(index="year", columns="replicate", values="ratio")
        settled = rows.groupby("replicate")["converged"].all()
        for chosen, dashes, words in ((settled, "-", ""), (~settled, "--", ", not converged")):
            if chosen.any():
                lines = ax.plot(ratios.loc[:, chosen], dashes, color=style.SKY, lw=0.6)
                lines[0].set_label(f"One replicate{words}")
        ax.plot(np.exp(np.log(ratios).mean(axis=1)), color=style.BLUE, lw=1.8, label="Mean")
        ax.set_title(prefix + quantity_name(str(name)))
        style.whole_numbers(ax)
    if not points.empty:
        names = list(points["quantity"].unique())
        place = points["quantity"].map(names.index)
        spread = 0.4 * (points["replicate"].rank(pct=True) - 0.5)
        axes[-1].plot(place + spread, points["ratio"], "o", color=style.SKY, ms=2.8)
        mean = np.exp(points["ratio"].map(np.log).groupby(place).mean())
        axes[-1].hlines(mean, mean.index - 0.3, mean.index + 0.3, color=style.BLUE, lw=1.8)
        axes[-1].set_xticks(range(len(names)), map(quantity_name, names))
        axes[-1].set_title(prefix + "Reference points")


def _finish_selftest(made: Figure, axes: Sequence[Axes]) -> Figure:
    for ax in axes:
        ax.axhline(1, color=style.BLACK, lw=0.6)
        style.log_scale(ax)
        low, high = ax.get_ylim()
        low, high = ax.set_ylim(max(low, 0.1), min(high, 10))  # or one outlier flattens the rest
        if high < 8 * low:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 6, 8)))
    made.supylabel("Estimate / truth (log scale)")
    style.letter(axes)
    style.legend(made)
    return style.mark(made, "simulated data")
