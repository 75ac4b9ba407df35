"""ICES stocks whose files cannot be shipped, built from the external data."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from clyde import paths
from clyde.errors import UserError, unknown
from clyde.other_stocks.lowestoft.convert import import_lowestoft
from clyde.other_stocks.lowestoft.parse import read_lowestoft
from clyde.readers.findings import Findings
from clyde.readers.tables.table import read_table
from clyde.stock import Stock


@dataclass(frozen=True)
class _Recipe:
    name: str
    mean_f_ages: tuple[int, int]  # those of the ICES summary
    folder: str | None = None  # if it is not in ices_benchmark
    biology: str | None = None
    files: Mapping[str, str] | None = None


_RECIPES = {
    "north_sea_cod": _Recipe("North Sea cod", (2, 4), files={"maturity": "mo.dat"}),
    "north_sea_herring": _Recipe("North Sea herring", (2, 6)),
    "mackerel": _Recipe("Northeast Atlantic mackerel", (4, 8)),
    "irish_sea_plaice": _Recipe("Irish Sea plaice", (3, 6)),
    "irish_sea_sole": _Recipe("Irish Sea sole", (4, 7)),
    "celtic_sea_cod": _Recipe("Celtic Sea cod", (2, 5)),
    "cod": _Recipe(
        "West of Scotland cod", (2, 5), "cod6a_wgcse2018", "cod6a_wgcse2021/cod.27.6a.csv"
    ),
    "whiting": _Recipe("West of Scotland whiting", (2, 4), "whiting6a_wgcse2018"),
    "haddock": _Recipe("Northern Shelf haddock", (2, 4), "haddock_nshelf_2018"),
}
COMPARED = tuple(stock for stock in _RECIPES if stock != "haddock")
_SUMMARY = {
    "Recruitment": "recruitment",
    "StockSize": "ssb",
    "Low_StockSize": "ssb_lower",
    "High_StockSize": "ssb_upper",
    "FishingPressure": "f_mean",
    "Low_FishingPressure": "f_mean_lower",
    "High_FishingPressure": "f_mean_upper",
    "Landings": "landings",
    "Discards": "discards",
    "IBC": "industrial_bycatch",
    "Catches": "catch",
}


def read_ices_stock(
    stock: str, destination: str | Path | None = None, findings: Findings | None = None
) -> Stock:
    """Import "haddock" or one of `COMPARED`, keeping its stock folder if given a destination."""
    recipe = _recipe(stock)
    with tempfile.TemporaryDirectory() as scratch:
        return import_lowestoft(
            _external(recipe.folder or f"ices_benchmark/{stock}/files"),
            destination or scratch,
            name=recipe.name,
            mean_f_ages=recipe.mean_f_ages,
            biology=recipe.biology and _external(recipe.biology),
            files=recipe.files,
            findings=findings,
        )


def read_ices_summary(stock: str, assessment_year: int = 2018) -> pd.DataFrame:
    """ICES's own results by year: recruitment (thousands), SSB (t), mean F and catches (t)."""
    columns = list(_SUMMARY.values())
    folder, file = _recipe(stock).folder, f"ices_summary_{assessment_year}.csv"
    summary = read_table(
        _external(f"{folder}/{file}" if folder else f"ices_benchmark/{stock}/reference.csv"),
        {"year": int} | dict.fromkeys(columns, float),
        optional=columns,
        signed=columns,  # lower limits can be negative
        aliases=_SUMMARY,
        ignore_others=True,
    ).set_index("year")
    catches = summary.columns.intersection(["landings", "discards", "industrial_bycatch", "catch"])
    summary.loc[summary.index >= assessment_year, catches] = float("nan")  # some are given as 0
    return summary


def _survey_effort(stock: str) -> pd.DataFrame:
    """By year and survey: the effort by which the import divides ICES's numbers."""
    surveys: Any = read_lowestoft(_external(f"{_recipe(stock).folder}/surveys.dat"), Findings())
    return pd.DataFrame({survey.name.split(":")[0]: survey.effort for survey in surveys})


def _recipe(stock: str) -> _Recipe:
    if stock not in _RECIPES:
        raise UserError(unknown("stock", stock, _RECIPES))
    return _RECIPES[stock]


def _external(name: str) -> Path:
    if path := paths.external(name):
        return path
    raise UserError(f"{name} is not among the data of `clyde fetch` or CLYDE_EXTERNAL_DATA.")
