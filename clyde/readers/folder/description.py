"""stock.toml: what a stock folder's tables describe, and in which units."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clyde.errors import UserError, unknown
from clyde.readers.findings import Findings
from clyde.readers.tables.cells import read_text
from clyde.readers.tables.table import fold

FILE = "stock.toml"
FORMAT = 2  # the newest; it only adds to format 1
MAX_AGE = 200
MAX_SERIES = 100  # fleets, and surveys

# The factor to tonnes, kilograms or thousands; None for shares. The first of each is the default.
_COUNTS = {"proportions": None, "fish": 0.001, "thousands": 1.0, "millions": 1000.0}
UNITS: dict[str, Mapping[str, float | None]] = {
    "catch": {"t": 1.0, "kg": 0.001, "kt": 1000.0},
    "weight": {"kg": 1.0, "g": 0.001},
    "landings_at_age": _COUNTS,
    "discards_at_age": _COUNTS,
    "survey_at_age": {"proportions": None, "index": 1.0},
}


@dataclass(frozen=True)
class Survey:
    name: str
    timing: float = 0.0
    breaks: tuple[int, ...] = ()
    plus_age: int | None = None
    spawning_biomass: bool = False

    @property
    def parts(self) -> list[str]:
        """One series for each design."""
        count = len(self.breaks) + 1
        return [f"{self.name} part {n + 1}" for n in range(count)] if self.breaks else [self.name]


@dataclass(frozen=True)
class Description:
    name: str
    simulated: bool
    has_ages: bool
    oldest_age: int | None
    plus_group: bool
    mean_f_ages: tuple[int, int] | None
    units: Mapping[str, str]
    heavy_fish: bool
    fleets: tuple[str, ...]
    surveys: tuple[Survey, ...]
    settings: Mapping[str, Mapping[str, Any]]
    assumptions: tuple[str, ...]
    format: int = FORMAT

    def factor(self, quantity: str) -> float | None:
        return UNITS[quantity][self.units[quantity]]


def _list_of(kind: type, values: Any) -> bool:
    return isinstance(values, list) and all(type(value) is kind for value in values)


def _are_rising(values: Any) -> bool:
    return _list_of(int, values) and values == sorted(values)


_Rule = tuple[Callable[[Any], bool], str]
_NAME: _Rule = (
    lambda v: isinstance(v, str) and 0 < len(v.strip()) <= 200 and not re.search(r"[\x00-\x1f]", v),
    "one line of text in quotation marks",
)
_SWITCH: _Rule = (lambda v: isinstance(v, bool), "true or false")
_AGE: _Rule = (lambda v: type(v) is int and 0 <= v <= MAX_AGE, f"a whole number, 0 to {MAX_AGE}")


def _section(heading: str) -> _Rule:
    return lambda v: isinstance(v, dict), f"a section headed [{heading}]"


def _sections(heading: str) -> _Rule:
    wanted = f"at most {MAX_SERIES} sections, each headed [[{heading}]]"
    return lambda v: _list_of(dict, v) and len(v) <= MAX_SERIES, wanted


_TOP: dict[str, _Rule] = {
    "format": (lambda v: True, ""),
    "name": _NAME,
    "simulated": _SWITCH,
    "assumptions": (lambda v: _list_of(str, v), "a list of sentences, each in quotation marks"),
    "ages": _section("ages"),
    "units": _section("units"),
    "fleet": _sections("fleet"),
    "survey": _sections("survey"),
    "model": (
        lambda v: isinstance(v, dict) and all(isinstance(x, dict) for x in v.values()),
        "sections such as [model.age_structured]",
    ),
}
_AGES: dict[str, _Rule] = {
    "oldest": _AGE,
    "plus_group": _SWITCH,
    "mean_f": (lambda v: _are_rising(v) and len(v) == 2, "a first and last age, such as [2, 4]"),
}
_SURVEY: dict[str, _Rule] = {
    "name": _NAME,
    "timing": (lambda v: type(v) in (int, float) and 0 <= v <= 1, "a fraction of the year, 0 to 1"),
    "breaks": (
        lambda v: _are_rising(v) and len(set(v)) == len(v) < MAX_SERIES,
        "a list of years in order, such as [2011]",
    ),
    "plus_age": _AGE,
    "spawning_biomass": _SWITCH,
}


def _one_of(choices: Mapping[str, object]) -> _Rule:
    return lambda v: isinstance(v, str) and v in choices, " or ".join(f'"{c}"' for c in choices)


def read_description(folder: Path, found: Findings) -> Description:
    """Faults that leave the tables unreadable are raised; the rest are added to `found`."""
    # In any case, as on Windows and macOS. Sorted backwards, the usual spelling comes first.
    paths = sorted((path for path in folder.glob("*") if path.name.lower() == FILE), reverse=True)
    if not paths:
        what = f"has no {FILE}" if folder.is_dir() else "is not a folder"
        raise UserError(f"{folder} {what}. A stock folder holds {FILE} and its tables.")
    for other in paths[1:]:
        found.doubt(other.name, f"not read, because {paths[0].name} is. Keep one.")
    try:
        document = tomllib.loads(read_text(paths[0], max_bytes=1_000_000))
    except (ValueError, RecursionError) as error:
        raise UserError(
            f'{FILE}: {error}. Each setting is one line, such as name = "Cod".'
        ) from None
    _check_format(document.get("format"))

    def checked(table: Any, rules: dict[str, _Rule], where: str, *required: str) -> dict[str, Any]:
        good = {}
        for key, value in table.items():
            if key not in rules:
                found.problem(FILE + where, unknown("setting", key, rules))
            elif not rules[key][0](value):
                found.problem(FILE + where, f"{key} is {value!r:.60}. It must be {rules[key][1]}.")
            else:
                good[key] = value
        for key in required:
            if key not in table:
                found.problem(FILE + where, f"{key} is not set. It must be {rules[key][1]}.")
        return good

    top = checked(document, _TOP, "", "name")
    has_ages = "ages" in top
    ages = checked(top["ages"], _AGES, ", [ages]", "oldest", "mean_f") if has_ages else {}
    unit_rules = {quantity: _one_of(choices) for quantity, choices in UNITS.items()}
    units = {quantity: next(iter(choices)) for quantity, choices in UNITS.items()}
    units |= checked(top.get("units", {}), unit_rules | {"heavy_fish": _SWITCH}, ", [units]")
    heavy_fish = bool(units.pop("heavy_fish", False))
    fleets = [
        checked(fleet, {"name": _NAME}, f", fleet {n}", "name").get("name", f"fleet {n}").strip()
        for n, fleet in enumerate(top.get("fleet", []), start=1)
    ]
    surveys = []
    for n, table in enumerate(top.get("survey", []), start=1):
        required = ("name", "timing") if has_ages else ("name",)
        survey = checked(table, _SURVEY, f", survey {n}", *required)
        name = survey.get("name", f"survey {n}").strip()
        survey |= {"name": name, "breaks": tuple(survey.get("breaks", ()))}
        surveys.append(Survey(**survey))
    series = [s.name for s in surveys] + [part for s in surveys if s.breaks for part in s.parts]
    for kind, names in (("fleet", fleets), ("survey", series)):
        folded = [fold(name) for name in names]
        for name in dict.fromkeys(n for n in names if folded.count(fold(n)) > 1):
            found.problem(FILE, f"more than one {kind} is named '{name}'. Rename or remove one.")
    return Description(
        name=top.get("name", "").strip(),
        simulated=top.get("simulated", False),
        has_ages=has_ages,
        oldest_age=ages.get("oldest"),
        plus_group=ages.get("plus_group", False),
        mean_f_ages=tuple(ages["mean_f"]) if "mean_f" in ages else None,
        units=units,
        heavy_fish=heavy_fish,
        fleets=tuple(dict.fromkeys(fleets)) or ("All fleets",),
        surveys=tuple(surveys),
        settings=top.get("model", {}),
        assumptions=tuple(top.get("assumptions", ())),
        format=document["format"],
    )


def _check_format(version: object) -> None:
    if type(version) is int and version > FORMAT:
        raise UserError(
            f"{FILE}: format {version} is newer than this program reads ({FORMAT}). "
            "Upgrade clyde-cod."
        )
    if type(version) is not int or version < 1:
        raise UserError(f"{FILE}: the format version is missing or wrong. Write: format = {FORMAT}")
