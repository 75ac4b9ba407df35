"""Every check passes a model that is right and fails one that is wrong in the way it looks for."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.diag import BAD, catch_fit, composition_fit, known, steady_fit, steady_peels, surveys

from clyde.analysis import checks, simulation
from clyde.report import diagnostics as tables
from clyde.sampling.convergence import assess

SHARES = [0.1, 0.4, 0.3, 0.15, 0.05]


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
    assert shown.loc[0, "Finding"] == "Met by all 19 fits (largest R-hat 1.000)"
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
    assert table.loc["selftest", "verdict"] == "caution"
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
