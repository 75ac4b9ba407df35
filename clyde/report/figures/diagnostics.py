"""Figures of a fit's residuals, predictions, refits, priors and chains."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from clyde.analysis import agreement, checks
from clyde.analysis.hindcast import indices, mase, predictions
from clyde.analysis.priors import Element, elements, summary
from clyde.analysis.residuals import age_residuals, log_residuals, runs_tests
from clyde.analysis.retrospective import last_year, mohns_rho, ordered
from clyde.errors import UserError
from clyde.fits import Fit, _arviz
from clyde.report.figures import style
from clyde.report.figures._series import dots, finish, label, literal, panels, y_axis
from clyde.report.page import text
from clyde.report.tables.diagnostics import p_value, quantity_name

_LOGARITHMIC = ("ssb", "peb", "recruitment")
_BUBBLE = 22  # the area of a residual of 1, in square points
# Each prior's plot fills this much of its unit cell; the rest holds its title and scale.
_WIDE, _HIGH = 0.84, 0.44
_BINS = 20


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
        y_axis(ax, name in _LOGARITHMIC)
        ax.set_title(f"{ax.get_title('left')}\nMohn's ρ = {text.number(rho[name], decimals=2)}")
    all_converged = all(peel.convergence.converged for peel in peels)
    return finish(made, full, *peels, columns=4 if all_converged else 3)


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
    return finish(made, fit)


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
    return finish(made, *fits)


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
        keys.append(_bubble("No fish at that age", 1, style.RED, hollow=True))
    made.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return finish(made, fit)


def _bubble(name: str, size: float, colour: str, hollow: bool = False) -> Line2D:
    width, face = (_BUBBLE * abs(size)) ** 0.5, "none" if hollow else colour
    return Line2D([], [], ls="", marker="o", ms=width, c=colour, mfc=face, alpha=0.75, label=name)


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
    return finish(made, full, *peels)


def selftest(replicates: pd.DataFrame) -> Figure:
    """Each replicate's estimate over its truth: by year, and for the reference points."""
    return _selftests({"": replicates}, 2, row=2.0)


def selftest_beside(studies: Mapping[str, pd.DataFrame]) -> Figure:
    """`selftest` for several runs of one kind of model, with a column for each."""
    by_prefix = {f"{literal(run)}: ": replicates for run, replicates in studies.items()}
    return _selftests(by_prefix, len(studies), row=1.45, sharey="row")


def _selftests(studies: Mapping[str, pd.DataFrame], columns: int, **layout: Any) -> Figure:
    """The studies are keyed by the prefix of their panels' titles."""
    first, count = next(iter(studies.values())), len(studies)
    rows = first["quantity"].where(first["year"].notna()).nunique(dropna=False)
    made, axes = panels(rows * count, columns, **layout)
    for column, (prefix, replicates) in enumerate(studies.items()):
        _draw_selftest(axes[column::count], replicates, prefix)
    for ax in axes:
        ax.axhline(1, color=style.BLACK, lw=0.6)
        style.log_scale(ax)
        low, high = ax.get_ylim()
        low, high = ax.set_ylim(max(low, 0.1), min(high, 10))  # or one outlier flattens the rest
        if high < 8 * low:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 6, 8)))
    made.supylabel("Estimate / truth (log scale)")
    return finish(made, "simulated data")


def _draw_selftest(axes: Sequence[Axes], replicates: pd.DataFrame, prefix: str) -> None:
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


