"""West of Scotland cod as Cook (2019) set it up, and our results beside the paper's."""

from __future__ import annotations

import dataclasses
from typing import Any

import pandas as pd

import clyde
from clyde import paths
from clyde.companions.presentation import printed
from clyde.companions.west_of_scotland import contrast
from clyde.companions.west_of_scotland.model import FLAT, FREE
from clyde.models.base import Run, last_catch_year
from clyde.other_stocks.ices import read_ices_stock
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

_BY_ICES = (
    "The figure is from ICES's 2017 assessment, which the paper says its flat case follows "
    "closely; the flat case's own value is not printed. That assessment used only the two "
    "first-quarter surveys and had a year less data."
)
_BY_LEVEL = (
    "The slopes scale with the level of F, which the free case determines only to within a factor "
    "of about two. They also depend on how survey zeros are treated, which the paper does not "
    "say: keeping the zeros brings every slope nearer the published one."
)


def real_stock() -> Stock | None:
    """The stock, or None when CLYDE_EXTERNAL_DATA does not hold its files."""
    if not all(paths.external(folder) for folder in _FOLDERS):
        return None
    return dataclasses.replace(
        read_ices_stock("cod"),
        oldest_age=6,
        plus_group=False,
        settings={FREE.model.program: _SETTINGS},
    )


def with_survey_zeros(stock: Stock) -> tuple[Run, Stock]:
    """The free case, with each survey zero set to half the least value of its survey and age."""
    index = stock.data.survey_at_age
    filled = index.where(index != 0, index.where(index > 0).min("year") / 2)
    run = FREE.with_changes(f"{FREE.name}_zeros", "The free case, keeping survey zeros")
    run = dataclasses.replace(run, parent_stock=stock, title="Free, survey zeros kept")
    return run, stock.with_data(survey_at_age=filled)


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
        runs.append(
            dataclasses.replace(peel, model=peel.model.with_changes(surveys_left_out=left_out))
        )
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


def scorecard() -> pd.DataFrame:
    """The paper's claims, each with a verdict; no rows without the real files."""
    from clyde.report.tables.scorecard import score

    if (stock := real_stock()) is None:
        return score("west_of_scotland", {})
    fits = clyde.fit_many([(FREE, stock), (FLAT, stock)])
    year = contrast.last_catch_year(fits[0])
    free, flat = (contrast.status(fit, year, BASELINE_YEAR) for fit in fits)
    terms, _ = contrast.regress_on_effort(contrast.median_f(fits[0]), efforts())
    slopes: dict[Any, float] = terms["estimate"].droplevel("effort").drop("intercept").to_dict()
    ours: dict[Any, Any] = {
        "peak_age": free.peak_age,
        "free_recovery": free.ssb_over_baseline,
        "flat_recovery": flat.ssb_over_baseline,
        "flat_f": flat.f_mean,
        **slopes,
        **terms["r_squared"].groupby("effort").first().add_suffix("_r_squared").to_dict(),
    }
    reasons = dict.fromkeys(["flat_recovery", "flat_f"], _BY_ICES) | dict.fromkeys(
        slopes, _BY_LEVEL
    )
    return score("west_of_scotland", ours, reasons)
