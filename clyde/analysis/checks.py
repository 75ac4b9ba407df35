"""One verdict for each diagnostic. docs/diagnostics.md gives the rules."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clyde.analysis import (
    agreement,
    hindcast,
    monte_carlo,
    predictive,
    priors,
    residuals,
    retrospective,
)
from clyde.fits import Fit

LEVEL = 0.05
STUCK_RHAT = 1.05
# In posterior standard deviations. At an effective sample size of 400, two medians differ by 0.09
# from chance alone, and the largest of a hundred such differences is about 0.25.
SAME_ANSWER, OTHER_ANSWER = 0.3, 0.6
SMALL_BIAS, LARGE_BIAS = 0.10, 0.25
GOOD_COVERAGE, POOR_COVERAGE = 0.8, 0.6

UNSETTLED = "not established"
VERDICTS = ("pass", UNSETTLED, "caution", "fail")  # from best to worst

# The columns of each table of `statistics` on which a verdict turns
_DECISIVE = {
    "dispersed": ["largest"],
    "priors": ["crowding", "tail"],
    "coverage": ["p_coverage", "p_zeros"],
    "runs": ["p", "p_slope"],
    "ages": ["p_spread", "p_age"],
    "retrospective": ["rho", "outside"],
    "hindcast": ["mase"],
    "leave_one_out": ["share_inside", "inside"],
}


class _Check(NamedTuple):
    verdict: str
    tested: int
    flagged: list[Any]
    value: float = float("nan")
    borderline: bool = False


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
    row has a `verdict`, the number of things `tested`, the names of those `flagged`, for some
    checks a headline `value`, and whether Monte Carlo error makes it `borderline`.
    """
    fits = [fit, *runs, *peels, *leave_one_out, *([dispersed] if dispersed else [])]
    return judge(statistics(fit, peels, dispersed, leave_one_out), fits, recovery)


def statistics(
    fit: Fit,
    peels: Sequence[Fit] = (),
    dispersed: Fit | None = None,
    leave_one_out: Sequence[Fit] = (),
) -> dict[str, pd.DataFrame]:
    """The table behind each check, with the Monte Carlo reach of whatever decides its verdict."""
    evidence = [fit, peels, [dispersed] if dispersed else [], leave_one_out]
    in_halves = [_measure(*half) for half in monte_carlo.halves(evidence)]
    return {
        name: monte_carlo.with_reach(whole, [half[name] for half in in_halves], _DECISIVE[name])
        for name, whole in _measure(*evidence).items()
        if not whole.empty
    }


def _measure(*evidence: Any) -> dict[str, pd.DataFrame]:
    fit, peels, dispersed, leave_one_out = evidence
    size_and_f = agreement.headline(fit)[:2]  # the last recruits are barely observed
    found = {
        "priors": priors.summary(fit),
        "coverage": predictive.coverage(fit),
        "runs": residuals.runs_tests(fit),
        "ages": residuals.age_tests(fit),
    }
    if dispersed:
        rhat = dispersed[0].convergence.max_rhat
        found["dispersed"] = agreement.shifts(fit, dispersed).assign(max_rhat=rhat)
    if peels:
        found["retrospective"] = retrospective.mohns_rho(fit, peels, size_and_f)
        found["hindcast"] = hindcast.mase(fit, peels)
    if leave_one_out:
        found["leave_one_out"] = agreement.shifts(fit, leave_one_out, size_and_f)
    return found


def judge(
    found: Mapping[str, pd.DataFrame], fits: Sequence[Fit], recovery: pd.DataFrame | None = None
) -> pd.DataFrame:
    """`table`, from its `statistics` and the fits behind them, the main fit first."""
    rows = {"convergence": _convergence(fits, recovery)}
    for name, (source, rule) in _RULES.items():
        if source in found:
            check = rule(found[source])
            moved = {rule(each).verdict for each in monte_carlo.moved(found[source])}
            rows[name] = check._replace(borderline=moved != {check.verdict})
    if recovery is not None:
        rows["selftest"] = _selftest(recovery)
    made = {name: check for name, check in rows.items() if check.tested}
    return pd.DataFrame(list(made.values()), pd.Index(list(made), name="check"))


def distinct(fits: Sequence[Fit]) -> list[Fit]:
    """Each fit once, though two runs may be the same model of the same data."""
    found: dict[str, Fit] = {}
    for fit in fits:
        found.setdefault(fit.provenance.get("key", fit.name), fit)
    return list(found.values())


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
    """A verdict for each row of a self-test.

    A bias counts against it only if its interval excludes zero, and a pass needs an interval that
    rules out a large one. Between the two, or if a refit did not converge, nothing is established.
    """
    lower, upper, size = recovery["bias_lower"], recovery["bias_upper"], recovery["bias"].abs()
    clear = size.where((lower > 0) | (upper < 0), 0)
    verdict = pd.Series(map(_graded_recovery, clear, recovery["coverage"]), recovery.index)
    shown = (size <= SMALL_BIAS) & (lower >= -LARGE_BIAS) & (upper <= LARGE_BIAS)
    unsure = (recovery["unconverged"] > 0) | (recovery["replicates"] < 2)
    return verdict.mask(unsure | ((verdict == "pass") & ~shown), UNSETTLED)


