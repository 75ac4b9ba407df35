"""Stock and recruitment, equilibrium curves, status against MSY, and the Kobe plot."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from clyde.analysis import management, msy, recruitment
from clyde.analysis.per_recruit import Schedule, last_fished
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import finish, literal
from clyde.report.page import text

_F_MSY, _B_MSY, _F_CRASH = r"$F_\mathrm{MSY}$", r"$B_\mathrm{MSY}$", r"$F_\mathrm{crash}$"
_SSB = "Spawning stock biomass (t)"
_PLATE = {"facecolor": "white", "linewidth": 0, "pad": 1}  # keeps a label clear of the dots


def overview(fit: Fit) -> Figure:
    """`stock_recruitment`, `status` and `equilibrium` as the four panels of one figure."""
    figure, axes = style.figure(2, 2, height=5.2)
    points = msy.reference_points(fit)
    dots = _stock_recruitment(axes[0, 0], fit, points)
    _status(axes[0, 1], fit, points)
    _equilibrium(axes[1], fit, points)
    axes[0, 0].set_title("Stock and recruitment")
    axes[0, 1].set_title("Status")
    style.letter(axes)
    _year_key(figure, dots, axes, location="bottom", shrink=0.4, aspect=30)
    return style.mark(figure, fit)


def equilibrium(fit: Fit) -> Figure:
    """The SSB and catch at which each constant fishing mortality would leave the stock."""
    figure, axes = style.figure(1, 2, height=2.9)
    _year_key(figure, _equilibrium(axes, fit, msy.reference_points(fit)), axes)
    style.letter(axes)
    return style.mark(figure, fit)


def stock_recruitment(fit: Fit) -> Figure:
    """Year classes against the SSB that spawned them, with the curve and replacement lines."""
    figure, ax = style.figure(height=3.4)
    _year_key(figure, _stock_recruitment(ax, fit, msy.reference_points(fit)), ax)
    return style.mark(figure, fit)


def status(fit: Fit) -> Figure:
    """Biomass and fishing mortality over their reference points, for any fit that has them."""
    figure, ax = style.figure(height=3.2)
    _status(ax, fit, msy.reference_points(fit))
    ax.legend(handles=[]).remove()  # there is room for it beneath
    return finish(figure, fit, lettered=False)


def kobe(*fits: Fit) -> Figure:
    """A Kobe plot for each fit, with the last year's draws and each quadrant's probability."""
    figure, axes = style.figure(1, len(fits), height=2.9, sharex=True, sharey=True, squeeze=False)
    ratios = [msy.status(fit).sel(year=slice(last_fished(fit)["year"])) for fit in fits]
    x, y = (_span([ratio[name] for ratio in ratios]) for name in ("b_over_b_msy", "f_over_f_msy"))
    for ax, fit, ratio in zip(axes.flat, fits, ratios, strict=True):
        _kobe(ax, ratio, x, y)
        title = literal(fit.title) if len(fits) > 1 else ""
        ax.set(xlabel=f"{_biomass(fit)} / {_B_MSY}", title=title)
    axes[0, 0].set_ylabel("Fishing / its MSY level")
    return finish(figure, *fits, lettered=len(fits) > 1)


def _stock_recruitment(ax: Axes, fit: Fit, points: xr.Dataset) -> PathCollection:
    medians = recruitment.pairs(fit).median("sample")
    x = np.geomspace(float(medians["ssb"].min()) / 1.6, float(medians["ssb"].max()) * 1.6, 50)
    ssb = xr.DataArray(x, coords={"ssb": x})
    curve = recruitment.expected_recruits(recruitment.beverton_holt(fit), ssb)
    style.band(ax, curve, style.BLACK, "Beverton–Holt")
    last, schedule = last_fished(fit)["f_total"], Schedule.per_recruit(fit)
    for f, label, colour, line in (
        (points["f_crash"], _F_CRASH, style.PURPLE, ":"),
        (last, f"Fishing in {int(last['year'])}", style.RED, "--"),
        (points["f_msy"], _F_MSY, style.GREEN, "-."),
    ):
        if f.notnull().any():
            spawners = np.nanmedian(schedule.spawners_per_recruit(f.values))
            ax.plot(x, x / spawners, line, color=colour, label=label, linewidth=1.1)
    dots = _years(ax, medians["ssb"], medians["recruitment"])
    low, high = float(medians["recruitment"].min()), float(medians["recruitment"].max())
    ax.set(xlabel=_SSB, ylabel="Recruits (thousands)", xlim=(x[0], x[-1]), ylim=(low / 2, high * 4))
    style.log_scale(ax, "x")
    style.log_scale(ax)
    ax.legend(loc="upper left", handlelength=1.6, labelspacing=0.3)
    return dots


def _equilibrium(axes: Any, fit: Fit, points: xr.Dataset) -> PathCollection:
    medians = fit.draws[["f_total", "ssb", "catch"]].median("sample")
    highest = 1.1 * np.nanmax([medians["f_total"].max(), points["f_crash"].to_series().median()])
    steady = msy.equilibrium(fit, np.linspace(0, highest, 90))
    for ax, name, title in zip(axes, ("ssb", "catch"), ("SSB", "catch"), strict=True):
        style.band(ax, steady[name], style.BLACK)
        dots = _years(ax, medians["f_total"], medians[name])
        ax.set(title=f"Equilibrium {title}", xlabel="Summed $f$", xlim=(0, highest))
    axes[0].set(ylabel="Tonnes (log scale)", ylim=(float(medians["ssb"].min()) / 3, None))
    style.log_scale(axes[0])
    axes[1].set(ylabel="Tonnes", ylim=(0, None))
    return dots


def _status(ax: Axes, fit: Fit, points: xr.Dataset) -> None:
    ratios = msy.status(fit, points)
    fishing = "Summed $f$" if "ssb" in fit.draws else "Harvest rate"
    lines: list[tuple[str, str, str, str]] = [
        ("f_over_f_msy", f"{fishing} / {_F_MSY}", style.RED, "-"),
        ("f_over_f_crash", f"{fishing} / {_F_CRASH}", style.PURPLE, "--"),
        ("b_over_b_msy", f"{_biomass(fit)} / {_B_MSY}", style.BLUE, "-"),
    ]
    for name, label, colour, line in lines:
        if ratios[name].notnull().any():
            style.band(ax, ratios[name], colour, label, linestyle=line)
    ax.axhline(1, color=style.BLACK, linewidth=0.7)
    ax.axhline(management.COLLAPSE, color=style.BLACK, linewidth=0.7, linestyle=":")
    ax.set(xlabel="Year", ylabel="Ratio (log scale)")
    style.log_scale(ax)
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3), numticks=20))
    if points["f_msy"].notnull().any():
        ax.legend(loc="best")
    else:
        _no_points(ax)


def _kobe(ax: Axes, ratios: xr.Dataset, x: tuple[float, float], y: tuple[float, float]) -> None:
    ax.set(xlim=x, ylim=y)
    style.log_scale(ax, "x")
    style.log_scale(ax)
    if ratios["f_over_f_msy"].isnull().all():
        _no_points(ax)
        return
    corners = ((0, 1, style.RED), (0, 0, "#F0E442"), (1, 1, style.ORANGE), (1, 0, style.GREEN))
    for chance, (right, top, colour) in zip(management.kobe(ratios), corners, strict=True):
        ax.fill_between([x[right], 1], 1, y[top], color=colour, alpha=0.2, linewidth=0)
        ax.annotate(
            text.probability(chance),
            (0.98 if right else 0.02, 0.98 if top else 0.02),
            xycoords="axes fraction",
            ha="right" if right else "left",
            va="top" if top else "bottom",
            weight="bold",
        )
    b, f = ratios["b_over_b_msy"], ratios["f_over_f_msy"]
    cloud = {"year": -1, "sample": slice(None, None, -(-b.sizes["sample"] // 1000))}
    ax.scatter(b[cloud], f[cloud], 4, style.BLUE, alpha=0.25, lw=0)
    ax.plot([], [], ".", color=style.BLUE, label="Last year, draws")  # a key that can be seen
    b, f = b.median("sample"), f.median("sample")
    ax.plot(b, f, ".-", color=style.BLACK, linewidth=0.7, markersize=3, label="Yearly medians")
    for end, marker in ((0, "s"), (-1, "o")):
        year, at = str(int(b["year"][end])), (float(b[end]), float(f[end]))
        ax.plot(*at, marker, color="white", mec=style.BLACK, markersize=6, label=year)
        ax.annotate(year, at, (7, -3), textcoords="offset points", weight="bold", bbox=_PLATE)


def _span(ratios: list[xr.DataArray]) -> tuple[float, float]:
    """Axis limits that hold the tracks, nearly all last-year draws, and both sides of 1."""
    shown = [np.array([0.45, 2.2])]
    for ratio in ratios:
        if ratio.notnull().any():
            shown.append(ratio.median("sample").values)
            shown.append(np.nanquantile(ratio.isel(year=-1), [0.002, 0.998]))
    values = np.concatenate(shown)
    return values[values > 0].min() / 1.3, values.max() * 1.3


def _no_points(ax: Axes) -> None:
    ax.text(0.5, 0.6, "No draw has MSY reference points", ha="center", transform=ax.transAxes)


def _years(ax: Axes, x: xr.DataArray, y: xr.DataArray) -> PathCollection:
    """Dots shaded from blue in the first year to red in the last."""
    return ax.scatter(x, y, 16, x["year"], cmap="coolwarm", ec=style.BLACK, lw=0.4, zorder=3)


def _year_key(figure: Figure, dots: PathCollection, axes: Any, **layout: Any) -> None:
    years = ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10])
    figure.colorbar(dots, ax=axes, ticks=years, label="Year", **layout)


def _biomass(fit: Fit) -> str:
    return "SSB" if "ssb" in fit.draws else "Biomass"
