"""Each table in thousands of fish, kilograms or tonnes, whatever its file holds."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from clyde.errors import UserError, unknown
from clyde.other_stocks.lowestoft.names import ROLES, measure
from clyde.other_stocks.lowestoft.parse import AgeTable
from clyde.readers.findings import Findings
from clyde.readers.folder.layouts import HEAVIEST_KG

# Each unit's size in the stock's own, and how titles write it. The first that fits is taken.
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "numbers": {
        "millions": (1e3, r"million|10\^6|1e\+?0?6|000[ ,']?000"),
        "thousands": (1, r"thousand|\b1?000'?s?\b|10\^3|1e\+?0?3"),
        "fish": (1e-3, r"individuals|units : 1 ?\)"),
    },
    "weights": {"kg": (1, r"\bkg|kilo"), "g": (1e-3, r"\bgram|\( ?g ?\)|(units :|\bin) g\b")},
    "totals": {
        "kt": (1e3, r"\bkt\b|(thousands?( of)?|\b1?000) ?t(on\w*)?\b"),
        "t": (1, r"\bton(ne)?s\b|\(t\)|(thousands|1000) ?\* ?kg"),
        "kg": (1e-3, r"\( ?kg ?\)|\bin kg|units : kg"),
    },
}
# No assessed fish averages more than this at any age, and no fishery for large fish takes more.
_HEAVIEST_FISH_KG, _LARGEST_CATCH_T = 700, 1e6


def standardised(
    tables: Mapping[str, AgeTable], asked: Mapping[str, str], found: Findings
) -> dict[str, AgeTable]:
    """A unit comes from `asked`, the file's title, or the totals; failing those, it is assumed."""
    for what, unit in asked.items():
        if what not in (known := [*_UNITS, *(role for role in ROLES if measure(role) in _UNITS)]):
            raise UserError(unknown("quantity", what, known))
        if unit not in (units := _UNITS.get(what) or _UNITS[measure(what)]):
            raise UserError(unknown(f"unit of {what}", unit, units))
    tables, stated = dict(tables), set()
    for role, table in tables.items():
        units, title = _UNITS.get(measure(role), {}), table.title.lower()
        titled = (name for name, (_, words) in units.items() if re.search(words, title))
        if unit := asked.get(role) or asked.get(measure(role)) or next(titled, ""):
            stated.add(role)
            tables[role] = _converted(table, measure(role), unit, "", found)
    if "maturity" in tables and 50 < tables["maturity"].largest <= 100:
        found.note(tables["maturity"].file, "is read as percentages.")
        tables["maturity"] = replace(tables["maturity"], values=tables["maturity"].values / 100)

    weights = {r: t.largest for r, t in tables.items() if measure(r) == "weights"}
    catch, excess = _products(tables)
    for role, heaviest in weights.items():
        # Discards may be small fish only, so their weights are no guide to the others.
        others = [kg for each, kg in weights.items() if each not in (role, "discards_weight")]
        odd = heaviest > min(_HEAVIEST_FISH_KG, 100 * max(others, default=heaviest))
        doubtful = odd or excess > 30 or (catch > _LARGEST_CATCH_T and np.isnan(excess))
        if heaviest > HEAVIEST_KG and role not in stated:
            if doubtful:
                what = "weights" if min(weights.values()) > HEAVIEST_KG else role
                raise UserError(
                    f"{tables[role].file}: a weight of {heaviest:g} kg looks like grams. "
                    f"Say which with --unit {what}=g or --unit {what}=kg."
                )
            message = "is assumed to be in kg, so the fish are very heavy. For grams: --unit"
            found.note(tables[role].file, f"{message} weights=g.")
    if not 1 / 300 < excess < 300 and not np.isnan(excess):
        stated |= _reconcile(tables, excess, stated, found)
    if assumed := [kind for kind in _UNITS if kind in map(measure, tables.keys() - stated)]:
        said = {"numbers": "in thousands", "weights": "in kg", "totals": "in tonnes"}
        rest = "".join(f", and {kind} {said[kind]}" for kind in assumed[1:])
        found.note("units", f"{assumed[0]} are assumed to be {said[assumed[0]]}{rest}.")
    return tables


def _converted(table: AgeTable, kind: str, unit: str, why: str, found: Findings) -> AgeTable:
    if (size := _UNITS[kind][unit][0]) == 1:
        return table
    found.note(table.file, f"its {kind} are read as {unit}{why}.")
    return replace(table, values=table.values * size, scale=table.scale * size)


def _products(tables: Mapping[str, AgeTable]) -> tuple[float, float]:
    """A typical year's numbers times weights, and their ratio to the total, or NaN for either."""
    numbers = tables.get("landings_at_age") or tables.get("catch_at_age")
    weights = tables.get("landings_weight") or tables.get("catch_weight")
    weights = weights or tables.get("stock_weight")
    if numbers is None or weights is None:
        return np.nan, np.nan
    products = (numbers.values * weights.values).sum(axis=1)
    products = products[products > 0]
    total = tables.get("total_landings") or tables.get("total_catch")
    ratios = products / (total.values.iloc[:, 0].replace(0, np.nan) if total else np.nan)
    return products.median(), ratios.dropna().median()


def _reconcile(
    tables: dict[str, AgeTable], excess: float, stated: set[str], found: Findings
) -> set[str]:
    """Rescale the numbers to the totals, or the totals if only the numbers name their unit."""
    for kind, unit in (
        ("numbers", "fish" if excess > 1 else "millions"),
        ("totals", "kt" if excess > 1 else "kg"),
    ):
        roles = {role for role in tables if measure(role) == kind}
        if 300 < max(excess, 1 / excess) < 3000 and not roles & stated:
            why = ", which makes numbers times weights match the totals"
            tables |= {r: _converted(tables[r], kind, unit, why, found) for r in sorted(roles)}
            return roles
    raise UserError(
        f"Numbers times weights come to {excess:.3g} times the total catch. Say what the files "
        "hold with --unit numbers=fish|thousands|millions, weights=kg|g or totals=t|kg|kt."
    )
