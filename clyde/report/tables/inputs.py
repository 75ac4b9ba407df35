"""What goes into a fit, as tables for reading: a stock's data and a run's priors."""

import numpy as np
import pandas as pd
import xarray as xr

from clyde.fits import Fit
from clyde.report.page import text
from clyde.stock import Stock

_BIOLOGY = {
    "landings_weight": ("Landed weight (kg)", 3),
    "discards_weight": ("Discard weight (kg)", 3),
    "stock_weight": ("Stock weight (kg)", 3),
    "maturity": ("Proportion mature", 2),
    "natural_mortality": ("$M$", 2),
    "natural_mortality_alternative": ("Alternative $M$", 2),
}

# Each parameter's symbol and meaning, in the order of the table
_PARAMETERS = {
    "log_recruitment": (r"\log R_y", "Recruitment, in thousands"),
    "log_initial_numbers": (r"\log N_{a,1}", "Older fish in the first year"),
    "log_a": (r"\log a", "Slope of the recruitment curve"),
    "log_k": (r"\log K", "SSB at half the greatest recruitment"),
    "sigma_r": (r"\sigma^R", "Scatter of recruitment"),
    "m_multiplier": (r"\lambda", "Multiplier on natural mortality"),
    "sqrt_b0": (r"\sqrt{B_0}", "Square root of unfished biomass (t)"),
    "f_msy": (r"H_\mathrm{MSY}", "Harvest rate at MSY"),
    "b1": ("B_1", "Biomass in the first year (t)"),
    "sigma_b": (r"\sigma^B", "Process error of biomass"),
    "f_first": ("f_{1,g}", "Year effect in the first year"),
    "sigma_f": (r"\sigma^f", "Yearly step in fishing"),
    "selectivity_shape": (r"\alpha", "Shape of fishery selectivity"),
    "selectivity_mode": (r"\text{mode}", "Mode of fishery selectivity"),
    "q": ("q_i", "Survey catchability"),
    "log_q": (r"\log q_i", "Survey catchability"),
    "q_drift": (r"\beta", "Change in log catchability in a decade"),
    "s50": ("s50_i", "Age at 50% survey selection"),
    "sr": ("sr_i", "Range of survey selection"),
    "d50_first": ("d50_1", "Age at 50% retention, first year"),
    "dr_first": ("dr_1", "Range of retention, first year"),
    "sigma_d50": (r"\sigma^{d50}", "Yearly step in the retention age"),
    "sigma_dr": (r"\sigma^{dr}", "Yearly step in the retention range"),
    "sigma_landed": (r"\sigma^p_g", "Yearly step in the share landed"),
    "survey_total_sd": (r"\sigma^U_i", "Error of survey totals"),
    "survey_biomass_sd": (r"\sigma^U_i", "Error of survey biomass"),
    "biomass_index_sd": (r"\sigma^U_i", "Error of a biomass index"),
    "landings_sd": (r"\sigma^L_g", "Error of landings"),
    "discards_sd": (r"\sigma^D_g", "Error of discards"),
    "survey_at_age_dispersion": (r"\Phi^u_i", "Dispersion of survey ages"),
    "landings_at_age_dispersion": (r"\Phi^l", "Dispersion of landed ages"),
    "discards_at_age_dispersion": (r"\Phi^d", "Dispersion of discarded ages"),
    "z50": ("z50", "Log tonnes at an even chance of zero"),
    "zr": ("zr", "Range of the hurdle"),
    "survey_z50": ("z50^U", "Log survey total at an even chance of zero"),
    "survey_zr": ("zr^U", "Range of the surveys' hurdle"),
}


def priors(fit: Fit) -> pd.DataFrame:
    """Each kind of parameter's prior, beside its posterior median or the range of its medians."""
    rows = []
    for name in _PARAMETERS | fit.priors:
        if name not in fit.priors or name == "f":  # a cap on f is not its prior
            continue
        prior = fit.priors[name]
        medians = np.unique(fit.draws[name].median("sample"))  # a shared parameter counts once
        symbol, meaning = _PARAMETERS.get(name, ("", name.replace("_", " ").capitalize()))
        limits = f"{prior.family}({prior.a:.4g}, {prior.b:.4g})".replace("-", "−")
        cell = text.cell(limits.replace("_", "-"), prior.family, a=prior.a, b=prior.b)
        rows.append((symbol and f"${symbol}$", meaning, medians.size, cell, text.span(medians)))
    columns = ["Parameter", "Meaning", "Count", "Prior", "Posterior median"]
    return pd.DataFrame(rows, columns=columns)


def biology(stock: Stock) -> tuple[pd.DataFrame, dict[str, int]]:
    """Weights, maturity and natural mortality at age, averaged over years, with their formats."""
    names = [name for name in _BIOLOGY if name in stock.data]
    table = stock.data[names].mean("year").to_dataframe().dropna(how="all")
    table.columns = pd.Index(_BIOLOGY[name][0] for name in names)
    return table.rename_axis("Age"), dict(_BIOLOGY.values())


def series(stock: Stock) -> tuple[pd.DataFrame, dict[str, int]]:
    """Every fleet's catches and every survey's totals by year, with their formats."""
    data = stock.data
    columns = {
        f"{fleet} {part} (t)": data[part].sel(fleet=fleet).to_series()
        for fleet in data.fleet.values
        for part in ("landings", "discards")
    }
    formats = dict.fromkeys(columns, 2)
    for name, kind, places in (("survey_total", "numbers", 0), ("survey_biomass", "biomass", 2)):
        for values in _whole_surveys(data[name]):
            heading = f"{values.whole.item()} {kind}"
            columns[heading], formats[heading] = values.to_series(), places
    return pd.DataFrame(columns).rename_axis("Year"), formats


def percentages_at_age(stock: Stock) -> dict[str, pd.DataFrame]:
    """The years with fish in each survey and each fleet's discards, by a phrase that names it."""
    data = stock.data
    sources = {f"the {x.whole.item()} survey": x for x in _whole_surveys(data.survey_at_age)}
    for x in data.discards_at_age.transpose("fleet", ...):
        sources[f"the discards of the {x.fleet.item()} fleet"] = x
    tables = {}
    for source, at_age in sources.items():
        fish = at_age.to_series().unstack("age").dropna(axis=1, how="all")
        fish = fish[fish.sum(axis=1) > 0]
        if len(fish):
            shares = 100 * fish.div(fish.sum(axis=1), axis=0)
            tables[source] = shares.add_prefix("Age ").rename_axis("Year")
    return tables


def _whole_surveys(values: xr.DataArray) -> xr.DataArray:
    """Join the parts of each survey, which never overlap."""
    names = values.survey.str.replace(r" part \d+$", "").rename("whole")
    return values.groupby(names).sum(min_count=1).transpose("whole", ...)
