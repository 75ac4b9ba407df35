"""The diagnostics' results as tables for reading."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from clyde.analysis.checks import recovery_verdicts, verdicts
from clyde.report import text
from clyde.report.text import MISSING, listing, number, percent

if TYPE_CHECKING:
    from clyde.fits import Fit

_NAMES = {
    "ssb": "SSB",
    "peb": "Exploited biomass",
    "f_mean": "Mean F",
    "f_total": "Total F",
    "recruitment": "Recruitment",
    "d50": "Retention age",
    "f_msy": r"$F_\mathrm{MSY}$",
    "b_msy": r"$B_\mathrm{MSY}$",
    "msy": "MSY",
    "f_crash": r"$F_\mathrm{crash}$",
    "log_q": "log q",
    "f_first": "first f",
    "d50_first": "first d50",
    "dr_first": "first dr",
    "sigma_f": "SD of the f walk",
    "sigma_d50": "SD of the d50 walk",
    "sigma_dr": "SD of the dr walk",
}

# Each check's title, and its finding when nothing is flagged and when something is.
_CHECKS = {
    "convergence": (
        "Convergence",
        "Met by {all} (largest R-hat {value:.3f})",
        "Missed by {some} fits: {names}",
    ),
    "dispersed": (
        "Dispersed starts",
        "Medians move by at most {value:.2f} posterior standard deviations",
        "Medians move by up to {value:.2f} posterior standard deviations: {names}",
    ),
    "priors": (
        "Priors",
        "No parameter presses on a limit",
        "{some} parameters press on a limit: {names}",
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
        "No clear bias, and intervals that hold the truth",
        "Bias or low coverage in {names}",
    ),
}
_OF_QUANTITIES = ("dispersed", "priors", "retrospective", "selftest")  # not series or runs
_MOST_NAMES = 7


def quantity_name(name: str, *labels: Any) -> str:
    """A posterior variable's name for readers, followed by its fleet, survey or year."""
    words = _NAMES.get(name) or re.sub("_at_age|_total", "", name).replace("_", " ")
    words = re.sub(r"\bsd$", "SD", words)
    return ", ".join([words, *(str(label) for label in labels if label != "")])


def p_value(p: float) -> str:
    if pd.isna(p):
        return MISSING
    # Rounded down, so that a value just short of 0.05 never reads as 0.050.
    return "<0.002" if p < 0.002 else f"{int(p * 1000) / 1000:.3f}" if p < 0.1 else f"{p:.2f}"


def checks(table: pd.DataFrame, evidence: Mapping[str, str] | None = None) -> pd.DataFrame:
    """`checks.table` in words. `evidence` gives each check's figure or table labels, with spaces
    between, for a column of links: show it with `markup=["Evidence"]`."""
    rows = []
    for key, row in table.iterrows():
        title, clear, flagged = _CHECKS[str(key)]
        names = [_flagged(name) if key in _OF_QUANTITIES else name for name in row["flagged"]]
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
        finding = (flagged if names else clear).format(
            all="the fit" if row["tested"] == 1 else f"all {row['tested']} fits",
            some=f"{len(row['flagged'])} of {row['tested']}",
            names="; ".join(names) if any("," in name for name in names) else listing(names),
            value=row["value"],
        )
        if key == "selftest" and row["value"]:
            finding += f". Refits that missed the convergence bar: {row['value']:.0f}"
        elif row["verdict"] != "pass" and not names:
            finding += ", but a fit behind this did not converge"
        rows.append({"Check": title, "Verdict": row["verdict"], "Finding": finding})
        if evidence is not None:
            links = (f"{{numref}}`{label}`" for label in evidence[str(key)].split())
            rows[-1]["Evidence"] = ", ".join(links)
    return pd.DataFrame(rows)


def _flagged(name: str | tuple[str, ...]) -> str:
    return quantity_name(*name) if isinstance(name, tuple) else quantity_name(name)


