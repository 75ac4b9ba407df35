"""Every check passes a model that is right and fails one that is wrong in the way it looks for."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.diag import (
    BAD,
    catch_fit,
    composition_fit,
    known,
    made_up,
    steady_fit,
    steady_peels,
    surveys,
)

from clyde.analysis import checks, monte_carlo, simulation
from clyde.models.base import Prior
from clyde.report.tables import diagnostics as tables
from clyde.sampling.convergence import assess

SHARES = [0.1, 0.4, 0.3, 0.15, 0.05]


@pytest.fixture(autouse=True)
def one_half(monkeypatch, request):
    """Monte Carlo errors are most of the cost, and only the tests of borderlines need them good."""
    if "borderline" not in request.node.name:
        halves = monte_carlo.halves
        monkeypatch.setattr(monte_carlo, "halves", lambda source: [next(halves(source))])


def verdict(check, fit, **evidence):
    return checks.table(fit, **evidence).loc[check, "verdict"]


def each_alone(index):
    return [steady_fit(index.sel(survey=[name]), f"only_{name}") for name in ("Spring", "Autumn")]


def self_test(fit, **refitted_with):
    frames, rng = [], np.random.default_rng(5)
    for number in range(10):
        truth = fit.draws.isel(sample=[number])
        index = simulation.replicate(fit, truth, rng)["survey_biomass"].isel(sample=0, drop=True)
        refit = steady_fit(index, **refitted_with)
        errors = simulation.errors(truth[["peb", "b_msy"]].isel(sample=0), refit.draws)
        frames.append(errors.assign(replicate=number, converged=True))
    return simulation.recovery(pd.concat(frames))


def test_a_right_model_passes_everything():
    index = surveys()
    fit = steady_fit(index)
    table = checks.table(
        fit,
        peels=steady_peels(index, 15),  # with five, MASE is too noisy to be sure of a pass
        dispersed=steady_fit(index, "dispersed", seed=2),
        leave_one_out=each_alone(index),
        recovery=self_test(fit),
    )
    assert table["verdict"].to_dict() == dict.fromkeys(
        ["convergence", "dispersed", "priors", "coverage", "runs", "trend"]
        + ["retrospective", "hindcast", "leave_one_out", "selftest"],
        "pass",
    )
    shown = tables.checks(table, dict.fromkeys(table.index, "fig-a tab-b"))
    assert shown.loc[0, "Finding"] == "Met by all 29 fits (largest R-hat 1.000)"
    assert shown.loc[0, "Evidence"] == "{numref}`fig-a`, {numref}`tab-b`"


def test_only_checks_with_evidence_appear():
    assert checks.table(known("bare", ssb=[1, 2])).index.tolist() == ["convergence"]


def test_a_steady_model_of_a_collapsing_stock_fails_runs_trend_rho_and_hindcast():
    index = surveys(trend=-0.25, years=16)
    table = checks.table(steady_fit(index), peels=steady_peels(index))
    assert set(table.loc[["runs", "trend", "retrospective", "hindcast"], "verdict"]) == {"fail"}
    assert "Too few runs in 2 of 2 series: Spring survey biomass and Autumn survey biomass" in list(
        tables.checks(table)["Finding"]
    )


def test_errors_assumed_too_small_fail_coverage():
    assert verdict("coverage", steady_fit(surveys(sd=0.5), sd=0.2)) == "fail"


def test_zeros_the_hurdle_does_not_expect_fail():
    landings = [0.0, 10.0] * 10
    assert verdict("zeros", catch_fit(landings, zero_probability=0.5)) == "pass"
    assert verdict("zeros", catch_fit(landings, zero_probability=0.05)) == "fail"


def test_compositions_pass_when_right():
    table = checks.table(composition_fit(SHARES, SHARES))
    assert set(table.loc[["ages", "zeros", "coverage"], "verdict"]) == {"pass"}


@pytest.mark.parametrize(
    "wrong",
    [
        {"expected": [0.1, 0.3, 0.3, 0.2, 0.1]},  # selectivity
        {"expected": SHARES, "dispersion": 500},  # too much trust in the samples
        {"expected": SHARES, "dispersion": 3},  # too little
    ],
)
def test_compositions_fail_when_wrong(wrong):
    assert verdict("ages", composition_fit(SHARES, **wrong)) == "fail"


def test_a_prior_that_excludes_the_truth_is_flagged_and_fails_if_it_limits_a_yearly_estimate():
    fit = steady_fit(surveys(), prior=(1, 90))
    assert checks.table(fit).loc["priors", ["verdict", "flagged"]].tolist() == [
        "caution",
        ["b_msy"],
    ]
    yearly = dataclasses.replace(fit, priors={"peb": fit.priors["b_msy"]})
    assert verdict("priors", yearly) == "fail"


def test_a_miscalibrated_survey_fails_leave_one_out():
    index = surveys(catchability=(1, 2))
    assert verdict("leave_one_out", steady_fit(index), leave_one_out=each_alone(index)) == "fail"


@pytest.mark.parametrize("wrong", [{"prior": (1, 60)}, {"sd": 0.02}])
def test_a_biased_or_overconfident_estimator_fails_the_self_test(wrong):
    fit = steady_fit(surveys())
    assert verdict("selftest", fit, recovery=self_test(fit, **wrong)) == "fail"


def test_unconverged_replicates_prevent_a_pass_and_are_counted():
    fit = steady_fit(surveys())
    table = checks.table(fit, recovery=self_test(fit).assign(unconverged=3))
    assert table.loc["selftest", "verdict"] == "not established"
    assert table.loc["convergence", ["verdict", "tested"]].tolist() == ["caution", 11]
    assert tables.checks(table)["Finding"][0] == "Missed by 3 of 11 fits: 3 self-test refits"
    assert tables.checks(table)["Finding"].iloc[-1].endswith("missed the convergence bar: 3")


def test_chains_in_different_places_fail_convergence_and_dispersed_starts():
    fit, elsewhere = steady_fit(surveys()), steady_fit(surveys(catchability=(2, 2)), "dispersed")
    assert verdict("dispersed", fit, dispersed=elsewhere) == "fail"
    chains = xr.concat([x.posterior["b_msy"][0] for x in (fit, elsewhere)], "chain").values
    stuck = dataclasses.replace(
        elsewhere, convergence=assess({"b": chains}, np.zeros(chains.shape))
    )
    assert verdict("convergence", fit, runs=[stuck]) == "fail"


def test_a_near_miss_cautions_in_a_side_run_and_fails_in_the_fit_itself():
    fit = known("base", ssb=[1, 2])
    short = dataclasses.replace(fit, name="short", convergence=BAD)
    assert verdict("convergence", fit, runs=[short]) == "caution"
    assert verdict("convergence", short) == "fail"


def test_verdicts_allow_for_the_number_of_tests():
    found = checks.verdicts(pd.Series([0.05, 0.049, 0.0126, 0.0124, np.nan]))
    assert found.fillna("").tolist() == ["pass", "caution", "caution", "fail", ""]


def test_two_runs_that_are_the_same_fit_count_once():
    fit = known("base", ssb=[1, 2])
    twins = [dataclasses.replace(fit, name=name, provenance={"key": "same"}) for name in "ab"]
    assert checks.table(fit, runs=[fit, *twins]).loc["convergence", "tested"] == 2


@pytest.mark.parametrize(
    ("bias", "shown"),
    [
        ((0.02, -0.03, 0.07), "pass"),
        ((0.02, -0.1, 0.15), "pass (borderline)"),
        ((0.02, -0.2, 0.3), "not established"),  # a large bias is not ruled out
        ((-0.22, -0.4, 0.01), "not established"),  # sizeable, but ten replicates cannot show it
        ((0.17, 0.12, 0.22), "caution"),
        ((0.19, 0.05, 0.35), "caution (borderline)"),
        ((0.5, 0.3, 0.7), "fail"),
    ],
)
def test_the_self_test_allows_for_its_own_sampling_error(bias, shown):
    row = dict(zip(["bias", "bias_lower", "bias_upper"], bias, strict=True))
    row |= {"coverage": 0.95, "coverage_lower": 0.9, "coverage_upper": 1.0, "max_rhat": 1.0}
    index = pd.MultiIndex.from_tuples([("ssb", "last year")])
    recovery = pd.DataFrame(row | {"replicates": 10, "unconverged": 0}, index)
    assert tables.recovery(recovery)["Verdict"].item() == shown
    overall = tables.checks(checks.judge({}, [known("base", ssb=[1])], recovery))
    assert overall["Verdict"].iloc[-1] == shown


@pytest.mark.parametrize(("revised", "shown"), [(1.05, "pass"), (1.198, "pass (borderline)")])
def test_a_verdict_that_other_draws_could_change_is_borderline(revised, shown):
    def fit(name, years, level):
        draws = np.random.default_rng(years).lognormal(0, 0.3, (2000, years))
        draws *= level / np.median(draws, axis=0)
        return made_up(
            xr.Dataset({"ssb": (("sample", "year"), draws)}, {"year": range(years)}), name=name
        )

    full = fit("full", 3, 1)
    found = checks.statistics(full, [fit("peel", 2, revised)])
    assert tables.rho(found["retrospective"])["Verdict"].item() == shown
    table = tables.side_by_side({"Run": checks.judge(found, [full]), "Bare": checks.table(full)})
    assert table.loc["Mohn's rho", "Run"] == shown and pd.isna(table.loc["Mohn's rho", "Bare"])


def test_a_posterior_in_the_tail_of_a_prior_with_no_limits_is_a_caution():
    def judged(prior):
        draws = xr.Dataset({"x": ("sample", np.random.default_rng(1).normal(2.5, 0.1, 400))})
        return verdict("priors", made_up(draws, priors={"x": prior}))

    assert judged(Prior("normal", 0, 1)) == judged(Prior("half_normal", 0, 1)) == "caution"
    # A scale far below its half-normal prior's is where that prior is densest.
    assert judged(Prior("normal", 2, 1)) == judged(Prior("half_normal", 0, 1000)) == "pass"
