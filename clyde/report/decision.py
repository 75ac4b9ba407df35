"""The same scenarios under several explanations of the data, side by side and never pooled."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.analysis import decisions, management
from clyde.fits import Fit
from clyde.report.figures import forecast as figures
from clyde.report.forecast import FILES, Forecast
from clyde.report.page import display, text
from clyde.report.tables import comparison
from clyde.results.spreadsheets import write_csv

_FILE = "decision.csv"


class Decision:
    """The answer to `clyde.project("readings")`. Print it to read it.

    `forecasts` holds each run's `Forecast`, and `outcomes` their `decisions.outcomes` by `run`.
    """

    def __init__(self, forecasts: Sequence[Forecast]) -> None:
        self.forecasts = {each.name: each for each in forecasts}
        self._fits, self._options = [each._fits[0] for each in forecasts], forecasts[0]._options
        titles = [fit.title for fit in self._fits]
        self._titles = titles if len(set(titles)) == len(titles) else [x.label for x in self._fits]
        found = xr.concat(map(_outcomes, forecasts), "run")
        self.outcomes = found.assign_coords(run=list(self.forecasts))
        self._rise = f"Chance SSB is larger in {found.ssb_year:d} than {found.baseline_year:d}"
        self._catch = f"Catch in {found.catch_year:d} (t)"

    @property
    def summary(self) -> pd.DataFrame:
        return self._stacked([each.summary for each in self.forecasts.values()])

    @property
    def risk(self) -> pd.DataFrame:
        return self._stacked([each.risk for each in self.forecasts.values()])

    @property
    def values(self) -> pd.DataFrame:
        """The `outcomes` as decision.csv. A wait that outlasts the forecast is blank."""
        return self.outcomes.to_dataframe().reset_index().replace(np.inf, np.nan)

    def gains(self, measures: Sequence[str] | None = None) -> pd.DataFrame:
        """The decision table, by `Run` and `Measure`: by default, those that assume no gear."""
        found, rows = self.outcomes, {}
        caps = _caps(self._fits[0])
        real = [each.name for each in self._options if not each._assumed]
        for run, title in zip(self.forecasts, self._titles, strict=True):
            for name in measures or real or found["scenario"].values.tolist():
                own = found.sel(run=run, scenario=name)
                gain = {x: float(own[f"gain_{x}"]) for x in ("lower", "upper")}
                words = comparison.estimate(pd.Series({"median": float(own["gain"]), **gain}))
                rows[title, name + caps.get(name, "")] = {
                    f"Gain in {found.ssb_year:d}": text.cell(words, own["gain"], **gain),
                    self._rise: text.probability(own["rise"]),
                    self._catch: text.number(own["catch"], 2),
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Run", "Measure"])

    def show(self, caption: str, name: str, measures: Sequence[str] | None = None) -> None:
        """Put the `gains` in a chapter, with each run's rows under its title to suit a phone."""
        gains = self.gains(measures)
        table = _headed({text.plain(x): pd.DataFrame(gains.loc[x]) for x in self._titles})
        table = table.replace(" to ", "\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}", regex=True)
        display.show(table, caption, name, markup=["Measure"], values=gains)

    def blocks(self) -> dict[str, pd.DataFrame]:
        """The other outcomes in words: under each heading, measures down and runs across."""
        found = self.outcomes.assign_coords(run=self._titles).rename(scenario="Measure")
        rise, catch, even, safe = (
            pd.DataFrame(found[name].to_pandas()).T for name in ("rise", "catch", "even", "safe")
        )

        def wait(years: float) -> str:
            return decisions.wait(years, found.years).replace("over ", ">")

        limit = f"Years from {found.start_year:d} to the limit, at 50% (5%) risk"
        return {
            self._rise: rise.map(text.probability),
            self._catch: catch.map(lambda x: text.number(x, 2)),
            limit: even.map(wait) + " (" + safe.map(wait) + ")",
        }

    def table(self, measures: Sequence[str] | None = None) -> pd.DataFrame:
        """The `blocks` as one table, each under a row with its heading. `Measure` is markup."""
        return _headed({k: x.loc[list(measures or x.index)] for k, x in self.blocks().items()})

    @property
    def notes(self) -> list[str]:
        """What the numbers mean, and what they rest on: each once, with the runs concerned."""
        found, first = self.outcomes, self._options[0]
        said = {
            name: [
                f"SSB was {text.interval(x._baseline, 't', 2)} in {found.baseline_year:d}.",
                *x.notes,
                *(f"Warning. {each}" for each in (*x._doubts, *x.shortfalls, *x.caveats)),
            ]
            for name, x in self.forecasts.items()
        }
        before = "" if first.first_catch is None else f", after {first.first_catch:.10g} t"
        before += "" if first.first_f is None else f", after mean F {first.first_f:.10g}"
        notes = [
            f"Measures start in {found.start_year:d}{before}. The gain is SSB over that with no "
            "change. Less fishing always gives a gain, so only its size is a finding. Years to the "
            f"limit run until SSB stays above it, up to {found.end_year:d}; ICES asks for a risk "
            "of 5% or less. The runs are alternatives, and must not be averaged."
        ]
        for note in dict.fromkeys(x for row in zip_longest(*said.values()) for x in row if x):
            names = [name for name in said if note in said[name]]
            notes.append(note if len(names) == len(said) else f"{text.listing(names)}: {note}")
        return notes + [note for note in comparison.inputs(self._fits) if note.startswith("Note")]

    def figure(self, measures: Sequence[str] | None = None) -> Figure:
        chosen = {"option": list(measures)} if measures else {}
        futures = [each._forecast.sel(chosen) for each in self.forecasts.values()]
        return figures._side_by_side(self._fits, futures)

    def write(self, folder: Path) -> None:
        about = self._stacked([each._about() for each in self.forecasts.values()])
        tables = self.summary, self.risk, about, self.values
        for table, name in zip(tables, (*FILES[:3], _FILE), strict=True):
            write_csv(table, folder / name)
        self.figure().savefig(folder / FILES[-1], dpi=200)

    def _stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(
            [x.assign(run=name) for name, x in zip(self.forecasts, tables, strict=True)]
        )

    def __repr__(self) -> str:
        gains = self.gains()
        tables = {title: gains.loc[title] for title in self._titles}
        if 0 < len(assumed := [x.name for x in self._options if x._assumed]) < len(self._options):
            gains = self.gains(assumed)
            tables |= {f"{x}, with assumed gears or survival": gains.loc[x] for x in self._titles}
        tables.update([self.blocks().popitem()])
        parts = [f"{name}\n{comparison.printed(x.reset_index())}" for name, x in tables.items()]
        runs = ", ".join(f"{fit.title} is {fit.name}" for fit in self._fits)
        return "\n\n".join(
            [*parts, "\n".join(textwrap.fill(x, 100) for x in (f"{runs}.", *self.notes))]
        )


