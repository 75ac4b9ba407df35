"""The diagnostics' results as tables for reading."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pandas as pd

from clyde.analysis import checks as rules
from clyde.analysis import monte_carlo, retrospective
from clyde.fits import Fit
from clyde.report.page import text
from clyde.report.page.names import quantity_name as quantity_name
from clyde.report.page.text import MISSING, number, percent
from clyde.report.tables.verdicts import checks as checks
from clyde.report.tables.verdicts import side_by_side as side_by_side
from clyde.report.tables.verdicts import worded

_share, _whole = partial(percent, decimals=0), partial(number, decimals=0)


def p_value(p: float) -> str:
    if pd.isna(p):
        return MISSING
    # Rounded down, so that a value just short of 0.05 never reads as 0.050.
    words = "<0.002" if p < 0.002 else f"{int(p * 1000) / 1000:.3f}" if p < 0.1 else f"{p:.2f}"
    return text.cell(words, p)


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The same table for several runs, with each row's runs together."""
    rows = pd.concat(tables, names=["run"]).swaplevel()
    return rows.loc[rows.index.unique(0)]


def _judged(rule: Callable[[pd.DataFrame], pd.Series], table: pd.DataFrame) -> pd.Series:
    """Each row's verdict, marked where the table's Monte Carlo errors could change it."""
    verdict, (low, high) = rule(table), map(rule, monte_carlo.moved(table))
    return pd.Series(map(worded, verdict, (low != verdict) | (high != verdict)), table.index)


def _tested(table: pd.DataFrame, *p: str) -> pd.Series:
    return _judged(lambda each: rules.verdicts(each[list(p)]), table)


