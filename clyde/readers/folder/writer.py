"""A Stock, or a blank form for one, written as a stock folder."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clyde.errors import UserError
from clyde.readers.folder.description import FILE, FORMAT
from clyde.readers.folder.layouts import BIOLOGY_COLUMNS, HEAVIEST_KG
from clyde.readers.tables import numerals
from clyde.stock import SPAWNING, Stock

_BLANK = {
    FILE: f"""\
# A stock folder. Fill in this file and the tables beside it, then run: clyde check FOLDER
# In the tables, 0 is zero; NA or an empty cell is missing. Delete any table you have no data for.
format = {FORMAT}
name = "My stock"

# With only catches and a biomass index, delete [ages], biology.csv and the three _at_age tables.
[ages]
oldest = 6          # oldest age in the model; the first is the youngest in the tables
plus_group = true   # true: the oldest age holds all older fish. false: they are left out
mean_f = [2, 4]     # first and last age of mean fishing mortality

[units]
catch = "t"                       # or "kg", "kt"
weight = "kg"                     # or "g"
# heavy_fish = true               # allows mean weights above {HEAVIEST_KG} kg
landings_at_age = "proportions"   # on any scale; or "fish", "thousands", "millions"
discards_at_age = "proportions"
survey_at_age = "proportions"     # or "index", whose totals need not be given

# One section for each fleet, named as in the tables.
[[fleet]]
name = "Trawl"

# One section for each survey.
[[survey]]
name = "Spring"
timing = 0.25       # fraction of the year gone when it takes place
# breaks = [2011]   # first year of each new design; each part has its own catchability
# plus_age = 4      # its last age holds all older fish, though the model goes further
# spawning_biomass = true   # its biomass is an index of spawners, such as an egg survey

# Where an assessor would start. docs/models.md lists every setting.
[model.age_structured]
selectivity = "logistic"        # old fish are fully selected; "gamma" lets selection fall with age
selectivity_drift = [0.3, 0.1]  # yearly steps (sd) in its midpoint and log range; [0, 0] fixes it
recruitment = "random_walk"     # a poorly observed year class leans on its neighbours; or "free"
yield_weights = "catch"         # or "stock". FMSY maximises catch, where ICES's maximises landings
""",
    "catch.csv": """\
# Weight caught, one row for each year and fleet. For example: 2020 | Trawl | 120.5 | 31
year,fleet,landings,discards
""",
    "surveys.csv": """\
# Survey indices on any scale: the total in numbers, the biomass, or both.
year,survey,total,biomass
""",
    "biology.csv": """\
# One row for each age. A quantity that changes by year goes in its own table: see the manual.
# If fish spawn after 1 January, add the columns f_before_spawning and m_before_spawning (0 to 1).
age,stock_weight,landings_weight,discards_weight,maturity,natural_mortality
"""
    + "".join(f"{age},,,,,\n" for age in range(1, 7)),
} | {
    f"{name}_at_age.csv": f"# Age composition of the {name}, one row for each year and {key} "
    f"sampled.\nyear,{key},1,2,3,4,5,6\n"
    for name, key in (("landings", "fleet"), ("discards", "fleet"), ("survey", "survey"))
}


def write_blank_stock(folder: str | Path) -> None:
    """Write a commented stock.toml and empty tables into a new or empty folder."""
    write_files(Path(folder), _BLANK)


def write_stock(stock: Stock, folder: str | Path) -> None:
    """Write a stock into a new or empty folder, from which `read_stock` gives it back."""
    write_files(Path(folder), stock_files(stock))


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder} already exists and is not an empty folder. Name a new one.")


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    try:
        require_empty(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            # Excel takes a CSV file for UTF-8 only if it is marked so.
            marked = name.endswith(".csv") and not text.isascii()
            with open(folder / name, "x", encoding="utf-8-sig" if marked else "utf-8") as file:
                file.write(text)
    except OSError as error:
        raise UserError(f"{folder}: cannot be written ({error.strerror}).") from None


def stock_files(stock: Stock) -> dict[str, str]:
    """The text of each file in the stock's folder."""
    data = stock.data
    units: dict[str, Any] = {"catch": "t"}
    total = data.survey_total
    tables = {"catch": _columns(landings=data.landings, discards=data.discards)}
    if stock.oldest_age is not None:
        units["weight"] = "kg"
        for name in ("landings_at_age", "discards_at_age"):
            units[name] = "thousands" if data[name].attrs["kind"] == "numbers" else "proportions"
        sums = data.survey_at_age.sum("age", min_count=1)
        if (sums.notnull() & total.isnull()).any():
            units["survey_at_age"] = "proportions"
        else:
            units["survey_at_age"] = "index"
            if np.allclose(sums, total, rtol=1e-14, atol=0, equal_nan=True):
                total = total * np.nan  # each number is stored once
        given = [name for name in BIOLOGY_COLUMNS if name in data and data[name].notnull().any()]
        if any((data[name] > HEAVIEST_KG).any() for name in given if name.endswith("_weight")):
            units["heavy_fish"] = True
        constant = [name for name in given if _same_every_year(data[name].values)]
        if constant:
            tables["biology"] = _columns(**{name: data[name][0] for name in constant})
        for name in ("landings_at_age", "discards_at_age", "survey_at_age", *given):
            if name not in constant:
                tables[name] = _by_age(data[name], stock)
    tables["surveys"] = _columns(total=total, biomass=data.survey_biomass)
    if "creel_landings" in data:
        tables["creel_landings"] = _columns(landings=data.creel_landings)
    texts = {f"{name}.csv": text for name, text in tables.items() if text}
    return {FILE: _description(stock, units)} | texts


