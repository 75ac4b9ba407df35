"""Figures for the harvest rates chapter."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from clyde.companions.presentation import finished
from clyde.report.figures import style


def recovery(table: pd.DataFrame) -> Figure:
    """Estimates from simulated surveys against the truth."""
    figure, axes = style.figure(1, 2, height=3.0)
    panels = (("biomass", "biomass (1000 t)", 1000), ("harvest_rate", "harvest rate", 1))
    for ax, (column, label, unit) in zip(axes, panels, strict=True):
        ax.plot(table[f"true_{column}"] / unit, table[column] / unit, "o", alpha=0.6, mew=0)
        ax.axline((0, 0), slope=1, color=style.colour("truth"), linewidth=0.8)
        ax.set(xlabel=f"True {label}", ylabel=f"Estimated {label}", xlim=0, ylim=0)
    return finished(figure, "simulated data")


def against_references(others: pd.DataFrame, targets: pd.DataFrame, levels: pd.DataFrame) -> Figure:
    """Each species' range of harvest rates by year, with its reference levels."""
    table = pd.concat([targets, others])
    species = table.index.unique("species").tolist()
    years = sorted(table.index.unique("year"))
    figure, ax = style.figure(height=5.0)
    for place, year in enumerate(years):
        rows = table.xs(year, level="year").reindex(species)
        y = np.arange(len(species)) + 0.7 * ((place + 0.5) / len(years) - 0.5)
        # Ranges too narrow to print keep a visible length.
        ends = rows["lowest"] - 0.002, rows["highest"] + 0.002
        ax.hlines(y, *ends, color=style.PALETTE[place], linewidth=2.6, label=str(year))
    levels = levels.reindex(species)
    marks = (("hr_msy", "|", r"$HR_\mathrm{MSY}$", 13), ("hr_40", "x", r"$HR_{40}$", 5))
    for column, marker, label, size in marks:
        ax.plot(levels[column], range(len(species)), marker, c=style.BLACK, ms=size, label=label)
    ax.axhline(targets.index.unique("species").size - 0.5, color=style.GREY, linewidth=0.6)
    for row in range(1, len(species), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=style.GREY, alpha=0.08, linewidth=0)
    ax.set_yticks(range(len(species)), [name.capitalize() for name in species])
    ax.set(xlabel="Harvest rate", xlim=0, ylim=(len(species) - 0.5, -0.5))
    return finished(figure, columns=6)
