"""Figures for the growth and maturation chapter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from clyde.companions.growth.curves import length_at_age
from clyde.companions.presentation import finished
from clyde.fits import Fit
from clyde.report.figures import style

_LABELS = {"l_inf": r"$L_\infty$ (cm)", "k": "$k$ (per year)", "lp50": r"$L_{p50}$ (cm)"}
_REGIONS = (style.RED, style.BLUE)


def _intervals(ax: Axes, table: pd.DataFrame, value: str, shift: float = 0, **look: Any) -> None:
    """Points with 95% intervals along the cohorts."""
    x = table.index.get_level_values("cohort") + shift
    ax.vlines(x, table[f"{value}_lower"], table[f"{value}_upper"], color=look["color"], lw=0.7)
    ax.plot(x, table[value], "o", markersize=2.8, **look)
    style.whole_numbers(ax)


def keys(measured: pd.DataFrame, components: pd.DataFrame, key: pd.DataFrame) -> Figure:
    """One sample's lengths with the normal mixture, and its continuation-ratio key."""
    figure, (left, right) = style.figure(1, 2, height=2.9)
    counts = measured.groupby("length")["number"].sum()
    left.bar(counts.index, counts, 1, align="edge", color=style.GREY, alpha=0.3)
    x = np.linspace(counts.index.min(), counts.index.max() + 1, 200)
    for (age, part), colour in zip(components.iterrows(), style.PALETTE, strict=False):
        share = np.diff(special.ndtr((x + [[-0.5], [0.5]] - part["mean"]) / part["sd"]), axis=0)[0]
        left.plot(x, counts.sum() * part["proportion"] * share, color=colour, label=f"Age {age}")
        right.plot(key.index + 0.5, key[age], color=colour)
    left.set(title="Normal mixture", xlabel="Length (cm)", ylabel="Fish measured")
    right.set(title="Continuation ratio", xlabel="Length (cm)", ylabel="Chance of each age")
    return finished(figure, "simulated data", columns=6)


def curve_recovery(truth: pd.DataFrame, estimates: Mapping[str, pd.DataFrame], fit: Fit) -> Figure:
    """Growth parameters by cohort from each method, against the truth."""
    figure, axes = style.figure(1, 2, height=3.0)
    for ax, value in zip(axes, ("l_inf", "k"), strict=True):
        ax.plot(truth[value], color=style.colour("truth"), linewidth=0.8, label="Truth")
        for place, (name, table) in enumerate(estimates.items()):
            colour = (style.BLUE, style.ORANGE)[place]
            _intervals(ax, table, value, 0.3 * place - 0.15, color=colour, label=name)
        ax.set(xlabel="Cohort", ylabel=_LABELS[value])
    return finished(figure, fit)


def norm_recovery(truth: pd.DataFrame, norms: pd.DataFrame) -> Figure:
    """Reaction norm midpoints at ages 1 and 2, against the truth."""
    figure, axes = style.figure(1, 2, height=2.8, sharey=True)
    for age, ax in enumerate(axes, start=1):
        ax.plot(truth[f"lp50_{age}"], color=style.colour("truth"), linewidth=0.8, label="Truth")
        _intervals(ax, norms.loc[[age]], "lp50", color=style.BLUE, label="Estimate")
        ax.set(title=f"Age {age}", xlabel="Cohort")
    axes[0].set_ylabel(_LABELS["lp50"])
    return finished(figure, "simulated data")


def lengths(fish: pd.DataFrame, ages: range = range(1, 4), fewest: int = 3) -> Figure:
    """Mean length by year in each region, with a row for each species and a column for each age."""
    species = fish.groupby("species")
    figure, axes = style.figure(len(species), len(ages), height=5.2, sharex=True)
    years = range(fish["year"].min(), fish["year"].max() + 1)
    for row, (name, rows) in zip(axes, species, strict=True):
        for (region, sample), colour in zip(rows.groupby("region"), _REGIONS, strict=False):
            means = length_at_age(sample, by="year").query(f"fish >= {fewest}")
            means = means.pivot(index="year", columns="age", values="mean").reindex(years)
            for ax, age in zip(row, ages, strict=True):
                ax.plot(
                    means[age], "o-", ms=2, lw=0.7, color=colour, label=str(region).capitalize()
                )
                ax.set_title(f"{name}, age {age}".capitalize())
    style.whole_numbers(axes[0, 0])
    axes[len(species) // 2, 0].set_ylabel("Mean length (cm)")
    axes[-1, len(ages) // 2].set_xlabel("Year")
    return finished(figure)


def by_region(table: pd.DataFrame, value: str, panels: list[str], *fits: Fit) -> Figure:
    """`value` by cohort in each region, a panel for each combination of the levels `panels`."""
    groups = table.dropna(subset=value).groupby(panels)
    rows = 1 if len(groups) < 4 else 2
    figure, axes = style.figure(rows, -(-len(groups) // rows), sharex=True, squeeze=False)
    regions = sorted(table.index.unique("region"))
    for ax, (names, panel) in zip(axes.flat, groups, strict=False):
        for region, cohorts in panel.groupby("region"):
            place, label = regions.index(region), str(region).capitalize()
            _intervals(ax, cohorts, value, 0.3 * place - 0.15, color=_REGIONS[place], label=label)
        words = ({"F": "females", "M": "males"}.get(name, name) for name in map(str, names))
        ax.set_title(" ".join(words).capitalize())
    for ax in axes[:, 0]:
        ax.set_ylabel(_LABELS[value])
    for ax in axes[-1]:
        ax.set_xlabel("Cohort")
    return finished(figure, *fits)
