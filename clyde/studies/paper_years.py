"""The Clyde data and fits as far as the paper's last year, whatever has been added since.

Chapters that reproduce or score the paper take theirs from here. Edits to those years still count.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from clyde import _what_if, fitting, paths, runs
from clyde.fits import Fit
from clyde.models import _programs
from clyde.models.base import Run
from clyde.report import say
from clyde.report.tables import comparison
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
    """Our value of each setting that differs from the paper's or, if it prints none, as shipped."""
    capped = "f_later" not in _programs.names("paper")  # as in an earlier release's project
    usual = runs.SPM if fit.program == runs.SPM.model.program else runs.BASE
    usual = runs.CAPPED if capped and usual is runs.BASE else usual
    expected = usual.model.resolved(_what_if._as_shipped(stock())).settings()
    printed = pd.read_csv(paths.data("published", "clyde_priors.csv"))
    for _, (_, setting, values) in printed[printed["program"] == fit.program].iterrows():
        expected[setting] = [float(value) for value in values.split()]
    found = {}
    for setting, value in fit.settings.items():
        ours = np.atleast_1d(value).tolist()
        if setting in expected and ours != np.atleast_1d(expected[setting]).tolist():
            found[setting] = " to ".join(map(comparison.setting, ours)) or "none"
    return found
