"""The catch as landings and discards, in numbers at age and in tonnes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from clyde.errors import UserError
from clyde.other_stocks.lowestoft.parse import AgeTable
from clyde.readers.findings import Findings, spans

Tables = Mapping[str, AgeTable]  # by role; here all are on the stock's years and ages
PARTS = ("landings", "discards")


def numbers(tables: Tables, found: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Landings and discards at age. The discards are all missing if the catch is not split."""
    whole = tables.get("catch_at_age")
    blank = (whole or tables["landings_at_age"]).values * np.nan
    catch, landings, discards = (
        tables[f"{part}_at_age"].values if f"{part}_at_age" in tables else blank
        for part in ("catch", *PARTS)
    )
    fraction = tables.get("landed_fraction")
    if fraction and (whole is None or {"landings_at_age", "discards_at_age"} & set(tables)):
        found.note(fraction.file, "not used: other files give the numbers landed.")
    elif fraction:
        landings = fraction.values.clip(upper=1) * catch
        discards = catch - landings
    if whole is not None:
        counts = [table for role, table in tables.items() if role.endswith("_at_age")]
        rounding = 0.5001 * np.max([_step(table) for table in counts], axis=0)
        landings, discards = _completed(whole, landings, discards, rounding, found)
    # A year with a tonnage but no fish at any age was not aged.
    recorded = [_totals(table) > 0 for role, table in tables.items() if role.startswith("total")]
    unaged = landings.add(discards, fill_value=0).sum(axis=1).eq(0) & (sum(recorded) > 0)
    catch, landings, discards = (each.mask(unaged, axis=0) for each in (catch, landings, discards))
    if not (discards > 0).any(axis=None):
        if whole is not None:
            found.note(whole.file, "the catch is not split, so all of it is entered as landings.")
        return catch.fillna(landings), blank
    return landings, discards


