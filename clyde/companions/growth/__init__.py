"""Growth and maturation from survey samples (Hunter 2017, chapters 2 to 4)."""

from clyde.companions.growth.west_coast import scorecard

__all__ = ["scorecard"]
