"""The tables that a user supplies for a regression by cohort."""

from pathlib import Path

import pandas as pd

from clyde.companions.growth import trends
from clyde.companions.survey.files import keyed_table
from clyde.errors import UserError
from clyde.readers import read_table


def by_cohort(path: Path, value: str, age: int | None) -> pd.DataFrame:
    """Estimates of `value` and `<value>_sd` by cohort, at one age if the table has several."""
    spans = ["age", "first", "last"]
    columns: dict[str, type] = dict.fromkeys(["cohort", value, f"{value}_sd", *spans], float)
    table = read_table(path, columns, optional=spans, ignore_others=True)
    if age is not None and "age" in table:
        table = table[table["age"] == age]
    if table["cohort"].duplicated().any():
        raise UserError(f"{path.name}: a cohort is given twice. If ages differ, choose with --age.")
    return table.set_index("cohort")


def strength(path: Path) -> pd.Series:
    """Year-class strength from a table of `year`, `age` and `index`."""
    table = read_table(path, {"year": int, "age": int, "index": float})
    if (twice := table.duplicated(["year", "age"])).any():
        raise UserError(f"{path.name}, row {twice.idxmax()}: this year and age are given twice.")
    return trends.year_class_strength(table)


def temperature(path: Path, age: int | None) -> pd.Series:
    """Each cohort's mean `temperature` up to `age`, or over three years, from a table by `year`."""
    table = keyed_table(path, {"year": int, "temperature": float}, signed=["temperature"])
    return trends.early_mean(table["temperature"], 3 if age is None else max(age, 1))
