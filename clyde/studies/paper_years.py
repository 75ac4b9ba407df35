"""The Clyde data and fits as far as the paper's last year, whatever has been added since.

Chapters that reproduce or score the paper take theirs from here. Edits to those years still count.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from clyde import fitting, paths, runs
from clyde.fits import Fit
from clyde.models.base import Run
from clyde.report import say
from clyde.stock import Stock


def stock() -> Stock:
    return fitting.load_stock().until(runs.PAPER_LAST_YEAR)


def fit(run: str | Run) -> Fit:
    return fitting.fit(run, stock())


def fit_many(many: Iterable[str | Run]) -> list[Fit]:
    data = stock()
    return fitting.fit_many((run, data) for run in many)


def note() -> None:
    """Tell the reader, if there are later years that the chapter leaves out."""
    if (last := int(fitting.load_stock().data.year[-1])) > runs.PAPER_LAST_YEAR:
        say(
            f"*The data now run to {last}. This chapter concerns the paper, so it stops in "
            f"{runs.PAPER_LAST_YEAR}, as the paper does.*"
        )


def departures(fit: Fit) -> dict[str, str]:
    """The priors and sample sizes that differ from those that the paper prints, with our values."""
    printed = pd.read_csv(paths.data("published", "clyde_priors.csv"))
    found = {}
    for _, (_, setting, values) in printed[printed["program"] == fit.program].iterrows():
        ours = np.atleast_1d(fit.settings[setting]).tolist()
        if ours != [float(value) for value in values.split()]:
            found[setting] = " to ".join(f"{x:g}" if x is not None else "unset" for x in ours)
    return found
