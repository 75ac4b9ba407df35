"""Tables and files from a length-based fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clyde.companions.length_based import figures
from clyde.companions.presentation import intervals
from clyde.fits import Fit
from clyde.report import text
from clyde.results import files, spreadsheets

_PARAMETERS = {
    "fishery_l50": "Length at 50% selection by the fishery (cm)",
    "fishery_range": "Selection range of the fishery (cm)",
    "retention_l50": "Length at 50% retention (cm)",
    "growth_cv": "Coefficient of variation of growth",
    "recruit_length": "Mean length of recruits (cm)",
    "recruit_length_sd": "Standard deviation of their log length",
    "survey_mode": "Length that the survey catches best (cm)",
    "q": "Survey catchability",
}
_OTHERS = ("sigma_recruitment", "landings_cv", "discards_cv", "survey_cv")
FILES = ("about.csv", "summary.csv", "parameters.csv", "lengths.png", "selectivity.png", "fit.nc")
_YEARLY = ("older_biomass", "bulk_discards", "l_inf", "k")


def by_year(fit: Fit) -> pd.DataFrame:
    """The main series for reading: medians with 95% intervals."""
    headings = {"biomass": "Biomass (t)", "recruitment": "Recruits (thousands)", "f_mean": "Mean F"}
    columns = {
        heading: [text.interval(draws) for draws in fit.draws[name].transpose("year", "sample")]
        for name, heading in headings.items()
    }
    return pd.DataFrame(columns, fit.draws["year"].values)


def covered(fit: Fit, truth: xr.Dataset, name: str) -> np.ndarray:
    """Whether the 95% interval holds each true value of a quantity."""
    lower, upper = fit.draws[name].quantile([0.025, 0.975], "sample").values
    return np.ravel((lower <= truth[name].values) & (truth[name].values <= upper))


def recovery(fit: Fit, truth: xr.Dataset) -> pd.DataFrame:
    """True parameters beside their estimates."""
    rows = []
    for name, words in _PARAMETERS.items():
        true = float(truth[name])
        rows.append((words, text.cell(f"{true:g}", true), text.interval(fit.draws[name])))
    return pd.DataFrame(rows, columns=["Parameter", "Truth", "Estimate"])


def write(fit: Fit, folder: Path) -> None:
    """The summary by year, the parameters, two figures and the fit itself."""
    yearly = intervals(fit.draws[list(_YEARLY)]).reset_index()
    tables = {
        "about": files.about(fit),
        "summary": pd.concat([files.summary(fit), yearly]),
        "parameters": intervals(fit.draws[[*_PARAMETERS, *_OTHERS]]).reset_index(),
    }
    for name, table in tables.items():
        spreadsheets.write_csv(table, folder / f"{name}.csv")
    figures.lengths(fit).savefig(folder / "lengths.png")
    figures.selectivity(fit).savefig(folder / "selectivity.png")
    fit.save(folder / "fit.nc")
