"""What a change of assumption does: several fits' latest state, beside the first fit's."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis import agreement, msy
from clyde.errors import UserError
from clyde.fits import _LIMITS, Fit
from clyde.report.page import text
from clyde.results import units
from clyde.results.spreadsheets import write_csv

# Every name of a fishing mortality says its scale. F / FMSY is the same on either.
NAMES = {
    "ssb": "SSB (t)",
    "peb": "Exploited biomass (t)",
    "recruitment": "Recruitment (thousands)",
    "f_mean": "Mean F",
    "f_mean_msy": "FMSY, as mean F",
    "f_mean_crash": "Fcrash, as mean F",
    "f_total": "Summed f",
    "f_msy": "FMSY, as summed f",
    "f_crash": "Fcrash, as summed f",
    "yield_per_peb": "Harvest rate",
    "yield_per_peb_msy": "Harvest rate at MSY",
    "b_msy": "BMSY (t)",
    "msy": "MSY (t)",
    "peb_msy": "Exploited biomass at MSY (t)",
    "b_over_b_msy": "Biomass / BMSY",
    "f_over_f_msy": "F / FMSY",
}
_COLUMNS = ["run", "quantity", "year", *_LIMITS, "change", "caveats", "monte_carlo_error", "unit"]
_ABSOLUTE = {"ssb", "peb", "recruitment", "b_msy", "msy", "peb_msy"}
_FEW, _MAIN = 3, ("ssb", "peb", "f_mean", "b_over_b_msy", "f_over_f_msy")
_NO_SCALE = "no catches, so biomass is relative"


def table(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit and quantity: the last year's stock, reference points and status.

    `change` is the relative change in the median from the first fit's, taken in the same year.
    It is NaN where the two are not comparable. `monte_carlo_error` is three standard errors of
    that change. `caveats` holds the fit's, and counts the draws in which a reference point does
    not exist. `unit` names the scale of a fishing mortality.
    """
    if not (names := [fit.name for fit in fits]):
        raise UserError("name at least one run to compare.")
    for name in (name for name in names if names.count(name) > 1):
        raise UserError(f"run '{name}' is named twice; each run compared needs its own name.")
    results = [agreement.results(fit) for fit in fits]
    rows = []
    for fit, own in zip(fits, results, strict=True):
        scaled = "catch" in fit.posterior
        for name in (name for name in NAMES if name in own):
            series = own[name]
            year = int(series["year"][-1]) if "year" in series.dims else None
            draws = _in_year(series, year)
            row: dict[str, Any] = {"run": fit.name, "quantity": name, "year": year}
            row |= zip(_LIMITS, draws.quantile([0.025, 0.5, 0.975]), strict=True)
            other_scale = name in _ABSOLUTE and scaled != ("catch" in fits[0].posterior)
            other_ages = name.startswith("f_mean") and units.mean_f(fit) != units.mean_f(fits[0])
            if not (other_scale or other_ages or fit is fits[0]):
                row |= _change(draws, _in_year(results[0].get(name), year))
            caveats = list(fit.caveats)
            if name in _ABSOLUTE and not scaled:
                caveats.append(_NO_SCALE)
            if other_ages:
                caveats.append(f"over other ages: {units.mean_f(fit)}")
            if draws.empty and name.endswith("msy"):
                caveats.append("cannot be estimated, as most draws have no MSY")
            elif missing := series.sizes["sample"] - len(draws):
                caveats.append(f"undefined in {missing} of {series.sizes['sample']} draws")
            rows.append(row | {"caveats": "; ".join(caveats), "unit": units.of(fit, name)})
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"year": "Int64"})


def display(compared: pd.DataFrame) -> pd.DataFrame:
    """`table`'s result in words, grouped by quantity, for a page or `to_string(index=False)`."""
    rows = []
    for name, title in NAMES.items():
        group = compared[compared["quantity"] == name]
        if name == "f_total" and not group["unit"].str.startswith("summed").any():
            title = "Year effect f"  # a companion model, which has no fleets to sum
        for position, (_, row) in enumerate(group.iterrows()):
            change = noise = ""
            if pd.notna(row["change"]):
                change = ("+" if row["change"] > 0 else "") + text.percent(row["change"])
            if pd.notna(row["monte_carlo_error"]):
                exceeds = abs(row["change"]) > row["monte_carlo_error"]
                noise = f"{'yes' if exceeds else 'no'} (±{text.percent(row['monte_carlo_error'])})"
            rows.append(
                {
                    "Quantity": "" if position else title,
                    "Run": row["run"],
                    "Year": "" if pd.isna(row["year"]) else str(row["year"]),
                    "Median (95% interval)": estimate(row),
                    "Change": change,
                    "Exceeds Monte Carlo error": noise,
                    "Caveats": row["caveats"],
                }
            )
    shown = pd.DataFrame(rows)
    return shown.drop(columns=[name for name in shown.columns[4:] if not shown[name].any()])


def estimate(row: pd.Series[float]) -> str:
    """A row's `median`, `lower` and `upper` as "52 (28 to 104)", or one value if fixed."""
    lower, median, upper = (text.number(row[limit]) for limit in _LIMITS)
    return median if lower == upper else f"{median} ({lower} to {upper})"


def setting(value: object) -> str:
    """A setting's value, as it would be typed after `--set`, but for infinity."""
    if isinstance(value, tuple | list):
        return ", ".join(map(setting, value)) or "none"
    if isinstance(value, float):
        return f"{value:.10g}".replace("inf", "none")
    return value if isinstance(value, str) else str(value).lower()


