"""The table of checks in words."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clyde.analysis.checks import UNSETTLED
from clyde.report.page.names import quantity_name
from clyde.report.page.text import listing

# Each check's title, and its finding when nothing is flagged and when something is.
_CHECKS = {
    "convergence": (
        "Convergence",
        "Met by {all} (largest R-hat {value:.3f})",
        "Missed by {some} fits: {names}",
    ),
    "dispersed": (
        "Far-apart starts",
        "Medians move by at most {value:.2f} posterior standard deviations",
        "Medians move by up to {value:.2f} posterior standard deviations: {names}",
    ),
    "priors": (
        "Priors",
        "No parameter presses on its prior",
        "{some} parameters press on their priors: {names}",
    ),
    "coverage": (
        "Predictive coverage",
        "95% intervals hold {value:.0%} of observations",
        "95% intervals hold {value:.0%} of observations, but too few of: {names}",
    ),
    "zeros": (
        "Predicted zeros",
        "Each series has about as many zeros as predicted",
        "Too many or too few in {some} series: {names}",
    ),
    "runs": (
        "Runs test",
        "No series has too few runs",
        "Too few runs in {some} series: {names}",
    ),
    "trend": (
        "Residual trend",
        "No series has a trend",
        "A trend in {some} series: {names}",
    ),
    "ages": (
        "Residuals at age",
        "No series has the wrong spread or a bias by age",
        "Wrong spread or a bias by age in {some} series: {names}",
    ),
    "retrospective": (
        "Mohn's rho",
        "In the usual range for stock size and F; recruitment is not judged",
        "Outside the usual range, or resting on an unconverged peel: {names}",
    ),
    "hindcast": (
        "Hindcast",
        "Better than a naive forecast for each survey tested (MASE at most {value:.2f})",
        "No better than a naive forecast for {some} surveys tested: {names}",
    ),
    "leave_one_out": (
        "Leaving out a survey",
        "Stock size and F stay in the 95% intervals; the last year moves by at most {value:.0%}",
        "Stock size or F leaves the 95% interval, or the fit did not converge: {names}",
    ),
    "selftest": (
        "Self-test",
        "Little bias, and intervals that hold the truth",
        "Bias or low coverage in {names}",
    ),
}
_OF_QUANTITIES = ("dispersed", "priors", "retrospective", "selftest")  # not series or runs
_MOST_NAMES = 5


def checks(table: pd.DataFrame, evidence: Mapping[str, str] | None = None) -> pd.DataFrame:
    """`checks.table` in words. `evidence` gives each check's figure or table labels, with spaces
    between, for a column of links: show it with `markup=["Evidence"]`."""
    rows = []
    for key, row in table.iterrows():
        verdict = worded(row["verdict"], row["borderline"])
        title, finding = _CHECKS[str(key)][0], _finding(str(key), row)
        rows.append({"Check": title, "Verdict": verdict, "Finding": finding})
        if evidence is not None:
            links = (f"{{numref}}`{label}`" for label in evidence[str(key)].split())
            rows[-1]["Evidence"] = ", ".join(links)
    return pd.DataFrame(rows)


def side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each run's verdicts from `checks.table`, and a few words on what lies behind them."""
    shown = {run: checks(table).set_index("Check") for run, table in tables.items()}
    columns: dict[str, pd.Series] = {}
    for run, own in shown.items():
        columns |= {run: own["Verdict"], f"{run}: finding": own["Finding"]}
    order = [title for title, *_ in _CHECKS.values()]
    return pd.DataFrame(columns).reindex(order).dropna(how="all")


def _finding(key: str, row: pd.Series) -> str:
    _, clear, flagged = _CHECKS[key]
    if key == "selftest" and row["value"]:
        return f"Refits that missed the convergence bar: {row['value']:.0f}"
    if row["verdict"] == UNSETTLED:
        flagged = "Too few replicates to judge {names}"
    elif key == "retrospective" and row["verdict"] == "fail":
        flagged = "Outside the usual range for {names}"
    quantities = (quantity_name(*np.atleast_1d(x)) for x in row["flagged"])
    counts = Counter(quantities if key in _OF_QUANTITIES else row["flagged"])
    names = [name if n == 1 else f"{n} {name.removeprefix('a ')}s" for name, n in counts.items()]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
    finding = (flagged if names else clear).format(
        all="the fit" if row["tested"] == 1 else f"all {row['tested']} fits",
        some=f"{len(row['flagged'])} of {row['tested']}",
        names="; ".join(names) if any("," in name for name in names) else listing(names),
        value=row["value"],
    )
    unexplained = row["verdict"] != "pass" and not names
    return f"{finding}, but a fit behind this did not converge" if unexplained else finding


def worded(verdict: Any, borderline: Any) -> Any:
    return f"{verdict} (borderline)" if borderline and pd.notna(verdict) else verdict