def convergence(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit, once."""
    return pd.DataFrame(
        {
            "Run": fit.provenance.get("title") or fit.name,
            "Largest R-hat": number(fit.convergence.max_rhat, decimals=3),
            "Least ESS": number(fit.convergence.min_ess, decimals=0),
            "Divergences": fit.convergence.divergences,
            "Transitions": number(fit.convergence.transitions, decimals=0),
            "Converged": fit.convergence.converged,
        }
        for fit in rules.distinct(fits)
    )


def convergence_by_group(groups: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The worst of each group of fits. A group has a row for each fit's `Convergence`."""
    rows = {
        name: {
            "Fits": len(fits),
            "Converged": int(fits["converged"].sum()),
            "Largest R-hat": number(fits["max_rhat"].max(), decimals=3),
            "Least ESS": number(fits["min_ess"].min(), decimals=0),
            "Most divergent": percent((fits["divergences"] / fits["transitions"]).max(), 2),
        }
        for name, fits in groups.items()
        if len(fits)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("group")


def priors(summary: pd.DataFrame) -> pd.DataFrame:
    """The flagged rows of `priors.summary`, with a yearly parameter's years gathered into one."""
    rows = []
    flagged = summary[summary["flag"] != ""]
    for (name, series, flag), group in flagged.groupby(["parameter", "series", "flag"], sort=False):
        years, prior = group["year"].dropna(), group["prior"].iloc[0]
        lower, median, upper = (number(x) for x in group[["lower", "median", "upper"]].iloc[0])
        posterior = text.cell(f"{median} ({lower} to {upper})", median, lower=lower, upper=upper)
        if len(group) > 1:
            posterior = text.cell(f"medians {(spread := text.span(group['median']))}", spread)
        limits = f"{prior.a:.4g}, {prior.b:.4g}".replace("-", "−")
        rows.append(
            {
                "Parameter": quantity_name(
                    str(name), series, text.years(years) if len(years) else ""
                ),
                "Prior": f"{prior.family.replace('_', '-')}({limits})",
                "Posterior": posterior,
                "Flag": flag,
            }
        )
    return pd.DataFrame(rows, columns=["Parameter", "Prior", "Posterior", "Flag"])


def coverage(table: pd.DataFrame) -> pd.DataFrame:
    """`predictive.coverage`."""
    tested = table["p_zeros"].notna()
    return pd.DataFrame(
        {
            "Points": table["points"],
            "In 50%": table["inside_50"].map(_share),
            "In 95%": table["inside_95"].map(_share),
            "Coverage": _tested(table, "p_coverage"),
            "Zeros seen": table["zeros"].map(_whole).where(tested),
            "Zeros predicted": _between(table, "zeros", _whole).where(tested),
            "Zeros": _tested(table, "p_zeros"),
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
            "Runs test": _tested(tests, "p").fillna("too short"),
            "Slope": tests["slope"].map(lambda x: number(x, decimals=3)),
            "p, slope": tests["p_slope"].map(p_value),
            "Trend test": _tested(tests, "p_slope").fillna("too short"),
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
            "Verdict": _tested(tests, "p_spread", "p_age"),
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
    columns["Verdict"] = _judged(retrospective.verdicts, table)
    return pd.DataFrame(columns).rename(index=quantity_name)


def revisions(table: pd.DataFrame) -> pd.DataFrame:
    """`retrospective.revisions`, a row for each peel. An asterisk: outside the interval."""
    pairs = zip(table["change"].map(change), ~table["inside"], strict=True)
    starred = [text.cell(f"{x}*" if outside else x, x, outside=outside) for x, outside in pairs]
    cells = pd.Series(starred, table.index)
    wide = pd.DataFrame({quantity_name(name): cells[name] for name in cells.index.unique(0)})
    wide, settled = wide.sort_index(ascending=False), table["converged"].groupby("year").all()
    wide.index = pd.Index([f"{y}{'' if settled[y] else ' (not converged)'}" for y in wide.index])
    return wide.rename_axis("last year of data")


def mase(table: pd.DataFrame) -> pd.DataFrame:
    """`hindcast.mase`."""
    verdict = _judged(lambda each: (each["mase"] < 1).map({True: "pass", False: "fail"}), table)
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
    several = table["replicates"] > 1
    verdict = map(worded, rules.recovery_verdicts(table), rules.recovery_borderline(table))
    shown = pd.DataFrame(
        {
            "Bias": table["bias"].map(change),
            "Its 95% interval": _between(table, "bias", change).where(several),
            "Coverage": table["coverage"].map(_share),
            "Its interval": _between(table, "coverage", _share).where(several),
            "Replicates": table["replicates"],
            "Verdict": list(verdict),
        }
    )
    scale = {"f_msy": "summed f" if "ssb" in table.index else "harvest rate"}
    names = [quantity_name(name, period or scale.get(name, "")) for name, period in table.index]
    plain = [re.sub(r"\\mathrm|[${}_]", "", name) for name in names]
    return shown.set_axis(pd.Index(names if maths else plain, name="quantity"))


def bias(row: pd.Series) -> str:
    """A row of `simulation.recovery` as "+19% (+5% to +35%)"."""
    return f"{change(row['bias'])} ({change(row['bias_lower'])} to {change(row['bias_upper'])})"


def replicate_convergence(replicates: pd.DataFrame) -> str:
    """A sentence on how well the refits of a self-test converged."""
    each = replicates.groupby("replicate").first()
    divergent = percent(each["divergences"].sum() / each["transitions"].sum())
    return (
        f"Refits that met the convergence bar: {each['converged'].sum()} of {len(each)}. "
        f"The largest R-hat was {each['max_rhat'].max():.3f} and the least effective sample size "
        f"{each['min_ess'].min():.0f}; {divergent} "
        "of transitions were divergent. All are scored."
    )


def change(proportion: float) -> str:
    """A relative change as a signed whole percentage."""
    rounded = percent(proportion, 0)
    return text.cell(f"+{rounded}", rounded) if proportion >= 0.005 else rounded


def _fixed(values: pd.Series) -> pd.Series:
    return values.map(lambda x: number(x, decimals=2))


def _between(table: pd.DataFrame, name: str, write: Callable[[float], str]) -> pd.Series:
    ends = zip(*(table[f"{name}_{end}"].map(write) for end in ("lower", "upper")), strict=True)
    return pd.Series([text.cell(f"{a} to {b}", lower=a, upper=b) for a, b in ends], table.index)
