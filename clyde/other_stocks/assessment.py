"""Tables and a figure for the compact report on any stock folder."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from clyde import _moved
from clyde.analysis import agreement, msy
from clyde.analysis.per_recruit import last_fished
from clyde.fits import Fit
from clyde.models.age_structured import AgeStructured
from clyde.report import text
from clyde.report.figures import style
from clyde.report.forecast import Forecast
from clyde.report.tables import comparison
from clyde.stock import Stock
from clyde.studies.scenarios import project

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
        "Natural mortality": _mortality(settings),
        "SSB is counted": "At spawning" if "f_before_spawning" in fit.constants else "On 1 January",
        "Yield is valued at": _WORDS[settings["yield_weights"]],
    }
    told = ("selectivity", "selectivity_drift", "recruitment", "yield_weights", "estimate_m")
    usual = AgeStructured().settings()
    for name, value in settings.items():
        shown = comparison.setting(value)
        if name not in told and shown != comparison.setting(usual.get(name, value)):
            rows[f"Setting {name}"] = shown.replace("$", r"\$")
    return pd.DataFrame({"Part": rows.keys(), "Choice": rows.values()})


def _mortality(settings: dict[str, Any]) -> str:
    source = "that supplied"
    if settings["natural_mortality"] != AgeStructured().natural_mortality:
        source = f"that chosen by natural_mortality = {settings['natural_mortality']}"
    if (times := settings["natural_mortality_multiplier"]) != 1:
        source = f"{times:g} times {source}"
    if settings["estimate_m"]:
        return f"Its level is estimated, about {source}"
    return "As supplied" if source == "that supplied" else source[0].upper() + source[1:]


def _catch_options(fit: Fit) -> tuple[pd.DataFrame, Forecast]:
    """The year after next at several rates of fishing, if fishing is unchanged until then."""
    first = int(last_fished(fit).year) + 1
    rates = ["msy"] if msy.reference_points(fit).f_msy.notnull().any() else None
    forecast = project(fit, f=rates, f_multiplier=[0, 0.5, 1], start=first + 1, years=3)
    now, after = (forecast.draws.sel(year=first + ahead) for ahead in (1, 2))
    columns = {
        f"Mean $F$, {first + 1}": [text.number(x) for x in now["f_mean"].median("sample")],
        f"Catch, {first + 1} (t)": map(text.interval, now["catch"].transpose("scenario", ...)),
        f"SSB, {first + 2} (t)": map(text.interval, after["ssb"].transpose("scenario", ...)),
        f"Risk, {first + 2}": [
            text.probability(x) if x == x else text.MISSING
            for x in forecast.risk.query(f"year == {first + 2}")["below_limit"]
        ],
    }
    labels = [*(["At FMSY"] if rates else []), "No fishing", "Rate cut by half", "No change"]
    names = pd.Index(map(text.subscripted, labels), name="Option")
    return pd.DataFrame({name: list(cells) for name, cells in columns.items()}, names), forecast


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
    table = msy.summary(points)
    exists = 1 - table["missing"] / table["draws"]
    rows = [(_POINTS[x], text.interval(points[x]), text.percent(exists[x])) for x in names]
    columns = ["Reference point", "Median (95% interval)", "Draws in which it exists"]
    return pd.DataFrame(rows, columns=columns)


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
