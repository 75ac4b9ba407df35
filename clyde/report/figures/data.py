"""A stock's observations, before any model is fitted."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.analysis import observations
from clyde.report.figures import style
from clyde.report.figures._series import finish, literal
from clyde.stock import Stock

_SERIES = {
    "landings": "Landed weight",
    "landings_at_age": "Landings at age",
    "discards": "Discarded weight",
    "discards_at_age": "Discards at age",
    "survey_total": "Survey numbers",
    "survey_at_age": "Survey at age",
    "survey_biomass": "Survey biomass",
}


def _series(stock: Stock, *names: str) -> list[tuple[str, str, xr.DataArray]]:
    """Each fleet or survey with data in these variables: variable, source and values."""
    found = []
    for name in (name for name in names if name in stock.data):
        for _, selector in observations.series(stock.data[name]):
            found.append((name, str(*selector.values()), stock.data[name].sel(selector)))
    return found


def _caveats(stock: Stock) -> list[str]:
    return ["simulated data"] if stock.simulated else []


def coverage(stock: Stock) -> Figure:
    """Which years each series covers, and where it records a zero."""
    series = _series(stock, *_SERIES)
    figure, ax = style.figure(height=min(0.9 + 0.17 * len(series), 8.2))
    years = stock.data.year.values
    size = min(4.2, 230 / len(years))
    rows, row = [], 0.0
    for n, (name, source, values) in enumerate(series):
        row += 1.5 if n and name != series[n - 1][0] else 1
        rows.append(row)
        total = (values.sum("age", min_count=1) if "age" in values.dims else values).values
        colour = style.colour(source)
        for shown, face in ((total > 0, colour), (total == 0, "white")):
            ax.plot(years[shown], np.full(shown.sum(), row), "o", ms=size, mec=colour, mfc=face)
    for label, face in (("Observed", style.BLACK), ("Observed to be zero", "white")):
        ax.plot([], [], "o", mec=style.BLACK, mfc=face, label=label)
    ax.set_yticks(rows, [f"{_SERIES[name]}: {literal(source)}" for name, source, _ in series])
    ax.set(ylim=(row + 1, 0), xlabel="Year")
    ax.grid(axis="y", linewidth=0.3, color="0.88")
    style.whole_numbers(ax)
    return finish(figure, *_caveats(stock), lettered=False)


def catches(stock: Stock) -> Figure:
    """Landings and discards, stacked, for each fleet."""
    fleets = stock.data.fleet.values
    cols = min(len(fleets), 2)
    figure, axes = style.figure(math.ceil(len(fleets) / cols), cols, sharex=True, squeeze=False)
    for ax, fleet in zip(axes.flat, fleets, strict=False):
        catch = stock.data.sel(fleet=fleet)
        for part, bottom in (("landings", 0), ("discards", catch.landings.fillna(0))):
            if catch[part].notnull().any():
                colour, label = style.colour(part), part.capitalize()
                ax.bar(catch.year, catch[part].fillna(0), bottom=bottom, color=colour, label=label)
        ax.set(xlabel="Year", ylabel="Catch (t)", title=literal(fleet))
        ax.use_sticky_edges = False
        ax.set_ylim(bottom=0)
        style.whole_numbers(ax)
    for ax in axes.flat[len(fleets) :]:
        ax.set_visible(False)
    return finish(figure, *_caveats(stock), lettered=len(fleets) > 1)


def surveys(stock: Stock) -> Figure:
    """Survey indices on a logarithmic scale, with zeros marked along the foot."""
    names = [name for name in ("survey_total", "survey_biomass") if _series(stock, name)]
    figure, axes = style.figure(1, max(len(names), 1), squeeze=False)
    for ax, name in zip(axes.flat, names, strict=False):
        for _, source, values in _series(stock, name):
            colour, zeros = style.colour(source), values.year.values[values.values == 0]
            positive = values.where(values > 0)
            ax.plot(values.year, positive, "o-", lw=0.8, ms=3, color=colour, label=literal(source))
            if len(zeros):
                foot = np.full(len(zeros), 0.02)
                ax.plot(
                    zeros, foot, "o", mec=colour, mfc="white", transform=ax.get_xaxis_transform()
                )
        ax.set(xlabel="Year", ylabel="Index (log scale)", title=_SERIES[name])
        style.log_scale(ax)
        ax.set_ylim(bottom=ax.get_ylim()[0] / 1.6)  # room for the zeros
        style.whole_numbers(ax)
    return finish(figure, *_caveats(stock), lettered=len(names) > 1)


def compositions(stock: Stock) -> Figure:
    """Proportions at age as bubbles. Series that share no year share a panel."""
    panels: list[list[tuple[str, str, xr.DataArray]]] = []
    for entry in _series(stock, "landings_at_age", "discards_at_age", "survey_at_age"):
        name, _, values = entry
        follows = panels and panels[-1][0][0] == name == "survey_at_age"
        if follows and not any((values + other).notnull().any() for _, _, other in panels[-1]):
            panels[-1].append(entry)
        else:
            panels.append([entry])
    rows = max(len(panels), 1)
    figure, axes = style.figure(
        rows, height=min(0.6 + 1.25 * rows, 8.2), sharex=True, squeeze=False
    )
    largest = min(70, (370 / stock.data.sizes["year"]) ** 2)
    for ax, panel in zip(axes.flat, panels, strict=False):
        for _, source, values in panel:
            total = values.sum("age")
            shares = (values / total.where(total > 0)).values
            y, a = np.nonzero(shares > 0)
            years, ages = values.year.values[y], values.age.values[a]
            ax.scatter(years, ages, largest * shares[y, a], style.colour(source), linewidths=0)
        sources = " and ".join(literal(source) for _, source, _ in panel)
        ax.set(ylabel="Age", title=f"{_SERIES[panel[0][0]]}: {sources}")
        ax.set_ylim(int(stock.data.age[0]) - 0.9, int(stock.data.age[-1]) + 0.6)
        ax.yaxis.get_major_locator().set_params(nbins=6, integer=True)
        ax.grid(axis="y", linewidth=0.3, color="0.88")
        ax.set_axisbelow(True)
    axes[-1, 0].set_xlabel("Year")
    style.whole_numbers(axes[-1, 0])
    return finish(figure, *_caveats(stock))


def weights(stock: Stock) -> Figure:
    """Mean weight at age of the stock, the landings and the discards, averaged over years."""
    figure, ax = style.figure(height=2.7, width=4.4)
    for part, marker in (("landings", "^"), ("discards", "v"), ("stock", "o")):
        values = stock.data[f"{part}_weight"].dropna("age", how="all").mean("year")
        if values.size:
            colour = style.BLACK if part == "stock" else style.colour(part)
            ax.plot(values.age, values, marker=marker, lw=1, color=colour, label=part.capitalize())
    ax.set(xlabel="Age", ylabel="Mean weight (kg)", ylim=(0, None))
    style.whole_numbers(ax)
    ax.legend()
    return style.mark(figure, *_caveats(stock))


def quarterly_landings(landings: pd.DataFrame) -> Figure:
    """Landed weight of all fleets by quarter, with the first quarter picked out."""
    tonnes = landings.groupby(["year", "quarter"])[["landed_kg"]].sum().reset_index()
    time, first = tonnes.year + (tonnes.quarter - 0.5) / 4, tonnes.quarter == 1
    figure, ax = style.figure(height=2.6)
    for shown, colour, label in (
        (first, style.RED, "January to March"),
        (~first, style.SKY, "Other quarters"),
    ):
        ax.bar(time[shown], tonnes.landed_kg[shown] / 1000, 0.21, color=colour, label=label)
    ax.set(xlabel="Year", ylabel="Landings (t)", xmargin=0.01)
    style.whole_numbers(ax)
    ax.legend()
    return figure
