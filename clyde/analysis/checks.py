"""One verdict for each diagnostic: pass, caution or fail. docs/diagnostics.md gives the rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from clyde.analysis import agreement, hindcast, predictive, priors, residuals, retrospective

if TYPE_CHECKING:
    from clyde.fits import Fit

LEVEL = 0.05
STUCK_RHAT = 1.05
# In posterior standard deviations. At an effective sample size of 400, two medians differ by 0.09
# from chance alone, and the largest of a hundred such differences is about 0.25.
SAME_ANSWER, OTHER_ANSWER = 0.3, 0.6
SMALL_BIAS, LARGE_BIAS = 0.10, 0.25
GOOD_COVERAGE, POOR_COVERAGE = 0.8, 0.6


class _Check(NamedTuple):
    verdict: str
    tested: int
    flagged: list[Any]
    value: float = float("nan")


def table(
    fit: Fit,
    peels: Sequence[Fit] = (),
    runs: Sequence[Fit] = (),
    dispersed: Fit | None = None,
    leave_one_out: Sequence[Fit] = (),
    recovery: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each check that the evidence supplied allows.

    `runs` are further fits whose convergence counts, and `recovery` comes from a self-test. Each
    row has a `verdict`, the number of things `tested`, the names of those `flagged`, and for some
    checks a headline `value`.
    """
    others = [*runs, *peels, *leave_one_out, *([dispersed] if dispersed else [])]
    rows = {"convergence": _convergence(fit, others)}
    if dispersed:
        rows["dispersed"] = _dispersed(fit, dispersed)
    rows["priors"] = _priors(fit)
    rows |= _fit_to_data(fit)
    if peels:
        rows["retrospective"] = _retrospective(fit, peels)
        rows["hindcast"] = _hindcast(fit, peels)
    if leave_one_out:
        rows["leave_one_out"] = _leave_one_out(fit, leave_one_out)
    if recovery is not None:
        rows["selftest"] = _selftest(recovery)
    made = {name: check for name, check in rows.items() if check.tested}
    return pd.DataFrame(list(made.values()), pd.Index(list(made), name="check"))


def verdicts(p: pd.Series | pd.DataFrame) -> pd.Series:
    """A verdict for each row of p-values, or NaN for one that could not be tested.

    A row passes at 0.05 or more. It fails only if it is still significant after Bonferroni's
    allowance for the number of tests made, since one in twenty falls short by chance.
    """
    tests = pd.DataFrame(p)
    least = tests.min(axis=1)
    strict = LEVEL / max(int(tests.count().sum()), 1)
    return least.dropna().map(lambda x: _grade(x >= LEVEL, x < strict)).reindex(least.index)


def recovery_verdicts(recovery: pd.DataFrame) -> pd.Series:
    """A verdict for each row of a self-test. A bias counts only if its interval excludes zero."""
    clear = (recovery["bias_lower"] > 0) | (recovery["bias_upper"] < 0)
    bias, coverage = recovery["bias"].abs().where(clear, 0), recovery["coverage"]
    good = (bias <= SMALL_BIAS) & (coverage >= GOOD_COVERAGE) & (recovery["replicates"] > 1)
    poor = (bias > LARGE_BIAS) | (coverage < POOR_COVERAGE)
    return pd.Series(map(_grade, good, poor), recovery.index)


def _grade(passes: Any, fails: Any) -> str:
    return "fail" if fails else "pass" if passes else "caution"


def _worst(each: pd.Series, value: float = float("nan")) -> _Check:
    each = each.dropna()
    verdict = _grade((each == "pass").all(), (each == "fail").any())
    return _Check(verdict, len(each), list(each.index[each != "pass"]), value)


def _convergence(fit: Fit, others: Sequence[Fit]) -> _Check:
    found = {each.name: each.convergence for each in (fit, *others)}
    flagged = [name for name, result in found.items() if not result.converged]
    rhat = max(result.max_rhat for result in found.values())
    verdict = _grade(not flagged, not fit.convergence.converged or rhat > STUCK_RHAT)
    return _Check(verdict, len(found), flagged, rhat)


def _dispersed(fit: Fit, dispersed: Fit) -> _Check:
    shift = agreement.shifts(fit, [dispersed]).droplevel("run")["largest"]
    mixing = dispersed.convergence
    verdict = _grade(
        shift.max() <= SAME_ANSWER and mixing.converged,
        shift.max() > OTHER_ANSWER or mixing.max_rhat > STUCK_RHAT,
    )
    return _Check(verdict, len(shift), list(shift.index[shift > SAME_ANSWER]), shift.max())


def _priors(fit: Fit) -> _Check:
    summary = priors.summary(fit)
    pressed = summary[summary["flag"].isin(["lower limit", "upper limit"])]
    # A yearly estimate is itself a result, so there the prior is giving the answer.
    verdict = _grade(pressed.empty, pressed["year"].notna().any())
    return _Check(verdict, summary["parameter"].nunique(), list(pressed["parameter"].unique()))


def _fit_to_data(fit: Fit) -> Iterator[tuple[str, _Check]]:
    coverage = predictive.coverage(fit)
    if not coverage.empty:
        inside = (coverage["inside_95"] * coverage["points"]).sum() / coverage["points"].sum()
        yield "coverage", _worst(verdicts(coverage["p_coverage"]), inside)
        yield "zeros", _worst(verdicts(coverage["p_zeros"]))
    tests = residuals.runs_tests(fit)
    yield "runs", _worst(verdicts(tests["p"]))
    yield "trend", _worst(verdicts(tests["p_slope"]))
    yield "ages", _worst(verdicts(residuals.age_tests(fit)[["p_spread", "p_age"]]))


def _retrospective(fit: Fit, peels: Sequence[Fit]) -> _Check:
    # The usual range was drawn up for biomass; the last recruits are barely observed.
    rho = retrospective.mohns_rho(fit, peels, agreement.headline(fit)[:2])
    return _worst(rho["verdict"])


def _hindcast(fit: Fit, peels: Sequence[Fit]) -> _Check:
    scores = hindcast.mase(fit, peels).dropna(subset="mase")
    flagged = list(scores.index[scores["mase"] >= 1])
    verdict = _grade(not flagged and not scores["unconverged"].any(), len(flagged) == len(scores))
    return _Check(verdict, len(scores), flagged, scores["mase"].max())


def _selftest(recovery: pd.DataFrame) -> _Check:
    check = _worst(recovery_verdicts(recovery), recovery["unconverged"].max())
    return check._replace(verdict="caution") if check.verdict == "pass" and check.value else check


def _leave_one_out(fit: Fit, others: Sequence[Fit]) -> _Check:
    shifts = agreement.shifts(fit, others, agreement.headline(fit)[:2])
    by_run = shifts.groupby("run", sort=False)[["share_inside", "inside", "converged"]].min()
    passes = (by_run["share_inside"] == 1) & by_run["converged"]
    each = pd.Series(map(_grade, passes, ~by_run["inside"]), by_run.index)
    return _worst(each, shifts["change"].abs().max())
