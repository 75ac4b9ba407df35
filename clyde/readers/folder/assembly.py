"""A stock folder's tables, checked against each other and joined into a Stock."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from clyde.readers.findings import Findings, spans
from clyde.readers.folder.description import FILE, Description, Survey, read_description
from clyde.readers.folder.doubts import OBSERVATIONS, question
from clyde.readers.folder.layouts import BIOLOGY_COLUMNS, LAYOUTS, read_tables
from clyde.readers.folder.records import Table
from clyde.stock import Stock

MAX_YEARS = 2000
MAX_CELLS = 5_000_000  # years x series x ages
_LONGEST_GAP = 25  # years with no observation; a longer gap is taken for a mistyped year
_ESSENTIAL = ("stock_weight", "maturity", "natural_mortality")

Array = NDArray[np.float64]


def read_stock(folder: str | Path, findings: Findings | None = None) -> Stock:
    """Read a stock folder, or raise one UserError listing all its problems.

    What was derived, assumed or left unused is added to `findings.notes`, and what looks like a
    mistake to `findings.doubts` as well.
    """
    folder, found = Path(folder), findings or Findings()
    about = read_description(folder, found)
    tables = read_tables(folder, about, found)
    if findings is not None:
        question(tables, about, found)
    data = _Assembly(about, tables, found).dataset()
    found.raise_problems()
    return Stock(
        about.name,
        data,
        about.oldest_age,
        about.plus_group,
        about.mean_f_ages,
        about.settings,
        about.simulated,
        about.assumptions,
    )


class _Assembly:
    def __init__(self, about: Description, tables: dict[str, Table], found: Findings) -> None:
        self.about, self.tables, self.found = about, tables, found
        # A faulty cell is read as missing. Do not report it again as a gap.
        self.faulty = {
            name
            for name, table in tables.items()
            if any(problem.startswith(table.file) for problem in found.problems)
        }
        self.coords: dict[str, list[Any]] = {
            "year": self._years(),
            "fleet": list(about.fleets),
            "survey": [part for survey in about.surveys for part in survey.parts],
        }
        if about.has_ages:
            self.coords["age"] = self._ages()
        sizes = {dim: len(labels) for dim, labels in self.coords.items()}
        if sizes["year"] * (sizes["fleet"] + sizes["survey"]) * sizes.get("age", 1) > MAX_CELLS:
            found.problem(FILE, f"years x series x ages is beyond the limit of {MAX_CELLS:,}.")
            found.raise_problems()
        self.values: dict[str, Array] = {}

    def dataset(self) -> xr.Dataset:
        about, values = self.about, self.values
        tonnes = about.factor("catch") or 1.0
        for name in ("landings", "discards"):
            values[name] = self._spread("catch", name) * tonnes
        for name in ("total", "biomass"):
            values[f"survey_{name}"] = self._spread("surveys", name)
        if about.has_ages:
            self._biology()
            self._catch_at_age("landings")
            self._catch_at_age("discards")
            self._survey_at_age()
        if "creel_landings" in self.tables:
            values["creel_landings"] = self._spread("creel_landings", "landings") * tonnes
        self._note_unused()

        variables = self._survey_designs()
        for name, array in values.items():
            second = "survey" if name.startswith("survey") else "fleet"
            dims = ("year", "age") if name in BIOLOGY_COLUMNS else ("year", second, "age")
            attrs = {}
            if name in ("landings_at_age", "discards_at_age"):
                attrs["kind"] = "numbers" if about.factor(name) else "proportions"
            variables[name] = dims[: array.ndim], _rounded(array), attrs
        return xr.Dataset(variables, self.coords)

    def _survey_designs(self) -> dict[str, Any]:
        surveys = [survey for survey in self.about.surveys for _ in survey.parts]
        designs: dict[str, list[Any]] = {"survey_timing": [survey.timing for survey in surveys]}
        plus_ages = list(map(self._plus_age, surveys, self.coords["survey"]))
        if any(age is not None for age in plus_ages):
            designs["survey_plus_age"] = plus_ages
        if any(survey.spawning_biomass for survey in surveys):
            designs["survey_spawning"] = [survey.spawning_biomass for survey in surveys]
        return {name: ("survey", np.array(each, dtype=float)) for name, each in designs.items()}

    def _plus_age(self, survey: Survey, part: str) -> int | None:
        """As stock.toml says, or else as the table marks an age below the model's oldest."""
        table, age = self.tables.get("survey_at_age"), survey.plus_age
        if table is None:
            return age
        held = table.records[(table.records.survey == part) & table.records.value.notna()]
        marked = held[held.plus]
        if age is None and len(marked) and marked.age.min() < (self.about.oldest_age or 0):
            age = int(marked.age.min())
            if len(unmarked := held[(held.age == age) & ~held.plus]):
                message = f"{part} has both age {age} and {age}+. Pool its ages alike in all years."
                self.found.problem(table.file, message, spans(unmarked.row))
        oldest = min(marked.age, default=None) if age is None else age
        if oldest is not None and len(older := held[(held.age > oldest) & (held.value > 0)]):
            message = (
                f"{part} has values beyond its plus group, {oldest}+. Write NA for them, or remove "
                f"the mark: a survey's own plus_age can be set in {FILE}."
            )
            self.found.problem(table.file, message, spans(older.row))
        elif age is not None and len(held) and age not in held.age.values:
            self.found.problem(table.file, f"{part} has no values at its plus_age, {age}.")
        return age

    def _years(self) -> list[int]:
        """From the first observation to the last."""
        places: dict[int, tuple[str, object]] = {}
        for name in OBSERVATIONS:
            if table := self.tables.get(name):
                observed = table.records.dropna(subset="value").drop_duplicates("year")
                for year, row in zip(observed.year, observed.row, strict=True):
                    places.setdefault(year, (table.file, row))
        years = sorted(places)
        if not years:
            if not self.faulty:
                self.found.problem("catch.csv", "no catch or survey holds a value. Add the data.")
            self.found.raise_problems()
        middle = years[len(years) // 2]
        for before, after in pairwise(years.copy()):
            if after - before > _LONGEST_GAP + 1:
                stray = after if after > middle else before
                file, row = places[stray]
                message = f"nothing is observed between {before} and {after}. Correct the year."
                self.found.problem(file, message, row, "year")
                years = [y for y in years if (y < stray if after > middle else y > stray)]
        if years[-1] - years[0] >= MAX_YEARS:
            self.found.problem(places[years[-1]][0], f"more than the limit of {MAX_YEARS} years.")
            self.found.raise_problems()
        return list(range(years[0], years[-1] + 1))

    def _ages(self) -> list[int]:
        held = [age for table in self.tables.values() for age in table.ages]
        oldest, mean_f = self.about.oldest_age, self.about.mean_f_ages
        if not held:
            self.found.problem(FILE, "no table holds ages. Add them, or remove [ages].")
            self.found.raise_problems()
        first, last = min(held), max(held)
        if oldest is not None and not first < oldest <= last:
            message = f"oldest is {oldest}, but the tables hold ages {first} to {last}. Change one."
            self.found.problem(f"{FILE}, [ages]", message)
        elif oldest is not None and mean_f and not first <= mean_f[0] <= mean_f[1] <= oldest:
            message = f"mean_f must lie within the modelled ages, {first} to {oldest}."
            self.found.problem(f"{FILE}, [ages]", message)
        return list(range(first, last + 1))

    def _spread(self, name: str, quantity: str | None = None) -> Array:
        """One quantity of a table on the stock's years, series and ages."""
        dims = LAYOUTS[name][0]
        array = np.full([len(self.coords[dim]) for dim in dims], np.nan)
        if table := self.tables.get(name):
            records = table.records[table.records.quantity == (quantity or name)]
            if "year" in table.keys:
                records = records[records.year.isin(self.coords["year"])]
            at = (pd.Index(self.coords[key]).get_indexer(records[key]) for key in table.keys)
            array[..., *at] = records.value.to_numpy(float)
        return array

    def _biology(self) -> None:
        for name in BIOLOGY_COLUMNS:
            source = name if name in self.tables else "biology"
            by_age = np.isfinite(self._spread("biology", name)).any()
            if source == name and by_age:
                message = f"{self.tables[name].file} gives this too. Keep one."
                self.found.problem(self.tables["biology"].file, message, column=name)
            if not (source == name or by_age or name in _ESSENTIAL):
                continue
            array = self._spread(source, name)
            scale = self.about.factor("weight") if name.endswith("_weight") else None
            self.values[name] = array * (scale or 1.0)
            if name in _ESSENTIAL and source not in self.faulty:
                self._require_complete(name, source, array)

    def _require_complete(self, name: str, source: str, array: Array) -> None:
        ages, years = np.array(self.coords["age"]), np.array(self.coords["year"])
        gaps = np.isnan(array) & (ages <= (self.about.oldest_age or -1))
        file = self.tables[source].file if source in self.tables else "biology.csv"
        if np.isnan(array).all():
            message = f"no {name} is given. Add it here by age, or in {name}.csv by year and age."
            self.found.problem(file, message)
        elif gaps.any():
            when = f" in {spans(years[gaps.any(axis=1)])}" if (gaps != gaps[0]).any() else ""
            message = (
                f"no {name} at age {spans(ages[gaps.any(axis=0)])}{when}. Add it: the tables cover "
                f"{spans(years)} and the model ages {ages[0]} to {self.about.oldest_age}."
            )
            self.found.problem(file, message)

    def _catch_at_age(self, part: str) -> None:
        name, total = f"{part}_at_age", self.values[part]
        at_age, thousands = self._spread(name), self.about.factor(name)
        self._require_agreement(name, total, f"{part} in the catch table", both_ways=False)
        if thousands is None:
            self.values[name] = _scaled(at_age, np.ones_like(total))
            return
        self.values[name] = at_age = at_age * thousands
        weight = self.values.get(f"{part}_weight", np.nan * self.values["stock_weight"])
        products = np.where(at_age > 0, at_age * weight[:, None, :], 0.0)
        sampled = np.isfinite(at_age).any(axis=2)
        # A sum over only some of the ages that a fleet reports would understate its catch.
        complete = (np.isfinite(at_age) == np.isfinite(at_age).any(axis=0)).all(axis=2)
        derive = np.isnan(total) & sampled & complete
        self.values[part] = np.where(derive, products.sum(axis=2), total)
        if not sampled.any():
            return
        file, years = self.tables[name].file, np.array(self.coords["year"])
        if (lacking := derive & np.isnan(self.values[part])).any() and not self.faulty:
            message = (
                f"{spans(years[lacking.any(axis=1)])} has no total, and no {part}_weight at some "
                "age with fish. Add the total to the catch table, or the weights."
            )
            self.found.problem(file, message)
        elif derive.any():
            when = spans(years[derive.any(axis=1)])
            self.found.note(file, f"total {part} for {when} are numbers times weights.")
        if (compared := sampled & (total > 0) & (np.nansum(products, axis=2) > 0)).any():
            ratio = np.median(np.nansum(products, axis=2)[compared] / total[compared])
            if not 0.1 < ratio < 10:
                message = f"numbers times weights are {ratio:.2g} times the total {part}, so only "
                self.found.doubt(file, message + "their proportions are sound. Check [units].")

    def _survey_at_age(self) -> None:
        name, total = "survey_at_age", self.values["survey_total"]
        self._require_agreement(name, total, "total in the surveys table", both_ways=True)
        at_age = self._spread(name)
        untotalled = np.isnan(total) & np.isfinite(at_age).any(axis=2)
        if self.about.factor(name):
            total = np.where(untotalled, np.nansum(at_age, axis=2), total)
        elif untotalled.any():
            years = spans(np.array(self.coords["year"])[untotalled.any(axis=1)])
            message = (
                f"{years} has no total in the surveys table, so gives proportions only. If these "
                f'are indices at age, set survey_at_age = "index" in {FILE}.'
            )
            self.found.note(self.tables[name].file, message)
        self.values["survey_total"] = total
        self.values[name] = _scaled(at_age, np.where(np.isnan(total), 1.0, total))

    def _require_agreement(self, name: str, total: Array, what: str, both_ways: bool) -> None:
        """Fish at age cannot come from a total of zero."""
        if name not in self.tables or name in self.faulty:
            return
        table, series, at_age = self.tables[name], LAYOUTS[name][0][1], self._spread(name)
        fish = np.nansum(at_age, axis=2) > 0
        none = np.isfinite(at_age).any(axis=2) & ~fish
        wrong = {f"has fish, but the {what} is 0. Correct one.": fish & (total == 0)}
        if both_ways:
            wrong[f"is all 0, but the {what} is not. Write NA if unaged."] = none & (total > 0)
        for message, where in wrong.items():
            for y, s in np.argwhere(where):
                year, label = self.coords["year"][y], self.coords[series][s]
                own = table.records[(table.records.year == year) & (table.records[series] == label)]
                self.found.problem(table.file, f"{year} {message}", spans(own.row))

    def _note_unused(self) -> None:
        for table in self.tables.values():
            if extra := set(table.records.get("year", ())) - {*self.coords["year"]}:
                message = f"{spans(extra)} is not used: it has no catch or survey."
                self.found.note(table.file, message)
        weighed = np.isfinite(self.values["survey_biomass"])
        for survey in self.about.surveys:
            parts = np.isin(self.coords["survey"], survey.parts)
            if survey.spawning_biomass and not weighed[:, parts].any():
                message = f"{survey.name} has spawning_biomass = true, but no biomass is given."
                self.found.doubt(FILE, message)


def _scaled(at_age: Array, total: Array) -> Array:
    """Rows rescaled to add up to their totals. Those that already do are left exactly alone."""
    sums = np.nansum(at_age, axis=-1)
    change = (sums > 0) & ~np.isclose(sums, total, rtol=1e-10, atol=0)
    return at_age * np.divide(total, sums, out=np.ones_like(sums), where=change)[..., None]


def _rounded(array: Array) -> Array:
    """To 12 figures, so that a change of units leaves the digest and the cached fits alone."""
    distinct, where = np.unique(array, return_inverse=True)
    return np.array([float(f"{value:.12g}") for value in distinct])[where].reshape(array.shape)