def _completed(
    whole: AgeTable,
    landings: pd.DataFrame,
    discards: pd.DataFrame,
    rounding: np.ndarray,
    found: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each part where the catch and the other part imply it."""
    catch = whole.values

    def rest(part: pd.DataFrame, words: str) -> pd.DataFrame:
        left = catch - part
        if len(years := _years((left < -2 * rounding - 0.005 * catch).any(axis=1))):
            message = f"the catch is less than its part in {spans(years)}. Correct one."
            raise UserError(f"{whole.file}: {message}")
        if (left > rounding).any(axis=None):
            found.note(whole.file, words)
        return left.mask(left <= rounding, 0)

    differs = abs(landings + discards - catch) > 0.05 * catch + 3 * rounding
    if len(apart := _years(differs.any(axis=1))):
        message = f"differs from landings plus discards in {spans(apart)}; those are used."
        found.note(whole.file, message)
    unlanded = rest(landings.where(discards.isna()), "discards are the catch less the landings.")
    landed = rest(discards.where(landings.isna()), "landings are the catch less the discards.")
    if discards.notna().any(axis=None):
        # Beside a gap in the discards, a catch equal to the landings only repeats the gap.
        unlanded = unlanded.where(unlanded.gt(0).any(axis=1), axis=0)
    landings, discards = landings.fillna(landed), discards.fillna(unlanded)

    unsplit = catch.notna() & landings.isna() & discards.isna()
    share = (landings / catch.where(catch > 0)).clip(upper=1).ffill().bfill().fillna(1)
    if (discards > 0).any(axis=None) and len(years := _years((unsplit & (catch > 0)).any(axis=1))):
        message = f"the share landed is missing in {spans(years)}"
        found.note(whole.file, f"{message}; a neighbouring year's is assumed.")
    return landings.mask(unsplit, catch * share), discards.mask(unsplit, catch * (1 - share))


def _step(table: AgeTable) -> np.ndarray:
    """The size of the last decimal place in use, for each cell. It may change between years."""
    values = np.nan_to_num(table.values.to_numpy(float)) / table.scale
    exact = [np.isclose(values, values.round(n), rtol=1e-12, atol=0).all(axis=1) for n in range(7)]
    places = np.select(exact, range(7), 12)
    # A year with few values may end in zeros by chance, so it is taken to be as fine as any.
    places[np.count_nonzero(values, axis=1) < 2] = places.max()
    return np.broadcast_to(table.scale * 10.0 ** -places[:, None], values.shape)


def _years(holds: pd.Series) -> pd.Index:
    return holds.index[holds]


def tonnes(tables: Tables, products: pd.DataFrame, found: Findings) -> pd.DataFrame:
    """Recorded `landings` and `discards` by year, where numbers times weights are not to serve.

    `products` has those sums, missing in a year that lacks an age.
    """
    given = {part: table for part in ("catch", *PARTS) if (table := tables.get(f"total_{part}"))}
    split = products.discards.notna().any()
    products = products.assign(catch=products.sum(axis=1, skipna=False))
    if split and len(both := given.keys() & {"catch", "landings"}) == 1:
        # The format's one total goes with whichever numbers its authors had in mind.
        table = given.pop(named := both.pop())
        ratios = products.div(_totals(table), axis=0)
        misfit = ratios.where(ratios > 0).apply(np.log).abs().median()
        other = "catch" if named == "landings" else "landings"
        if misfit[other] + 0.01 < misfit[named] / 2:
            found.note(table.file, f"is read as the total {other}, which it matches better.")
            named = other
        given[named] = table
    totals = pd.DataFrame({part: _totals(table) for part, table in given.items()}, products.index)
    totals = totals.reindex(columns=products.columns).astype(float)
    totals = totals.mask((totals == 0) & (products > 0))  # rounded to nothing, or a placeholder

    if not split and "catch_at_age" in tables:  # the numbers are of the whole catch
        parts = totals.landings + (totals.discards if "discards" in given else 0)
        totals["landings"], totals["discards"] = totals.catch.fillna(parts), np.nan
        if "catch" in given:
            for part in given.keys() & set(PARTS):
                found.note(given.pop(part).file, "not used: the total catch serves in its place.")
            given["landings"] = given["catch"]
    elif not split and given.keys() == {"catch"}:
        totals["landings"], given["landings"] = totals.catch, given["catch"]
    elif "catch" in given:
        _share_out(totals, products, given["catch"].file, found)
    if not (totals.discards > 0).any() and not split:
        totals["discards"] = np.nan
    for part in (part for part in PARTS if part in given):
        ratio = (products[part] / totals[part].where(totals[part] > 0)).dropna()
        if len(apart := _years(abs(ratio - 1) > 0.1)):
            message = (
                f"numbers times weights are {ratio.min():.2f} to {ratio.max():.2f} times these "
                f"totals, differing by over 10% in {spans(apart)}. The totals are used."
            )
            found.note(given[part].file, message)
    return totals[list(PARTS)]


def _totals(table: AgeTable) -> pd.Series:
    return table.values.iloc[:, 0]


def _share_out(totals: pd.DataFrame, products: pd.DataFrame, file: str, found: Findings) -> None:
    """Use the total catch for a part whose tonnage nothing else gives."""
    known = totals.fillna(products)
    lacking = known[list(PARTS)].isna().mul(totals.catch.notna(), axis=0)
    share = (known.landings / (known.landings + known.discards)).interpolate(limit_direction="both")
    if len(years := _years(lacking.all(axis=1))):
        message = f"the catch in {spans(years)} is assumed to be split as in neighbouring years."
        found.note(file, message)
    landings = (totals.catch - known.discards).fillna(totals.catch * share.fillna(1))
    totals["landings"] = totals.landings.fillna(landings.clip(lower=0).where(lacking.landings))
    # A catch no greater than the landings does not show that nothing was discarded.
    discards = totals.catch - known.landings.fillna(landings)
    discards = discards.where(lacking.discards & (discards > 0.01 * totals.catch))
    totals["discards"] = totals.discards.fillna(discards)
    if not (lacking.landings.any() or discards.notna().any()):
        found.note(file, "not used: the landings and discards are known apart.")
