"""Weights, maturity, natural mortality and spawning time for every year and age."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from clyde.errors import UserError
from clyde.other_stocks.lowestoft.parse import AgeTable
from clyde.readers.findings import Findings, spans
from clyde.readers.tables.table import read_table
from clyde.stock import SPAWNING, lorenzen_mortality

_FLSTOCK = {
    "stock_wt": "stock_weight",
    "m": "natural_mortality",
    "mat": "maturity",
    "harvest_spwn": "f_before_spawning",
    "m_spwn": "m_before_spawning",
}


def read_biology(path: Path, held: Collection[str], found: Findings) -> dict[str, AgeTable]:
    """The quantities in a table by year and age, apart from those already `held`."""
    quantities = list(_FLSTOCK.values())
    frame = read_table(
        path,
        {"year": int, "age": int} | dict.fromkeys(quantities, float),
        optional=quantities,
        aliases=_FLSTOCK,
        ignore_others=True,
    )
    if len(repeats := frame.index[frame.duplicated(["year", "age"])]):
        raise UserError(f"{path.name}, row {spans(repeats)}: a year and age is repeated. Keep one.")
    if frame.empty or not set(quantities) & set(frame.columns):
        raise UserError(f"{path.name}: holds none of {', '.join(quantities)}.")
    tables = {}
    for quantity in (quantity for quantity in quantities if quantity in frame):
        if quantity in held:
            found.note(path.name, f"its {quantity} is not used: the Lowestoft files give it.")
        else:
            values = frame.pivot(index="year", columns="age", values=quantity)
            tables[quantity] = AgeTable(path.name, "", values, False)
    return tables


def biology(
    tables: Mapping[str, AgeTable], landings: pd.DataFrame, discards: pd.DataFrame, found: Findings
) -> dict[str, pd.DataFrame]:
    """Each quantity on the years and ages of the catch, with no gaps."""
    sources = {}
    for role, numbers in (("landings_weight", landings), ("discards_weight", discards)):
        if numbers.notna().any(axis=None):
            sources[role] = role if role in tables else "catch_weight"
            if (table := tables.get(sources[role])) is None:
                raise UserError(f"Found no {role} or catch_weight. Use --file {role}=PATH.")
            unweighed = (numbers > 0) & ~(table.values.reindex_like(numbers) > 0)
            if len(years := unweighed.index[unweighed.any(axis=1)]):
                message = f"fish with no weight in {spans(years)} are counted at the mean."
                found.note(table.file, message)
    if "catch_weight" in tables:
        sources["stock_weight"] = "catch_weight"
    others = ["stock_weight", "maturity", "natural_mortality", *SPAWNING]
    if {"total_discards", "total_catch"} & set(tables):
        others.append("discards_weight")
    sources |= {role: role for role in others if role in tables}
    if "discards_weight" in tables.keys() - sources.keys():
        found.note(tables["discards_weight"].file, "not used: there are no discards.")
    for role, source in sources.items():
        if source != role and (role != "landings_weight" or "discards_weight" in sources):
            found.note(tables[source].file, f"is assumed for {role}.")

    filled = {role: _filled(tables[each], each, landings, found) for role, each in sources.items()}
    _note_years({each: tables[each] for each in sources.values()}, landings.index, found)
    if "stock_weight" not in filled:
        landed = (landings / (landings + discards)).ffill().fillna(1.0)
        discarded = filled.get("discards_weight", filled["landings_weight"])
        filled["stock_weight"] = landed * filled["landings_weight"] + (1 - landed) * discarded
        found.note("stock_weight", "no file gives it; the catch's mean weight is assumed.")
    if "natural_mortality" not in filled:
        filled["natural_mortality"] = lorenzen_mortality(filled["stock_weight"])
        message = "no file gives it; Lorenzen's (1996) relation with stock weight is assumed."
        found.note("natural_mortality", message)
    if "catch_weight" in tables and "catch_weight" not in sources.values():
        _compare_weights(tables["catch_weight"], landings, discards, filled, found)

    if not any((filled[role] > 0).any(axis=None) for role in SPAWNING if role in filled):
        if not filled.keys() & set(SPAWNING):
            found.note("spawning", "no file gives its time, so SSB is counted on 1 January.")
        return {role: values for role, values in filled.items() if role not in SPAWNING}
    for role in set(SPAWNING) - filled.keys():
        found.note(role, "no file gives it; 0 is assumed.")
        filled[role] = 0 * filled["maturity"]
    return filled


def _filled(table: AgeTable, role: str, like: pd.DataFrame, found: Findings) -> pd.DataFrame:
    """These files write a weight of 0 where no fish was weighed."""
    values = table.values.reindex(columns=like.columns)
    if role.endswith(("weight", "mortality")):
        values = values.where(values > 0)
    held = values[values.index.isin(like.index)]
    if held.isna().all(axis=None):
        raise UserError(f"{table.file}: holds no {role} for {spans(like.index)}.")
    if gaps := int(held.isna().to_numpy().sum()):
        message = f"{gaps} values of {role} are 0 or missing; each takes the mean for its age."
        found.note(table.file, message)
    if unknown_ages := [int(age) for age in held.columns[held.isna().all()]]:
        message = f"{role} at age {spans(unknown_ages)} is taken from the nearest age."
        found.note(table.file, message)
    return held.fillna(held.mean().ffill().bfill()).reindex(like.index).ffill().bfill()


def _note_years(tables: Mapping[str, AgeTable], years: pd.Index, found: Findings) -> None:
    """The stock's years that a table lacks, and those of a table that the stock lacks."""
    roles: dict[str, list[str]] = {}
    for role, table in tables.items():
        if lacking := spans(years.difference(table.values.index)):
            roles.setdefault(f"{lacking} is assumed to repeat the nearest year's", []).append(role)
        if extra := spans(table.values.dropna(how="all").index.difference(years)):
            words = f"{extra} is outside the stock's years, so no fit or projection uses its"
            roles.setdefault(words, []).append(role)
    for words, each in roles.items():
        found.note("biology", f"{words} {', '.join(each)}.")


def _compare_weights(
    table: AgeTable,
    landings: pd.DataFrame,
    discards: pd.DataFrame,
    filled: Mapping[str, pd.DataFrame],
    found: Findings,
) -> None:
    found.note(table.file, "not used: the landings and the stock have weights of their own.")
    discards = discards.fillna(0)
    parts = landings * filled["landings_weight"] + discards * filled.get("discards_weight", 0)
    whole = (landings + discards) * table.values.reindex_like(landings)
    ratio = (parts.sum(axis=1) / whole.sum(axis=1))[whole.sum(axis=1) > 0]
    if len(apart := ratio.index[abs(ratio - 1) > 0.05]):
        found.note(
            table.file,
            f"landings and discards weigh {ratio.min():.2f} to {ratio.max():.2f} times the "
            f"catch at these weights, differing by over 5% in {spans(apart)}. The catch may "
            "have a third part, such as industrial bycatch.",
        )
