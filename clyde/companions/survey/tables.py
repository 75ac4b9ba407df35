"""A trawl survey as three tidy tables, whichever files it came from."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clyde import _moved
from clyde.errors import UserError

HAULS = (
    *("haul", "year", "quarter", "rectangle"),
    *("duration", "distance", "wing_spread", "door_spread"),
)
LENGTHS = ("haul", "species", "length", "width", "number")
FISH = (
    *("year", "quarter", "rectangle", "species", "length", "width"),
    *("age", "sex", "stage", "mature", "weight", "number"),
)

# Name: WoRMS and ITIS codes. Any other species goes by the code in its file.
_SPECIES = {
    "cod": ("126436", "164712"),
    "haddock": ("126437", "164744"),
    "whiting": ("126438", "164758"),
    "saithe": ("126441", "164727"),
    "norway pout": ("126444", "164756"),
    "herring": ("126417", "161722"),
    "sprat": ("126425", "161789"),
    "mackerel": ("127023", "172414"),
    "plaice": ("127143", "172902"),
}
_NAMES = {code: name for name, codes in _SPECIES.items() for code in codes}


class TooFewFish(UserError):
    """The sample cannot support the estimate. The message is the reason."""


def _or_reason(estimate: Callable[..., Any], *arguments: Any) -> dict[Any, Any]:
    """An estimate's named values with a blank `reason`, or only the reason that there are none."""
    try:
        return {**estimate(*arguments), "reason": ""}
    except TooFewFish as reason:
        return {"reason": str(reason)}


class SurveyWarning(UserWarning):
    """Something in the files was repaired or left out."""


def warn(message: str) -> None:
    warnings.warn(message, SurveyWarning, stacklevel=3)


def as_code(text: str) -> str:
    """A code as any program may have saved it: 007, 7 and 7.0 are the same."""
    text = unicodedata.normalize("NFKC", text).strip()
    whole = text.removesuffix(".0").removesuffix(",0")
    return str(int(whole)) if whole.isdecimal() else text.upper()


def species_name(code: str) -> str:
    code = as_code(code).lower().rstrip(".")
    return _NAMES.get(code, code)


def sex(text: str) -> str:
    return {"f": "F", "female": "F", "m": "M", "male": "M"}.get(text.lower(), "U")


def midpoints(table: pd.DataFrame) -> pd.Series:
    """The middle of each row's length class, in cm."""
    return table["length"] + table["width"] / 2


@dataclass(frozen=True)
class Survey:
    """Valid hauls, their catches at length, and the fish examined one by one.

    `length` is the lower edge of a class `width` cm wide. Durations are minutes, distances km,
    spreads m and weights g. A haul with no row in `lengths` caught none of that species, unless
    `unrecorded` lists it under that species; a row with no `number` marks a catch that was not
    measured. A haul that lasted 0 minutes was not towed, and is known to hold no fish.
    """

    hauls: pd.DataFrame
    lengths: pd.DataFrame
    fish: pd.DataFrame
    unrecorded: Mapping[str, Collection[str]] = field(default_factory=dict)

    def select(
        self,
        species: str | None = None,
        *,
        rectangles: Collection[str] | None = None,
        quarter: int | None = None,
        years: Collection[int] | None = None,
    ) -> Survey:
        """Part of the survey. Hauls that caught none of the species stay, as zeros.

        A `species` of "" means the only one that the survey holds.
        """
        wanted: dict[str, Any] = {"rectangle": rectangles, "year": years}
        wanted["quarter"] = None if quarter is None else [quarter]
        hauls, lengths, fish = self.hauls, self.lengths, self.fish
        if species is not None:
            name = self._known(species)
            lengths, fish = lengths[lengths["species"] == name], fish[fish["species"] == name]
        for column, values in wanted.items():
            if values is not None:
                hauls, fish = (table[table[column].isin(list(values))] for table in (hauls, fish))
        if species is not None:
            unmeasured = lengths.loc[lengths["number"].isna(), "haul"]
            hauls = _without(hauls, unmeasured, "caught the species but have no valid lengths")
            hauls = _without(hauls, self.unrecorded.get(name, ()), "did not record the species")
        return Survey(hauls, lengths[lengths["haul"].isin(hauls["haul"])], fish, self.unrecorded)

    def _known(self, species: str) -> str:
        held = sorted({*self.lengths["species"].unique(), *self.fish["species"].unique()})
        name = species_name(species)
        if held == [""] or (not name and len(held) < 2):
            return "".join(held)
        # A name that is absent may be a misspelling, or a download without that species.
        if name not in held:
            named = [each for each in held if not each.isdecimal()]
            if coded := len(held) - len(named):
                named.append(f"{coded} known by their codes")
            fault = f"the files have no record of '{species}'" if name else "choose a species"
            raise UserError(f"{fault}. They hold: {', '.join(named) or 'no fish'}.")
        return name

    def untowed(self) -> pd.Series:
        """Whether each haul is a zero that needs no duration or swept area."""
        return ~self.hauls["haul"].isin(self.lengths["haul"]) & (self.hauls.get("duration") == 0)

    def catches(self) -> pd.DataFrame:
        """`lengths` with the details of each row's haul."""
        return self.lengths.merge(self.hauls, on="haul")


def _without(hauls: pd.DataFrame, names: Collection[str], cause: str) -> pd.DataFrame:
    if (unknown := hauls["haul"].isin(list(names))).any():
        warn(f"{unknown.sum()} hauls {cause}. They are left out, not counted as zero.")
    return hauls[~unknown]


def length_weight(fish: pd.DataFrame, fewest: int = 20) -> tuple[float, float]:
    """`a` and `b` of mean weight (g) = a * length (cm) ** b, by least squares on logs."""
    weighed = fish[(fish["weight"] > 0) & (fish["length"] > 0)]
    if len(weighed) < fewest or weighed["length"].nunique() < 3:
        raise TooFewFish(
            f"{len(weighed)} fish were weighed; a length-weight curve needs {fewest}, "
            "of three lengths or more"
        )
    x, y = np.log(midpoints(weighed)), np.log(weighed["weight"])
    b, log_a = np.polyfit(x, y, 1)
    return float(np.exp(log_a + np.var(y - log_a - b * x) / 2)), float(b)


_moved.forward(__name__)
