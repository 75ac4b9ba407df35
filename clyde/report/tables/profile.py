"""Fits that differ in one setting: how the results, and the fit to each series, move across it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.analysis import agreement
from clyde.analysis.profile import misfit
from clyde.fits import Fit
from clyde.report.figures import review, style
from clyde.report.figures._series import finish, literal, panels
from clyde.report.page import text
from clyde.report.tables import comparison
from clyde.results import units
from clyde.results.spreadsheets import write_csv

FILES = ("profile.csv", "profile_series.csv", "profile.png", "profile_series.png")

_AGED = ("ssb", "f_mean", "f_mean_msy", "b_msy", "b_over_b_msy", "f_over_f_msy")
_UNAGED = ("peb", "yield_per_peb", "yield_per_peb_msy", "peb_msy", "b_over_b_msy", "f_over_f_msy")
_SERIES = {
    "survey_total": "Survey index",
    "landings": "Landed weight",
    "discards": "Discarded weight",
}


class Profile:
    """`fits` by the value of `setting`, in order if it is a number. `title` names it in words."""

    def __init__(self, fits: Sequence[Fit], setting: str, title: str = "") -> None:
        if all(isinstance(fit.settings[setting], int | float) for fit in fits):
            fits = sorted(fits, key=lambda fit: fit.settings[setting])
        self.fits = {comparison.setting(fit.settings[setting]): fit for fit in fits}
        self.setting, self.title = setting, title or setting
        self._shown = _AGED if "ssb" in fits[0].posterior else _UNAGED

    @cached_property
    def results(self) -> pd.DataFrame:
        """`comparison.table`, with the setting's `value` in each run."""
        table = comparison.table(list(self.fits.values()))
        values = {fit.name: value for value, fit in self.fits.items()}
        table.insert(0, "value", table["run"].map(values))
        return table.drop(columns=["change", "monte_carlo_error"])

    @cached_property
    def misfit(self) -> pd.DataFrame:
        """Each series' mean log likelihood below its best, with a column for each value."""
        return misfit(self.fits)

    @property
    def total_misfit(self) -> pd.Series[float]:
        """The same for all the series that can be compared, together."""
        total = self.misfit.sum(min_count=1)
        return total - total.min()

    def table(self) -> pd.DataFrame:
        """The main results in words, with a row for each value."""
        rows: dict[str, dict[str, str]] = {value: {} for value in self.fits}
        for name in self._shown:
            for _, row in self.results[self.results["quantity"] == name].iterrows():
                rows[row["value"]][self._heading(name)] = comparison.estimate(row)
        table = pd.DataFrame.from_dict(rows, orient="index")
        return table.rename(index=self._marked).rename_axis(self.title)

    def series_table(self) -> pd.DataFrame:
        """`misfit` and its total in words. Zero marks the value that a series fits best."""
        names = [", ".join(filter(None, (_series(v), source))) for v, source in self.misfit.index]
        table = self.misfit.set_axis(names)
        table.loc["All together"] = self.total_misfit
        shown = table.map(lambda loss: text.number(loss, decimals=1))
        return shown.rename(columns=self._marked).rename_axis("Series")

    def figure(self, more: Mapping[str, Callable[[Fit], xr.DataArray]] | None = None) -> Figure:
        """Medians and 95% intervals of the main results, and of any `more`, by a panel's title."""
        estimates: dict[str, dict[str, Any]] = {}
        for value, fit in self.fits.items():
            found = agreement.results(fit)
            estimates[literal(value)] = {
                self._heading(name): found[name].isel(year=-1, missing_dims="ignore")
                for name in self._shown
                if name in found
            } | {title: draws(fit) for title, draws in (more or {}).items()}
        return style.mark(review.profile(estimates, self.title), *self.fits.values())

    def series_figure(self) -> Figure:
        """`misfit`, with a panel for each kind of data and a line for each fleet or survey."""
        kinds = self.misfit.groupby("variable", sort=False)
        made, axes = panels(len(kinds), 3, row=1.8, sharey=True)
        values = [literal(value) for value in self.fits]
        for ax, (variable, rows) in zip(axes, kinds, strict=True):
            for source, loss in rows.droplevel("variable").dropna().iterrows():
                colour = style.colour(str(source))
                ax.plot(values, loss, "o-", color=colour, lw=0.9, label=literal(source))
            ax.set(title=_series(str(variable)), xlim=(-0.5, len(values) - 0.5))
            ax.set_xticks(range(len(values)), values)
            if rows.isna().all(axis=None):
                ax.text(0.5, 0.5, "The data differ", ha="center", transform=ax.transAxes)
        for ax in axes[::3]:
            ax.set_ylabel("Log likelihood below best")
        for ax in axes[-3:]:
            ax.set_xlabel(self.title)
        return finish(made, *self.fits.values(), columns=3)

    def write(self, folder: Path) -> None:
        losses = self.misfit.melt(var_name="value", value_name="loss", ignore_index=False)
        for frame, name in zip((self.results, losses.reset_index()), FILES, strict=False):
            write_csv(frame.assign(setting=self.setting)[["setting", *frame]], folder / name)
        self.figure().savefig(folder / FILES[2], dpi=200)
        self.series_figure().savefig(folder / FILES[3], dpi=200)

    def __repr__(self) -> str:
        results = self.table().rename(columns=lambda name: re.sub(r"\\mathrm|[${}_]", "", name))
        notes = [
            "The second table gives each series' mean log likelihood below its best, so 0 marks "
            "the value that it fits best. Differences under about 2 mean little."
        ]
        if self.misfit.isna().any(axis=None):
            notes.append("A dash marks a series whose data are not the same at every value.")
        if self._shown is _AGED:
            scales = dict.fromkeys(units.mean_f(fit) for fit in self.fits.values())
            notes.insert(0, f"F is {text.listing(scales, 'or')}.")
        tables = (comparison.printed(each.reset_index()) for each in (results, self.series_table()))
        return "\n\n".join([*tables, textwrap.fill(" ".join(notes), 100)])

    def _heading(self, name: str) -> str:
        years = self.results["year"][self.results["quantity"] == name].dropna().unique()
        when = "" if not len(years) else f", {years[0]}" if len(years) == 1 else ", last year"
        return comparison.maths(comparison.NAMES[name]) + when

    def _marked(self, value: str) -> str:
        fit = self.fits[value]
        caveats = fit.caveats if "catch" in fit.posterior else (*fit.caveats, "relative biomass")
        return f"{value} ({', '.join(caveats)})" if caveats else value


def _series(variable: str) -> str:
    if variable.endswith("_at_age"):
        return f"Ages in {variable.removesuffix('_at_age')}".replace("survey", "surveys")
    return _SERIES.get(variable, variable.replace("_", " ").capitalize())
