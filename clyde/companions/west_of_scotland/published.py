"""West of Scotland cod as Cook (2019) set it up, and our results beside the paper's."""

from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

import clyde
from clyde import paths
from clyde.companions.presentation import printed
from clyde.companions.west_of_scotland import contrast
from clyde.companions.west_of_scotland.model import FLAT, FREE
from clyde.fits import Fit
from clyde.models.base import Run, last_catch_year
from clyde.other_stocks.ices import _survey_effort, read_ices_stock
from clyde.stock import Stock

BASELINE_YEAR = 1992  # ICES took this year's SSB as Blim

_SHORTEST_SURVEY = 4  # years
_FOLDERS = ("cod6a_wgcse2018", "cod6a_wgcse2021")
_SETTINGS = {
    "first_year": 1983,
    "reference_age": 4,
    "misreported_years": [1996, 2005],
    "surveys_left_out": ["IR-WCGFS"],
    "log_numbers_prior": [3, 20],
    "log_q_prior": [-20, 3],
}

_CONSTANT = 0.1  # the last printed digit of the older Scottish indices
_BY_ICES = (
    "The flat case is scored on ICES's figures of 2017, which the paper says only that it "
    "follows closely. ICES's later assessments revised them by about as much as we differ. The "
    "rest may lie in the structure of ICES's model."
)
_BY_ZEROS = (
    "The paper does not say how it treated survey values of zero. We drop them, which lowers F "
    "and every slope with it. A small constant in their place gives the published figures."
)


def real_stock() -> Stock | None:
    """The stock, or None without the external data."""
    if not all(paths.external(folder) for folder in _FOLDERS):
        return None
    settings = {FREE.model.program: _SETTINGS}
    return replace(read_ices_stock("cod"), oldest_age=6, plus_group=False, settings=settings)


def with_survey_zeros(stock: Stock) -> tuple[Run, Stock]:
    """The free case, with each survey zero set to half the least value of its survey and age."""
    index = stock.data.survey_at_age
    filled = index.where(index != 0, index.where(index > 0).min("year") / 2)
    run = FREE.with_changes(f"{FREE.name}_zeros", "The free case, keeping survey zeros")
    run = replace(run, parent_stock=stock, title="Free, survey zeros kept")
    return run, stock.with_data(survey_at_age=filled)


def _with_constant(stock: Stock) -> tuple[Run, Stock]:
    """The free case, with each survey zero set to a constant in the units of ICES's file."""
    index = stock.data.survey_at_age
    by_year = xr.DataArray(_survey_effort("cod"), dims=("year", "survey")).reindex_like(index)
    run = FREE.with_changes(f"{FREE.name}_constant", "The free case, with a constant for zeros")
    run = replace(run, parent_stock=stock, title=f"Free, zeros as {_CONSTANT}")
    return run, stock.with_data(survey_at_age=index.where(index != 0, _CONSTANT / by_year))


def zero_treatments(stock: Stock | None) -> list[tuple[Run, Stock]]:
    """The free case with survey zeros dropped and with a constant for them; none without data."""
    return [] if stock is None else [(FREE, stock), _with_constant(stock)]


def peels(stock: Stock, last_year: int, count: int = 3) -> list[Run]:
    """Refits of the free case, each without any survey that it would cut to under four years.

    The model can pass almost exactly through so few values. Their standard deviation then
    collapses and the sampler diverges.
    """
    surveyed = stock.data.survey_total.notnull()
    runs = []
    for peel in clyde.runs.peels(FREE, stock.until(last_year), count):
        years = surveyed.sel(year=slice(None, peel.model.last_year)).sum("year")
        short = years.survey[years < _SHORTEST_SURVEY].values.tolist()
        left_out = [*stock.settings[FREE.model.program]["surveys_left_out"], *short]
        runs.append(replace(peel, model=peel.model.with_changes(surveys_left_out=left_out)))
    return runs


def requests(stock: Stock | None) -> list[tuple[Run, Stock]]:
    """The free case, the flat-topped one, the one with zeros and the peels; none without data."""
    if stock is None:
        return []
    shorter = [(peel, stock) for peel in peels(stock, last_catch_year(stock.data))]
    return [(FREE, stock), (FLAT, stock), with_survey_zeros(stock), *shorter]


def efforts() -> dict[str, pd.DataFrame]:
    """Table 1 in millions of kW days. Its Scottish columns are printed in thousands."""
    table = printed("west_of_scotland_effort")
    return {
        "Scottish": table[["TR1", "TR2"]] / 1e3,
        "EU": table[["regulated", "unregulated"]] / 1e6,
    }


def _measured(fit: Fit) -> dict[Any, Any]:
    free = contrast.status(fit, contrast.last_catch_year(fit), BASELINE_YEAR)
    terms, _ = contrast.regress_on_effort(contrast.median_f(fit), efforts())
    return {
        "peak_age": free.peak_age,
        "free_recovery": free.ssb_over_baseline,
        **terms["estimate"].droplevel("effort").drop("intercept").to_dict(),
        **terms["r_squared"].groupby("effort").first().add_suffix("_r_squared").to_dict(),
    }


def scorecard(constant: bool = False) -> pd.DataFrame:
    """The paper's claims, each with a verdict; no rows without the real files.

    With `constant`, the free case's claims when a constant stands for survey zeros. It was chosen
    to match them, so they are tuning targets.
    """
    from clyde.report.tables.scorecard import score

    if (stock := real_stock()) is None:
        return score("west_of_scotland", {})
    if constant:
        ours = _measured(*clyde.fit_many([_with_constant(stock)]))
        return score("west_of_scotland", ours).assign(kind="tuned")
    free, fit = clyde.fit_many([(FREE, stock), (FLAT, stock)])
    flat = contrast.status(fit, contrast.last_catch_year(fit), BASELINE_YEAR)
    ours = {"flat_recovery": flat.ssb_over_baseline, "flat_f": flat.f_mean}
    by_zeros = ["free_recovery", "TR1", "TR2", "regulated", "unregulated"]
    reasons = dict.fromkeys(ours, _BY_ICES) | dict.fromkeys(by_zeros, _BY_ZEROS)
    return score("west_of_scotland", ours | _measured(free), reasons)