def overview(fits: Sequence[Fit]) -> pd.DataFrame:
    """One row a run: the last year's SSB, mean F and status, for age-structured fits.

    "No MSY" is the share of draws without reference points, which the ratios leave out.
    """
    rows = {}
    for fit in fits:
        found = agreement.results(fit).items()
        last = {name: series.isel(year=-1) for name, series in found if "year" in series.dims}
        rows[fit.title] = {
            "SSB (t)": text.interval(last["ssb"]) if "catch" in last else "relative",
            "Mean $F$": text.interval(last["f_mean"]),
            r"SSB / $B_\mathrm{MSY}$ (%)": text.interval(100 * last["b_over_b_msy"]),
            r"$F$ / $F_\mathrm{MSY}$": text.interval(last["f_over_f_msy"]),
            "No MSY": text.percent(last["b_over_b_msy"].isnull().mean()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Run")


def notes(compared: pd.DataFrame) -> list[str]:
    """How to read a `table`: the scale of each fishing mortality in it, and any changes."""
    scales = compared["unit"][compared["quantity"].isin(["f_mean", "f_total", "yield_per_peb"])]
    found = [f"Scales: {'; '.join(scales.str.removesuffix(', per year').unique())}."]
    if "f_mean_msy" in compared["quantity"].values:
        found.append("F / FMSY is the same on the scale of mean F as on that of summed f.")
    if compared["change"].notna().any():
        references = compared.groupby("run", sort=False)["change"].count() == 0
        several = references.sum() > 1 and references.sum() <= (~references).sum()
        source = "the run above that has none" if several else compared["run"].iloc[0]
        found.append(
            f"Changes are in the median, from {source} in the same year. Monte "
            "Carlo error is three standard errors of sampling; a change that exceeds it may still "
            "be small beside the 95% interval."
        )
    return found


def inputs(fits: Sequence[Fit]) -> list[str]:
    """What MSY means, what was assumed and what was unused: each once, with the runs concerned."""
    found = []
    kinds: dict[str, Callable[[Fit], Sequence[str]]] = {
        "Note": msy._remarks,
        "Assumed on import": lambda fit: fit.assumptions,
        "Not used": lambda fit: fit.unused,
    }
    for heading, said in kinds.items():
        for sentence in dict.fromkeys(each for fit in fits for each in said(fit)):
            names = [fit.name for fit in fits if sentence in said(fit)]
            which = "" if len(names) == len(fits) else f" ({text.listing(names)})"
            found.append(f"{heading}{which}: {sentence}")
    return found


def summary(fits: Sequence[Fit], compared: pd.DataFrame) -> str:
    """For a terminal: how the fits converged, their `table`, and what they leave out."""
    lines = [
        f"{fit.label}: R-hat {fit.convergence.max_rhat:.3f}, effective sample size "
        f"{fit.convergence.min_ess:.0f}, {fit.convergence.divergences} of "
        f"{fit.convergence.transitions} transitions divergent ({fit.provenance['engine']} engine)"
        for fit in fits
    ]
    more = inputs(fits)
    if len(fits) > _FEW:
        compared = compared[compared["quantity"].isin(_MAIN)]
        more.insert(0, "Only the main quantities are printed. comparison.csv has them all.")
    remarks = (textwrap.fill(each, 100) for each in (" ".join(notes(compared)), *more))
    return "\n".join([*lines, "", printed(display(compared)), "", *remarks])


def printed(shown: pd.DataFrame) -> str:
    """A table of words in columns set to the left, for a terminal."""
    rows = [list(shown.columns), *shown.astype(str).values.tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def maths(name: str) -> str:
    """One of `NAMES` with its symbols set as maths."""
    return re.sub(r"\b[Ff]\b", r"$\g<0>$", text.subscripted(name))


def write(
    fits: Sequence[Fit], folder: Path | str, compared: pd.DataFrame | None = None
) -> list[Path]:
    """Write `comparison.csv` and `comparison.png` into the folder, and return their paths."""
    from clyde.report.figures.compare import compare

    compared = table(fits) if compared is None else compared
    relative = len({"catch" in fit.posterior for fit in fits}) > 1
    # The table goes by the names that were typed, so the legend does too.
    typed = {fit.name: replace(fit, provenance=fit.provenance | {"title": ""}) for fit in fits}
    figure = compare(None, relative, **typed)
    written = [Path(folder) / "comparison.csv", Path(folder) / "comparison.png"]
    write_csv(compared, written[0])
    figure.savefig(written[1], dpi=200)
    return written


def _change(draws: pd.Series[float], reference: pd.Series[float]) -> dict[str, float]:
    if not reference.median() > 0:
        return {}
    ratio = draws.median() / reference.median()
    own, other = (agreement.median_error(each.to_numpy()) for each in (draws, reference))
    error = np.hypot(own, ratio * other) / reference.median()
    return {"change": ratio - 1, "monte_carlo_error": 3 * error}


def _in_year(series: xr.DataArray | None, year: int | None) -> pd.Series[float]:
    """The draws that exist, in that year if the quantity has years."""
    if series is None or (year is not None and year not in series["year"]):
        return pd.Series(dtype=float)
    return pd.Series((series if year is None else series.sel(year=year)).values).dropna()