def convergence(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit, once."""
    return pd.DataFrame(
        {
            "Run": fit.name,
            "Largest R-hat": number(fit.convergence.max_rhat, decimals=3),
            "Least ESS": number(fit.convergence.min_ess, decimals=0),
            "Divergences": fit.convergence.divergences,
            "Draws": number(fit.convergence.draws, decimals=0),
            "Converged": fit.convergence.converged,
        }
        for fit in {fit.name: fit for fit in fits}.values()
    )


def priors(summary: pd.DataFrame) -> pd.DataFrame:
    """The flagged rows of `priors.summary`, with a yearly parameter's years gathered into one."""
    rows = []
    flagged = summary[summary["flag"] != ""]
    for (name, series, flag), group in flagged.groupby(["parameter", "series", "flag"], sort=False):
        years, prior = group["year"].dropna(), group["prior"].iloc[0]
        lower, median, upper = (number(x) for x in group[["lower", "median", "upper"]].iloc[0])
        spread = f"medians {number(group['median'].min())} to {number(group['median'].max())}"
        rows.append(
            {
                "Parameter": quantity_name(
                    str(name), series, text.years(years) if len(years) else ""
                ),
                "Prior": f"{prior.family}({prior.a:.4g}, {prior.b:.4g})".replace("-", "−"),
                "Posterior": spread if len(group) > 1 else f"{median} ({lower} to {upper})",
                "Flag": flag,
            }
        )
    return pd.DataFrame(rows, columns=["Parameter", "Prior", "Posterior", "Flag"])


def coverage(table: pd.DataFrame) -> pd.DataFrame:
    """`predictive.coverage`."""
    tested = table["p_zeros"].notna()
    limits = table["zeros_lower"].astype(str) + " to " + table["zeros_upper"].astype(str)
    return pd.DataFrame(
        {
            "Points": table["points"],
            "In 50%": table["inside_50"].map(lambda share: percent(share, 0)),
            "In 95%": table["inside_95"].map(lambda share: percent(share, 0)),
            "Coverage": verdicts(table["p_coverage"]),
            "Zeros seen": table["zeros"].astype(str).where(tested),
            "Zeros predicted": limits.where(tested),
            "Zeros": verdicts(table["p_zeros"]),
        }
    )


def runs(tests: pd.DataFrame) -> pd.DataFrame:
    """`residuals.runs_tests`."""
    return pd.DataFrame(
        {
            "Points": tests["points"],
            "RMS": _fixed(tests["rmse"]),
            "Runs": tests["runs"],
            "p, runs": tests["p"].map(p_value),
            "Runs test": verdicts(tests["p"]).fillna("too short"),
            "Slope": tests["slope"].map(lambda x: number(x, decimals=3)),
            "p, slope": tests["p_slope"].map(p_value),
            "Trend test": verdicts(tests["p_slope"]).fillna("too short"),
        }
    )


def ages(tests: pd.DataFrame) -> pd.DataFrame:
    """`residuals.age_tests`."""
    return pd.DataFrame(
        {
            "Points": tests["points"],
            "RMS": _fixed(tests["rms"]),
            "p, spread": tests["p_spread"].map(p_value),
            "Worst age": tests["worst_age"],
            "Its mean": _fixed(tests["worst_mean"]),
            "p, ages": tests["p_age"].map(p_value),
            "Verdict": verdicts(tests[["p_spread", "p_age"]]),
        }
    )


def rho(table: pd.DataFrame) -> pd.DataFrame:
    """`retrospective.mohns_rho`; columns for unconverged peels appear when there are any."""
    columns = {
        "Mohn's rho": _fixed(table["rho"]),
        "Peels": table["peels"],
        "Ending outside the 95% interval": table["outside"],
    }
    if (table["unconverged"] != "").any():
        columns["Not converged"] = table["unconverged"]
        columns["Rho without them"] = _fixed(table["rho_converged"])
    return pd.DataFrame(columns | {"Verdict": table["verdict"]}).rename(index=quantity_name)


def revisions(table: pd.DataFrame) -> pd.DataFrame:
    """`retrospective.revisions`, a row for each peel. An asterisk: outside the interval."""
    cells = table["change"].map(change) + table["inside"].map({True: "", False: "*"})
    wide = pd.DataFrame({quantity_name(name): cells[name] for name in cells.index.unique(0)})
    settled = table["converged"].groupby("year").all()
    wide.index = pd.Index([f"{y}{'' if settled[y] else ' (not converged)'}" for y in wide.index])
    return wide.rename_axis("last year of data")


def mase(table: pd.DataFrame) -> pd.DataFrame:
    """`hindcast.mase`."""
    verdict = (table["mase"] < 1).map({True: "pass", False: "fail"})
    verdict += (table["unconverged"] > 0).map({True: " (peel not converged)", False: ""})
    return pd.DataFrame(
        {
            "Predictions": table["predictions"],
            "Model's error": _fixed(table["model"]),
            "Naive error": _fixed(table["naive"]),
            "MASE": _fixed(table["mase"]),
            "Verdict": verdict.where(table["predictions"] > 0, "nothing to predict"),
        }
    )


def shifts(table: pd.DataFrame) -> pd.DataFrame:
    """`agreement.shifts`."""
    runs = table.index.get_level_values("run")
    return pd.DataFrame(
        {
            "Run": runs.where(table["converged"], runs + " (not converged)"),
            "Quantity": table.index.get_level_values("quantity").map(quantity_name),
            "Change in last year": table["change"].map(change).to_numpy(),
            "Years in 95% interval": table["share_inside"].map(percent).to_numpy(),
            "Largest shift (SD)": _fixed(table["largest"]).to_numpy(),
        }
    )


def recovery(table: pd.DataFrame, maths: bool = True) -> pd.DataFrame:
    """`simulation.recovery`. Without `maths` it suits a terminal."""
    limits = table["bias_lower"].map(change) + " to " + table["bias_upper"].map(change)
    shown = pd.DataFrame(
        {
            "Bias": table["bias"].map(change),
            "Its 95% interval": limits.where(table["replicates"] > 1),
            "Coverage": table["coverage"].map(lambda share: percent(share, 0)),
            "Replicates": table["replicates"],
            "Verdict": recovery_verdicts(table),
        }
    )
    names = pd.Index([quantity_name(*key) for key in table.index], name="quantity")
    return shown.set_axis(names if maths else names.str.replace(r"\\mathrm|[${}_]", "", regex=True))


def replicate_convergence(replicates: pd.DataFrame) -> str:
    """A sentence on how well the refits of a self-test converged."""
    each = replicates.groupby("replicate").first()
    return (
        f"Refits that met the convergence bar: {each['converged'].sum()} of {len(each)}. "
        f"The largest R-hat was {each['max_rhat'].max():.3f} and the least effective sample size "
        f"{each['min_ess'].min():.0f}; {percent(each['divergences'].sum() / each['draws'].sum())} "
        "of draws were divergent. All are scored."
    )


def change(proportion: float) -> str:
    """A relative change as a signed whole percentage."""
    return ("+" if proportion >= 0.005 else "") + percent(proportion, 0)


def _fixed(values: pd.Series) -> pd.Series:
    return values.map(lambda x: number(x, decimals=2))
