"""The tables of a stock folder, each read and checked on its own."""

from pathlib import Path

from clyde.errors import UserError
from clyde.readers.findings import Findings, spans
from clyde.readers.folder.description import FILE, MAX_AGE, UNITS, Description
from clyde.readers.folder.headings import Vocabulary, read_shape
from clyde.readers.folder.records import Table, no_records, read_records
from clyde.readers.folder.sources import MAX_TABLE_BYTES as MAX_TABLE_BYTES
from clyde.readers.folder.sources import Source, find_sources
from clyde.readers.tables.cells import decode, read_grid
from clyde.readers.tables.table import fold
from clyde.stock import BIOLOGY, SPAWNING

BIOLOGY_COLUMNS = (*BIOLOGY, "natural_mortality_alternative", *SPAWNING)
HEAVIEST_KG = 50  # few assessed fish average more, and few in grams average less

# Each table's keys, and the quantities that it can hold.
LAYOUTS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "catch": (("year", "fleet"), ("landings", "discards")),
    "landings_at_age": (("year", "fleet", "age"), ("landings_at_age",)),
    "discards_at_age": (("year", "fleet", "age"), ("discards_at_age",)),
    "surveys": (("year", "survey"), ("total", "biomass")),
    "survey_at_age": (("year", "survey", "age"), ("survey_at_age",)),
    "biology": (("year", "age"), BIOLOGY_COLUMNS),  # here alone the year may be left out
    **{name: (("year", "age"), (name,)) for name in BIOLOGY_COLUMNS},
    "creel_landings": (("year",), ("landings",)),
}
_ALIASES = {
    "catch": {"catch": "landings", "landed": "landings", "discarded": "discards"},
    "creel_landings": {"creel_landings": "landings"},
}
_SPELLINGS = {"tonnes": "t", "tonne": "t", "tons": "t", "grams": "g", "kilograms": "kg"}
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp1257 cp850 mac_roman cp932 gbk cp949"


def read_tables(folder: Path, about: Description, found: Findings) -> dict[str, Table]:
    """Every table present. One that cannot be read at all is there with no records."""
    tables = {}
    # Format 1 began without workbooks of several tables, so files that suffice stand alone.
    enough = {"catch", "surveys", "biology"} if about.has_ages else {"catch", "surveys"}
    sources = find_sources(folder, LAYOUTS, found, enough if about.format == 1 else None)
    for name, source in sources.items():
        file, keys, earlier = str(source), LAYOUTS[name][0], len(found.problems)
        if "age" in keys and not about.has_ages:
            found.problem(file, f"holds ages, but {FILE} has no [ages] section. Add one.")
            continue
        try:
            table = _read(name, source, about, found)
            _check_ages(table, about, found)
        except UserError as error:
            found.problems.append(str(error))
            table = Table(file, keys, no_records(keys))
        if len(found.problems) == earlier and table.records.empty:
            found.note(file, "has no rows.")
        _check_units(table, about, found)
        _check_biology(table, about, found)
        tables[name] = table
    return tables


def _read(name: str, source: Source, about: Description, found: Findings) -> Table:
    file, (keys, quantities) = str(source), LAYOUTS[name]
    surveys = {survey.name: survey for survey in about.surveys}
    series = {"fleet": about.fleets, "survey": tuple(surveys)}
    spellings = {key: _spellings(names) for key, names in series.items() if key in keys}
    spellings["quantity"] = {each: each for each in quantities} | _ALIASES.get(name, {})
    vocabulary = Vocabulary((*keys, "quantity"), spellings)
    wanted = "each age" if name in quantities else " or ".join(quantities)
    grid = read_grid(source.path, vocabulary.score, MAX_TABLE_BYTES, source.sheet)
    if not grid.rows or not vocabulary.score(grid.rows[grid.header]):
        expected = ", ".join(keys[:-1] if name in quantities else keys)
        raise UserError(f"{file}: found no row of headings. Expected: {expected}, then {wanted}.")
    if name in ("biology", *BIOLOGY_COLUMNS):  # unlike a catch, a rate or a mean can be shared
        grid = grid._replace(merged=frozenset())

    shape = read_shape(file, grid, vocabulary, found)
    implied = {key: names[0] for key in spellings if len(names := vocabulary.names(key)) == 1}
    evident = name == "catch" or (name == "surveys" and not about.has_ages)
    if "quantity" not in shape.keys and evident and shape.across:
        implied["quantity"] = "landings" if name == "catch" else "biomass"
        found.note(file, f"names no quantity, so is read as {implied['quantity']}.")
    keys = ("age",) if name == "biology" and "year" not in shape.keys else keys
    if not shape.across or "quantity" not in {*shape.keys, *implied}:
        raise UserError(f"{file}: no column of values. Add one for {wanted}.")
    for key in keys:
        if key not in {*shape.keys, *implied}:
            message = f"no column is headed '{key}'. Add it."
            raise UserError(f"{file}, row {shape.grid.header + 1}: {message}")

    records = read_records(file, shape, vocabulary, implied, found)
    if "survey" in keys:
        records["survey"] = [
            surveys[survey].parts[sum(year >= start for start in surveys[survey].breaks)]
            for year, survey in zip(records["year"], records["survey"], strict=True)
        ]
    ages = {labels["age"] for labels in shape.across.values() if "age" in labels}
    return Table(file, keys, records, tuple(sorted({*ages, *records.get("age", ())})))


