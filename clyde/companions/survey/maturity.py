"""Maturity stages, on any of the surveys' scales, as mature or immature."""

import numpy as np
import pandas as pd

from clyde.companions.survey.tables import warn

ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4", "V": "5", "VI": "6", "VII": "7", "VIII": "8"}

# A fish that skips a spawning (5, 65, E) has matured; abnormal gonads (6, 66, F) say nothing.
# Roman II and VI are absent, because the national scales disagree on whether they are mature.
_MATURE = {
    **dict.fromkeys(["1", "61", "A", "BA", "I"], 0.0),
    **dict.fromkeys(["2", "3", "4", "5", "62", "63", "64", "65"], 1.0),
    **dict.fromkeys(["B", "BB", "C", "CA", "CB", "D", "DA", "DB", "E", "M"], 1.0),
    **dict.fromkeys(["III", "IV", "V", "VII", "VIII"], 1.0),
    **dict.fromkeys(["", "6", "66", "F"], np.nan),
}
_MOST_UNKNOWN = 0.05  # of a sample's staged fish; more are another scale, not slips of the pen


def is_mature(fish: pd.DataFrame, sample: list[pd.Series], file: str) -> pd.Series:
    """1 for a mature `stage`, 0 for an immature one, and otherwise NaN.

    A `sample` on a scale that is only partly known is all NaN: the known part would be biased.
    """
    stage = fish["stage"]
    unknown = ~stage.isin(list(_MATURE))
    mature = stage.map(_MATURE).astype(float)
    if not unknown.any():
        return mature
    strange, staged = (
        (fish["number"] * rows).groupby(sample).transform("sum") for rows in (unknown, stage != "")
    )
    other_scale = (strange > _MOST_UNKNOWN * staged) & mature.notna()
    others = other_scale.sum()
    also = f" So are {others} other records of those samples." if others else ""
    warn(
        f"{file}: maturity stages {', '.join(sorted(set(stage[unknown]))[:10])} are unknown and "
        f"taken as missing.{also} To use them, write 1 for immature and 2 for mature."
    )
    return mature.mask(other_scale)
