import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support.diag import catch_fit, composition_fit, made_up

from clyde.analysis import observations, residuals


def test_log_residuals_by_hand_skip_zero_and_missing_years():
    table = residuals.log_residuals(catch_fit([20.0, 0.0, np.nan, 5.0]))
    assert table["year"].tolist() == [2000, 2003]
    assert table["residual"].tolist() == pytest.approx([np.log(2), -np.log(2)])
    assert table["standardised"].tolist() == pytest.approx([2 * np.log(2), -2 * np.log(2)])


@pytest.mark.parametrize(
    ("signs", "runs", "p"),
    [
        ("+++---", 2, 2 / 20),  # of the 20 orders, only this and its mirror image have two runs
        ("++---+", 3, 6 / 20),
        ("+-+-+-", 6, 1.0),  # too many runs is not what the test looks for
        ("+0++-0--", 2, 2 / 20),
        ("++++++", 1, 2 / 64),
    ],
)
def test_runs_test_by_hand(signs, runs, p):
    values = [{"+": 1, "-": -1, "0": 0}[sign] for sign in signs]
    assert residuals.runs_test(values) == (runs, pytest.approx(p))


def test_runs_test_agrees_with_counting_every_order():
    orders = [o for o in itertools.product([1, -1], repeat=9) if sum(o) == 3]
    runs = np.array([len(list(itertools.groupby(order))) for order in orders])
    for order, count in zip(orders, runs, strict=True):
        assert residuals.runs_test(order) == (count, pytest.approx(np.mean(runs <= count)))


def test_runs_test_skips_three_points_or_fewer():
    assert np.isnan(residuals.runs_test([1, 1, -1])[1])
    assert np.isnan(residuals.runs_test([])[1])
    assert residuals.runs_test([1, 1, -1, -1])[1] == pytest.approx(2 / 6)


def test_trend_test_by_hand():
    # The slope is 4 / 5 and so is the correlation; with four points p is 1 - |r|.
    assert residuals.trend_test([1, 2, 3, 4], [1, 3, 2, 4]) == pytest.approx((0.8, 0.2))
    assert np.isnan(residuals.trend_test([1, 2, 3], [1, 2, 4])).all()


def test_counts_keep_the_sample_size_zeros_and_gaps():
    shares = [[0.34, 0.33, 0.33, 0.0], [np.nan] * 4, [0.06, 0.47, 0.47, np.nan]]
    observed = xr.DataArray(shares, dims=("year", "age"), attrs={"sample_size": 10})
    expected = [[4, 3, 3, 0], [np.nan] * 4, [0, 5, 5, np.nan]]
    np.testing.assert_array_equal(observations.counts(observed), expected)


def test_conditional_probabilities_by_hand():
    # With weights (1, 1, 1) and two fish, the six samples are equally likely. Three have none at
    # the first age; given that, the second age has 0, 1 or 2 with equal chance.
    counts = np.array([[0.0, 1, 1], [2, 0, 0]])
    below, through = residuals.conditional_probabilities(counts, np.ones((2, 3)))
    np.testing.assert_allclose(below, [[0, 1 / 3, np.nan], [5 / 6, np.nan, np.nan]])
    np.testing.assert_allclose(through, [[1 / 2, 2 / 3, np.nan], [1, np.nan, np.nan]])


def test_residuals_of_a_right_model_are_independent_normal_despite_many_zeros():
    shares = [0.02, 0.5, 0.3, 0.1, 0.05, 0.03]
    table = residuals.age_residuals(composition_fit(shares, shares, 3, 3, years=1500))
    assert table["zero"].mean() > 0.25
    assert stats.kstest(table["residual"], "norm").pvalue > 0.05
    by_age = table.pivot(index="year", columns="age", values="residual")
    assert abs(by_age[1].corr(by_age[2])) < 0.08


def test_lognormal_numbers_at_age_are_standardised_and_tested_by_hand():
    coords = {"year": [2000, 2001], "age": [1, 2]}
    observed = xr.DataArray(np.exp([[1.0, 0.5], [1.0, -0.5]]), coords)
    each = xr.DataArray(np.ones(4), dims="sample")
    posterior = {
        "expected_catch_at_age": each * xr.ones_like(observed),
        "catch_at_age_sd": each / 2,
    }
    fit = made_up(xr.Dataset(posterior), xr.Dataset({"catch_at_age": observed}))
    assert residuals.age_residuals(fit)["residual"].tolist() == pytest.approx([2, 1, 2, -1])
    row = residuals.age_tests(fit).loc["Catch"]
    # Chi-squared tails: 10 on four degrees of freedom, and 2 x 2² on two.
    assert row["rms"] == pytest.approx(np.sqrt(10 / 4))
    assert row["p_spread"] == pytest.approx(2 * 6 * np.exp(-5))
    assert row["p_age"] == pytest.approx(np.exp(-4))
    assert (row["worst_age"], row["worst_mean"]) == (1, pytest.approx(2))
    assert residuals.runs_tests(fit).index.tolist() == ["Catch, age 1", "Catch, age 2"]