def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    """Nothing marks a file's code page, but a declared name can be recognised in any of them."""
    return {
        fold(decode(FILE, name.encode(page))): name
        for name in names
        for page in _CODE_PAGES.split()
        if name.encode(page, "ignore").decode(page) == name
    } | {fold(name): name for name in names}


def _check_ages(table: Table, about: Description, found: Findings) -> None:
    ages, oldest = table.ages, about.oldest_age
    if not ages:
        return
    if ages[-1] > MAX_AGE:
        raise UserError(
            f"{table.file}: age {ages[-1]} is beyond the limit of {MAX_AGE}. Correct it."
        )
    if gaps := set(range(ages[0], ages[-1])) - set(ages):
        found.problem(table.file, f"age {spans(gaps)} is skipped. Add it, with NA if unknown.")
    surveys = "survey" in table.keys  # each may have its own plus group
    for age in table.records.age[table.records.plus].unique():
        if age != ages[-1] and not surveys:
            message = (
                "only the oldest age can be a plus group. If it pools older fish in some years, "
                f"write NA for it in those years, or add up the older ages and set oldest = {age}."
            )
            found.problem(table.file, message, column=f"{age}+")
        elif oldest is not None and age < oldest and not surveys:
            message = f"the model runs to age {oldest}. Set oldest = {age} in {FILE}."
            found.problem(table.file, message, column=f"{age}+")
        elif age == oldest and not about.plus_group:
            message = f"read as age {age} alone, because {FILE} has plus_group = false."
            found.note(table.file, message, column=f"{age}+")


def _check_units(table: Table, about: Description, found: Findings) -> None:
    stated = table.records[table.records.unit.notna()].drop_duplicates(["quantity", "unit"])
    for quantity, unit, column in zip(stated.quantity, stated.unit, stated.column, strict=True):
        kind = "catch" if quantity in ("landings", "discards") else quantity
        kind = "weight" if quantity.endswith("_weight") else kind
        spelt = _SPELLINGS.get(unit.lower(), unit.lower())
        if kind in UNITS and spelt != (declared := about.units[kind]):
            message = f'the heading says {unit}, but {FILE} has {kind} = "{declared}". Change one.'
            if kind in ("catch", "weight"):
                found.problem(table.file, message, column=column)
            elif spelt in UNITS[kind] and about.factor(kind):
                found.doubt(table.file, message, column=column)


def _check_biology(table: Table, about: Description, found: Findings) -> None:
    light = about.units["weight"] == "kg" and not about.heavy_fish
    for quantity in table.records.quantity.unique():
        if quantity in ("maturity", *SPAWNING):
            limit, fault = 1.0, f"is above 1. Give {quantity} as a proportion, not a percentage."
        elif quantity.startswith("natural_mortality"):
            limit, fault = 10.0, "is too high for a natural mortality. Give a rate per year."
        elif quantity.endswith("_weight") and light:
            limit = HEAVIEST_KG
            fault = (
                f'kg looks like grams. Divide by 1000, or set weight = "g" in {FILE}. '
                "If the fish really are this heavy, set heavy_fish = true under [units]."
            )
        else:
            continue
        high = table.records[(table.records.quantity == quantity) & (table.records.value > limit)]
        for column, cells in high.groupby("column", sort=False):
            found.problem(table.file, f"{cells.value.iloc[0]:g} {fault}", spans(cells.row), column)