def _outcomes(made: Forecast) -> xr.Dataset:
    """The gain needs no change after the same first year, and in the same good and bad years."""
    first, years = made._options[0], made._ahead.sizes["year"]
    same = replace(first, basis="current_f", value=1.0, shift=0, escape=None, survival=0)
    unchanged = Forecast(made._fits, [same], years, made._recruitment, made._seed).draws["ssb"]
    found = decisions.outcomes(
        made.draws, first.lead, made._baseline, unchanged.isel(scenario=0, drop=True)
    )
    limit = management.LIMIT * made.draws["b_msy"].to_series().median()
    return found.assign(baseline_ssb=float(made._baseline.median()), limit=limit)


def _caps(fit: Fit) -> dict[str, str]:
    """What to add to the name of each of the usual caps, to say which catch is behind it."""
    if not (names := [each.name for each in decisions.measures(fit) if each.basis == "cap"]):
        return {}
    last = decisions._last_catch(fit)
    catch = f"{last.year.item()}'s {'fitted catch' if last.isnull().any() else 'catch'}"
    return {names[0]: f" ({catch})", names[1]: f" (half of {catch})"}


def _headed(blocks: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for heading, block in blocks.items():
        rows += [pd.DataFrame("", [f"**{heading}**"], block.columns), block]
    return pd.concat(rows).rename_axis(index="Measure", columns=None)
