"""The assessment of Flemish Cap cod by González-Troncoso and others (2021)."""

from clyde.companions.flemish_cap.model import FIXED_PRIOR, FLEMISH_CAP
from clyde.companions.flemish_cap.published import scorecard

__all__ = ["RUNS", "scorecard"]

RUNS = (FLEMISH_CAP, FIXED_PRIOR)