def _same_every_year(values: Any) -> bool:
    return np.array_equal(values[1:], values[:-1], equal_nan=True)


def _columns(**variables: xr.DataArray) -> str:
    table = xr.Dataset(variables).to_dataarray("quantity").dropna("quantity", how="all")
    return _csv(table.transpose(..., "quantity"))


def _by_age(variable: xr.DataArray, stock: Stock) -> str:
    held = variable.dropna("age", how="all").age.values
    if not len(held):
        return ""
    plus = stock.plus_group and held[-1] == stock.oldest_age
    return _csv(variable.sel(age=slice(held[0], held[-1])), "+" if plus else "")


def _csv(table: xr.DataArray, last_mark: str = "") -> str:
    """The last dimension runs across. A table with no columns is empty text."""
    keys = table.dims[:-1]
    *down, headings = (list(map(str, table[dim].values)) for dim in table.dims)
    if not headings:
        return ""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*keys, *headings[:-1], headings[-1] + last_mark])
    for labels, row in zip(product(*down), table.values.reshape(-1, len(headings)), strict=True):
        if "age" in keys or not np.isnan(row).all():
            cells = ["NA" if np.isnan(x) else f"{x:.12g}" for x in row]
            writer.writerow([*map(_as_text, labels), *cells])
    return text.getvalue()


def _as_text(label: str) -> str:
    """An apostrophe stops a spreadsheet running a name as a formula. The reader ignores it."""
    return f"'{label}" if label[0] in "=+-@" or numerals.is_missing(label) else label


def _description(stock: Stock, units: Mapping[str, Any]) -> str:
    data = stock.data
    surveys = [_survey(data.sel(survey=name)) for name in data.survey.values]
    # Releases that know only format 1 can still read a stock that needs nothing newer.
    newer = (
        stock.assumptions
        or "heavy_fish" in units
        or any(name in data and data[name].notnull().any() for name in SPAWNING)
        or any(survey.keys() - {"name", "timing"} for survey in surveys)
    )
    top = {
        "format": FORMAT if newer else 1,
        "name": stock.name,
        "simulated": stock.simulated or None,
        "assumptions": stock.assumptions or None,
    }
    sections: list[tuple[str, Mapping[str, Any]]] = [("", top)]
    if stock.oldest_age is not None:
        ages = {"oldest": stock.oldest_age, "plus_group": stock.plus_group}
        sections.append(("[ages]\n", ages | {"mean_f": stock.mean_f_ages}))
    sections.append(("[units]\n", units))
    sections += [("[[fleet]]\n", {"name": name}) for name in data.fleet.values]
    sections += [("[[survey]]\n", survey) for survey in surveys]
    sections += [(f"[model.{_key(name)}]\n", table) for name, table in stock.settings.items()]
    return "\n".join(heading + "\n".join([*_pairs(table), ""]) for heading, table in sections)


def _survey(data: xr.Dataset) -> dict[str, Any]:
    survey = {"name": data.survey.item(), "timing": data.survey_timing.fillna(0).item()}
    if np.isfinite(plus_age := data.get("survey_plus_age", np.nan)):
        survey["plus_age"] = int(plus_age)
    if data.get("survey_spawning", 0):
        survey["spawning_biomass"] = True
    return survey


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _pairs(table: Mapping[str, Any]) -> Iterable[str]:
    return (f"{_key(key)} = {_toml(value)}" for key, value in table.items() if value is not None)


def _toml(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        items = [_toml(item) for item in value]
        if len(line := ", ".join(items)) < 80:
            return f"[{line}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
