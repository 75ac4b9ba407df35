"""What the length-based model is fitted to, and how it is read from a user's two tables."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from clyde.companions.survey.files import _refuse, _require_units
from clyde.errors import UserError
from clyde.readers import Findings, read_table

_MOST_YEARS = 150


@dataclass(frozen=True)
class LengthData:
    """A survey's catch at length and a fishery's totals.

    `lengths` has the columns year, length (the lower edge of a class, cm) and number.
    `years` is indexed by year, with landings and discards in tonnes, and `swept`, the share of
    the stock's area that the survey swept (NaN if there was no survey).
    """

    lengths: pd.DataFrame
    years: pd.DataFrame
    length_weight: tuple[float, float]  # a and b of weight (g) = a * length (cm) ** b
    caveats: tuple[str, ...] = ()


def read_length_data(
    lengths: str | Path, years: str | Path, length_weight: tuple[float, float]
) -> LengthData:
    """Read a table of numbers at length and a table of yearly totals."""
    found = Findings()
    counts = read_table(lengths, {"year": int, "length": float, "number": float}, findings=found)
    columns = {"year": int, "landings": float, "discards": float, "swept": float}
    totals = read_table(years, columns, findings=found)
    found.raise_problems()

    lengths, years = Path(lengths).name, Path(years).name
    for file, table in ((lengths, counts), (years, totals)):
        if table.empty:
            found.problem(file, "has no rows of data.")
        _require_units(found, file, table)
    in_lengths, in_years = partial(_refuse, found, lengths), partial(_refuse, found, years)
    for column in ("length", "number"):
        in_lengths(counts[column].isna(), column, "is missing. Fill it in or remove the row.")
    in_lengths(counts["length"] < 1, "length", "is under 1 cm. Give lengths in cm.")
    in_lengths(counts["length"] > 250, "length", "is over 250 cm. Give lengths in cm.")
    in_lengths(counts.duplicated(["year", "length"]), "length", "is given twice for this year.")
    in_years(totals["year"].duplicated(), "year", "is given twice.")
    in_years(
        (totals["swept"] == 0) | (totals["swept"] > 1),
        "swept",
        "must be a share of the stock's area, above 0 and at most 1; leave it blank for no survey.",
    )
    surveyed = totals["swept"].notna()
    unswept = ~counts["year"].isin(totals["year"][surveyed]) & ~counts["year"].duplicated()
    in_lengths(unswept, "year", f"has no swept share in {years}. Add one.")
    bare = surveyed & ~totals["year"].isin(counts["year"])
    in_years(bare, "swept", f"is given, but {lengths} lacks this year. Add its fish or blank this.")
    found.raise_problems()

    first, last = totals["year"].min(), totals["year"].max()
    if last - first >= _MOST_YEARS:
        raise UserError(
            f"{years}: the years run from {first} to {last}; "
            f"the limit is {_MOST_YEARS} years. Check for a mistyped year."
        )
    return LengthData(
        counts.sort_values(["year", "length"], ignore_index=True),
        totals.set_index("year").reindex(pd.Index(np.arange(first, last + 1), name="year")),
        length_weight,
    )
