"""The assessment of West of Scotland cod by Cook (2019), with free or flat-topped selectivity."""

from clyde.companions.west_of_scotland.model import FLAT, FREE
from clyde.companions.west_of_scotland.published import scorecard

__all__ = ["RUNS", "scorecard"]

RUNS = (FREE, FLAT)
