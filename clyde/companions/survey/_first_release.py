"""An entry point of the first release. Nothing in the package uses it."""

import pandas as pd

from clyde.companions.survey import maturity


def is_mature(stages: pd.Series, file: str) -> pd.Series:
    """`maturity.is_mature`, with each fish a sample of its own."""
    fish = pd.DataFrame({"stage": stages, "number": 1.0})
    return maturity.is_mature(fish, [pd.Series(range(len(fish)), fish.index)], file)