def recovery_borderline(recovery: pd.DataFrame) -> pd.Series:
    """Whether a settled verdict's bias or coverage could lie on the other side of its threshold."""
    verdict = recovery_verdicts(recovery)
    ends = recovery[["bias_lower", "bias_upper"]]
    most = ends.abs().max(axis=1)
    least = ends.abs().min(axis=1).where(ends.prod(axis=1) > 0, 0)
    best = map(_graded_recovery, least, recovery["coverage_upper"])
    worst = map(_graded_recovery, most, recovery["coverage_lower"])
    return (verdict != UNSETTLED) & ((verdict != list(best)) | (verdict != list(worst)))


def _graded_recovery(bias: float, coverage: float) -> str:
    passes = bias <= SMALL_BIAS and coverage >= GOOD_COVERAGE
    return _grade(passes, bias > LARGE_BIAS or coverage < POOR_COVERAGE)


def _grade(passes: Any, fails: Any) -> str:
    return "fail" if fails else "pass" if passes else "caution"


def _worst(each: pd.Series, value: float = float("nan")) -> _Check:
    each = each.dropna()
    verdict = max(each, key=VERDICTS.index, default="pass")
    return _Check(verdict, len(each), list(each.index[each != "pass"]), value)


def _convergence(fits: Sequence[Fit], recovery: pd.DataFrame | None) -> _Check:
    fits = distinct(fits)
    flagged = [f.provenance.get("title") or f.name for f in fits if not f.convergence.converged]
    tested, rhat = len(fits), max(fit.convergence.max_rhat for fit in fits)
    if recovery is not None:
        tested += int(recovery["replicates"].max())
        flagged += ["a self-test refit"] * int(recovery["unconverged"].max())
        rhat = float(np.fmax(rhat, recovery["max_rhat"].max()))
    verdict = _grade(not flagged, not fits[0].convergence.converged or rhat > STUCK_RHAT)
    return _Check(verdict, tested, flagged, rhat)


def _dispersed(shifts: pd.DataFrame) -> _Check:
    shift = shifts.droplevel("run")["largest"]
    passes = shift.max() <= SAME_ANSWER and shifts["converged"].all()
    verdict = _grade(passes, shift.max() > OTHER_ANSWER or shifts["max_rhat"].max() > STUCK_RHAT)
    return _Check(verdict, len(shift), list(shift.index[shift > SAME_ANSWER]), shift.max())


def _priors(summary: pd.DataFrame) -> _Check:
    pressed = summary[(summary["crowding"] >= priors.CROWD) | (summary["tail"] > priors.TAIL)]
    # A yearly estimate is itself a result, so there the prior is giving the answer.
    verdict = _grade(pressed.empty, pressed["year"].notna().any())
    return _Check(verdict, summary["parameter"].nunique(), list(pressed["parameter"].unique()))


def _coverage(coverage: pd.DataFrame) -> _Check:
    inside = (coverage["inside_95"] * coverage["points"]).sum() / coverage["points"].sum()
    return _worst(verdicts(coverage["p_coverage"]), inside)


def _hindcast(scores: pd.DataFrame) -> _Check:
    scores = scores.dropna(subset="mase")
    flagged = list(scores.index[scores["mase"] >= 1])
    verdict = _grade(not flagged and not scores["unconverged"].any(), len(flagged) == len(scores))
    return _Check(verdict, len(scores), flagged, scores["mase"].max())


def _leave_one_out(shifts: pd.DataFrame) -> _Check:
    by_run = shifts.groupby("run", sort=False)[["share_inside", "inside", "converged"]].min()
    passes = (by_run["share_inside"] >= 1) & by_run["converged"]
    each = pd.Series(map(_grade, passes, by_run["inside"] < 0.5), by_run.index)
    return _worst(each, shifts["change"].abs().max())


def _selftest(recovery: pd.DataFrame) -> _Check:
    each, unconverged = recovery_verdicts(recovery), recovery["unconverged"].max()
    check = _worst(each, unconverged)
    deciding = each == check.verdict
    borderline = recovery_borderline(recovery)
    # One sure fault settles the matter, but a pass needs every quantity to be sure.
    near = borderline.any() if check.verdict == "pass" else borderline[deciding].all()
    if unconverged:
        return _Check(UNSETTLED, len(each), [], unconverged)
    flagged = each.index[deciding if check.verdict == UNSETTLED else each.isin(VERDICTS[2:])]
    return check._replace(flagged=list(flagged), borderline=bool(near))


# Each check's table of `statistics`, and its rule
_RULES: dict[str, tuple[str, Callable[[pd.DataFrame], _Check]]] = {
    "dispersed": ("dispersed", _dispersed),
    "priors": ("priors", _priors),
    "coverage": ("coverage", _coverage),
    "zeros": ("coverage", lambda tests: _worst(verdicts(tests["p_zeros"]))),
    "runs": ("runs", lambda tests: _worst(verdicts(tests["p"]))),
    "trend": ("runs", lambda tests: _worst(verdicts(tests["p_slope"]))),
    "ages": ("ages", lambda tests: _worst(verdicts(tests[["p_spread", "p_age"]]))),
    "retrospective": ("retrospective", lambda rho: _worst(retrospective.verdicts(rho))),
    "hindcast": ("hindcast", _hindcast),
    "leave_one_out": ("leave_one_out", _leave_one_out),
}