def priors(fit: Fit, names: Sequence[str] | None = None) -> Figure:
    """Each parameter's posterior against its prior. By default, all that do not vary by year."""
    chosen = [
        (element, flag)
        for element, flag in zip(elements(fit), summary(fit)["flag"], strict=True)
        if (element.parameter in names if names else "year" not in element.labels)
    ]
    if not chosen:
        raise UserError(f"{fit.name} has no prior for {text.listing(names or ['anything'], 'or')}.")
    columns, size = (4, 8.0) if len(chosen) <= 12 else (5, 6.5)
    columns, row = min(columns, len(chosen)), 0.8 if len(chosen) > 15 else 1.2
    rows = math.ceil(len(chosen) / columns)
    # The many small plots share one set of axes, for speed.
    made, ax = style.figure(height=min(0.45 + row * rows, 8.2))
    ax.set(xlim=(-0.04, columns - 0.1), ylim=(0.8 - rows, 0.82))
    ax.set_axis_off()
    for index, (element, flag) in enumerate(chosen):
        x, y = index % columns, -(index // columns)
        low, high = _window(element)
        heights, edges = np.histogram(element.draws, _BINS, (low, high), density=True)
        grid = np.linspace(low, high, 60)
        prior, pressed = element.prior, flag.endswith("limit")
        density = prior.distribution().pdf(grid)
        scale = _HIGH / max(heights.max(), density[1:-1].max())
        ax.fill_between(
            np.linspace(x, x + _WIDE, len(edges)),
            y,
            y + scale * np.append(heights, 0),
            step="post",
            color=style.RED if pressed else style.BLUE,
            alpha=0.75,
            lw=0,
            label="Posterior, pressing on a limit" if pressed else "Posterior",
        )
        curve = y + np.minimum(scale * density, _HIGH)
        along = np.linspace(x, x + _WIDE, len(grid))
        ax.plot(along, curve, color=style.BLACK, lw=0.8, ls=(0, (3, 1.5)), label="Prior")
        for value, at, side in ((low, x, "left"), (high, x + _WIDE, "right")):
            ax.text(at, y - 0.03, text.number(value), ha=side, va="top", size=size - 0.5)
            if prior.family == "uniform" and value in (prior.a, prior.b):
                ax.plot([at, at], [y, y + _HIGH], color=style.BLACK, lw=1.2, label="Prior's limit")
        place = f"{element.series} {element.labels.get('year', '')}".strip()
        title = f"{quantity_name(element.parameter)}\n{literal(place)}".strip()
        ax.text(x, y + _HIGH + 0.03, title, va="bottom", size=size, linespacing=1)
    style.legend(made)
    return style.mark(made, fit)


def _window(element: Element) -> tuple[float, float]:
    """Nearly all of the posterior, stretched to a prior's limit or bulk when that is close."""
    low, high = np.quantile(element.draws, [0.002, 0.99])
    prior, reach = element.prior, (high - low) / 2
    if prior.family == "uniform":
        below, above = prior.a, prior.b
    else:
        below, above = prior.distribution().ppf([0.005, 0.995])
        below, above = min(below, low), max(above, high)
    return (below if low - below < reach else low), (above if above - high < reach else high)


def ranks(fit: Fit, slowest: int = 3) -> Figure:
    """ArviZ's rank plots of the last year's headline estimates and the slowest parameters."""
    from matplotlib import pyplot

    last = fit.posterior.isel(year=-1)
    shown = {quantity_name(x, int(last["year"])): last[x] for x in agreement.headline(fit)}
    shown |= _slowest(fit, slowest)
    _arviz().plot_rank(xr.Dataset({title: draws.variable for title, draws in shown.items()}))
    pyplot.close(made := pyplot.gcf())
    made.set(size_inches=(style.WIDTH, 1.7 * math.ceil(len(shown) / 3)), layout_engine="tight")
    for words in made.findobj(Text):
        words.set_fontsize(7.5)
    return style.mark(made, fit)


def _slowest(fit: Fit, count: int) -> dict[str, xr.DataArray]:
    """The parameters with the least effective sample size, each by its worst element."""
    names = [
        x for x in fit.priors or fit.parameters if x in fit.posterior and fit.posterior[x].size
    ]
    sizes, found = _arviz().ess(fit.posterior[names]).fillna(np.inf) if names else {}, {}
    for name in sorted(names, key=lambda name: float(sizes[name].min()))[:count]:
        worst = fit.posterior[name].isel(sizes[name].argmin(...) if sizes[name].ndim else {})
        found[quantity_name(name, *(worst[dim].item() for dim in sizes[name].dims))] = worst
    return found
