"""The same scenarios under several explanations of the data, side by side and never pooled."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.analysis import decisions, management
from clyde.analysis.outlook import HORIZON
from clyde.report.figures import forecast as figures
from clyde.report.forecast import FILES, Forecast
from clyde.report.page import text
from clyde.report.tables import comparison
from clyde.results.spreadsheets import write_csv


class Decision:
    """The answer to `clyde.project("states")`. Print it to read it.

    `forecasts` holds each run's `Forecast`, and `outcomes` their `decisions.outcomes` by `run`.
    """

    def __init__(self, forecasts: Sequence[Forecast]) -> None:
        self.forecasts = {each.name: each for each in forecasts}
        self._fits = [each._fits[0] for each in forecasts]
        lead = forecasts[0]._options[0].lead
        parts = [decisions.outcomes(each.draws, lead) for each in forecasts]
        self.outcomes = xr.concat(parts, "run").assign_coords(run=list(self.forecasts))

    @property
    def summary(self) -> pd.DataFrame:
        return self._stacked([each.summary for each in self.forecasts.values()])

    @property
    def risk(self) -> pd.DataFrame:
        return self._stacked([each.risk for each in self.forecasts.values()])

    def blocks(self) -> dict[str, pd.DataFrame]:
        """The decision table in words: under each heading, measures down and runs across."""
        found = self.outcomes.assign_coords(run=[fit.title for fit in self._fits])
        found = found.transpose("scenario", "run").rename(scenario="Measure")
        rise, catch, even, safe = (found[name].to_series().unstack(sort=False) for name in found)

        def wait(years: float) -> str:
            return decisions.wait(years, found.years).replace("over ", ">")

        risk = f"{decisions.ICES_RISK:.0%}"
        return {
            f"Chance of a larger SSB in {HORIZON} years": rise.map(
                lambda p: text.MISSING if np.isnan(p) else text.probability(p)
            ),
            f"Catch in year {HORIZON} (t)": catch.map(lambda x: text.number(x, 2)),
            f"Years to the limit, at 50% ({risk}) risk": even.map(wait)
            + " ("
            + safe.map(wait)
            + ")",
        }

    def table(self, measures: Sequence[str] | None = None) -> pd.DataFrame:
        """The `blocks` as one table, each under a row with its heading. `Measure` is markup."""
        rows = [
            part
            for heading, block in self.blocks().items()
            for part in (
                pd.DataFrame("", [f"**{heading}**"], block.columns),
                block.loc[list(measures or block.index)],
            )
        ]
        return pd.concat(rows).rename_axis(index="Measure", columns=None)

    @property
    def notes(self) -> list[str]:
        """What the numbers mean, and what they rest on."""
        each = self.forecasts.values()
        limits = (text.interval(management.LIMIT * x.draws["b_msy"], "t", 2) for x in each)
        named = [f"{name} {limit}" for name, limit in zip(self.forecasts, limits, strict=True)]
        shared = [note for note in next(iter(each)).notes if all(note in x.notes for x in each)]
        return [
            "Years count from a measure's start, and catches are medians. Risk is the chance of "
            "SSB below the limit; ICES asks for 5% or less. The explanations are alternatives, so "
            "the columns must not be averaged.",
            f"This package sets the limit at {management.LIMIT:g} BMSY: {'; '.join(named)}.",
            *shared,
            *(f"Warning. {x.name}, {shortfall}" for x in each for shortfall in x.shortfalls),
            *(note for note in comparison.inputs(self._fits) if note.startswith("Note")),
        ]

    def figure(self, measures: Sequence[str] | None = None) -> Figure:
        chosen = {"option": list(measures)} if measures else {}
        futures = [each._forecast.sel(chosen) for each in self.forecasts.values()]
        return figures._side_by_side(self._fits, futures)

    def write(self, folder: Path) -> None:
        about = self._stacked([each._about() for each in self.forecasts.values()])
        for table, name in zip((self.summary, self.risk, about), FILES, strict=False):
            write_csv(table, folder / name)
        write_csv(self.outcomes.to_dataframe().reset_index(), folder / "decision.csv")
        self.figure().savefig(folder / FILES[-1], dpi=200)

    def _stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(
            [x.assign(run=name) for name, x in zip(self.forecasts, tables, strict=True)]
        )

    def __repr__(self) -> str:
        blocks = self.blocks().items()
        parts = [f"{name}\n{comparison.printed(block.reset_index())}" for name, block in blocks]
        runs = ", ".join(f"{fit.title} is {fit.name}" for fit in self._fits)
        return "\n\n".join(
            [*parts, "\n".join(textwrap.fill(x, 100) for x in (f"{runs}.", *self.notes))]
        )
