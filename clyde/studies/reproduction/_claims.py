"""The paper's claims, the years that each is about, and fits to the paper's years."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from clyde import fitting, paths, runs
from clyde.fits import Fit
from clyde.models.base import Run
from clyde.report.tables.scorecard import read_claims
from clyde.stock import Stock
from clyde.studies import review

Measures = dict[str, Any]

TRAWL = "Nephrops trawl"

_TABLE_2_PREFIX = {"age_structured": "", "surplus_production": "spm_"}


def published() -> pd.DataFrame:
    """The paper's claims by id, with the figures of its Table 2."""
    table = pd.read_csv(paths.data("published", "clyde_table2.csv"))
    table.index = pd.Index(table["model"].map(_TABLE_2_PREFIX) + table["quantity"])
    return read_claims("clyde", table.rename(columns={"median": "published"}))


class Claims:
    def __init__(self, stock: Stock, run: Run = runs.BASE) -> None:
        self.claims, self.run = published(), run
        self._years = self.claims[["first_year", "last_year"]].apply(pd.to_numeric)
        self._basis = dict(self.claims.get("basis", {}))  # an older project's file has none
        self.last_year = int(self._years["last_year"].max())
        self.stock = stock.until(self.last_year)
        self.caveats: dict[str, tuple[str, ...]] = {}  # of the fits used so far, by run

    def fit(self, run: Run) -> Fit:
        fit = fitting.fit(run, self.stock)
        self.caveats[fit.name] = fit.caveats
        return fit

    def fits(self, many: Iterable[Run]) -> Iterator[Fit]:
        for fit in review.one_at_a_time(many, self.stock):
            self.caveats[fit.name] = fit.caveats
            yield fit

    @cached_property
    def base(self) -> Fit:
        return self.fit(self.run)

    def during(self, claim: str, series: xr.DataArray) -> xr.DataArray:
        """The series in the years that a claim is about."""
        return series.sel(year=slice(*self._years.loc[claim].astype(int)))

    def mean(self, claim: str, series: xr.DataArray) -> xr.DataArray:
        return self.during(claim, series).mean("year")

    def _mean_f(self, claim: str, draws: xr.Dataset) -> xr.DataArray:
        if ages := re.fullmatch(r"ages (\d+) to (\d+)", self._basis.get(claim, "")):
            return draws["f_at_age"].sel(age=slice(*map(int, ages.groups()))).mean("age")
        return draws["f_mean"]

    def _means(self, series: dict[str, xr.DataArray]) -> Measures:
        """Each over its claim's years. A project's own file of claims may not have them all."""
        return {
            claim: self.mean(claim, x) for claim, x in series.items() if claim in self._years.index
        }
