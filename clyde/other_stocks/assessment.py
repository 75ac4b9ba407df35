"""Tables and a figure for the compact report on any stock folder."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from clyde import _moved
from clyde.analysis import agreement, msy
from clyde.report import text
from clyde.report.figures import style

if TYPE_CHECKING:
    from collections.abc import Sequence

    import xarray as xr
    from matplotlib.figure import Figure

    from clyde.fits import Fit
    from clyde.stock import Stock

_HEADINGS = {
    "catch": "Catch (t)",
    "ssb": "SSB (t)",
    "peb": "Exploited biomass (t)",
    "f_mean": "Mean $F$",
    "f_total": "Harvest rate",
    "recruitment": "Recruits (thousands)",
}
_POINTS = {
    "f_mean_msy": r"$F_\mathrm{MSY}$, as mean $F$",
    "f_msy": r"$F_\mathrm{MSY}$, as a harvest rate",
    "b_msy": r"$B_\mathrm{MSY}$ (t)",
    "msy": "MSY (t)",
    "f_mean_crash": r"$F_\mathrm{crash}$, as mean $F$",
    "f_crash": r"$F_\mathrm{crash}$, as a harvest rate",
}
_WORDS = {
    "gamma": "Domed (a gamma curve)",
    "logistic": "Flat-topped (a logistic curve)",
    "free": "Free in each year",
    "random_walk": "A random walk on the log scale",
    "beverton_holt": "Scattered about a Beverton–Holt curve",
    "stock": "Stock weights",
    "catch": "Catch weights",
}


def choices(fit: Fit) -> pd.DataFrame:
    """The settings of an age-structured fit that an assessor would ask about first."""
    settings, drifts = fit.settings, "yearly_selectivity" in fit.draws
    rows = {
        "Selectivity": _WORDS[settings["selectivity"]]
        + (", drifting from year to year" if drifts else ", the same in every year"),
        "Recruitment": _WORDS[settings["recruitment"]],
        "Natural mortality": "Its level is estimated" if settings["estimate_m"] else "As supplied",
        "SSB is counted": "At spawning" if "f_before_spawning" in fit.constants else "On 1 January",
        "Yield is valued at": _WORDS[settings["yield_weights"]],
    }
    return pd.DataFrame({"Part": rows.keys(), "Choice": rows.values()})


def sentences(lines: Sequence[str], heading: str) -> pd.DataFrame:
    """A row for each. They quote a user's names, in which a dollar sign opens no formula."""
    return pd.DataFrame({heading: [line.replace("$", r"\$") for line in lines]})


def drifting_selectivity(fit: Fit) -> Figure:
    curves = fit.draws["yearly_selectivity"].median("sample").transpose("year", "age")
    figure, ax = style.figure(height=2.8, width=5.2)
    points = np.stack(np.broadcast_arrays(curves["age"].values, curves.values), axis=-1)
    lines = LineCollection(list(points), array=curves["year"].values, cmap="viridis", lw=0.9)
    ax.add_collection(lines)
    ax.autoscale()
    ax.set(xlabel="Age", ylabel="Selectivity", ylim=(0, 1.05))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(lines, ax=ax, label="Year", ticks=MaxNLocator(5, integer=True))
    return style.mark(figure, fit)


def by_year(fit: Fit) -> pd.DataFrame:
    """Catch, stock size, fishing mortality and recruitment, each with its interval."""
    columns = {
        _HEADINGS[name]: [text.interval(year) for year in fit.draws[name].transpose("year", ...)]
        for name in ("catch", *agreement.headline(fit))
    }
    return pd.DataFrame(columns, pd.Index(fit.draws["year"].values, name="year"))


def reference_points(points: xr.Dataset) -> pd.DataFrame:
    """On the scale of mean F, or for a production model that of the harvest rate."""
    other_scale = ("f_msy", "f_crash") if "f_mean_msy" in points else ()
    names = [name for name in _POINTS if name in points and name not in other_scale]
    table = msy.summary(points).loc[names]
    return pd.DataFrame(
        {
            "Reference point": [_POINTS[name] for name in names],
            "Median (95% interval)": [text.interval(points[name]) for name in names],
            "Draws in which it exists": [
                text.percent(1 - share) for share in table["missing"] / table["draws"]
            ],
        }
    )


def against_published(fits: Sequence[Fit], published: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each fit's yearly medians over another assessment's `ssb` and `f_mean`."""
    rows = {}
    for fit, theirs in zip(fits, published, strict=True):
        ours = fit.draws[["ssb", "f_mean"]].median("sample").to_dataframe()
        row = {}
        for name, label in (("ssb", "SSB"), ("f_mean", "Mean F")):
            ratio = (ours[name] / theirs[name]).dropna()
            row[label] = f"{ratio.median():.2f} ({ratio.min():.2f} to {ratio.max():.2f})"
            row[f"Last {label}"] = f"{ratio.iloc[-1]:.2f}"
        row["Correlation"] = f"{ours.ssb.map(np.log).corr(theirs.ssb.map(np.log)):.2f}"
        row["Converged"] = "yes" if fit.convergence.converged else "no"
        rows[fit.provenance["stock"]] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def names_as_text(frame: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """Keep a dollar sign in a fleet's or survey's name from opening a formula."""
    names = [str(name) for dim in ("fleet", "survey") for name in stock.data[dim].values]
    risky = sorted((re.escape(name) for name in names if "$" in name), key=len, reverse=True)

    def escaped(value: object) -> object:
        if not risky or not isinstance(value, str):
            return value
        return re.sub("|".join(risky), lambda name: name[0].replace("$", r"\$"), value)

    return frame.map(escaped).rename(index=escaped)


_moved.forward(__name__)
