import numpy as np
import pytest
from support.diag import catch_fit

from clyde.analysis import predictive


def test_coverage_by_hand():
    # Scores of 0, 0.3, 1 and 4: two lie within 0.67 and three within 1.96.
    landings = 10 * np.exp(0.5 * np.array([0, 0.3, 1, 4]))
    row = predictive.coverage(catch_fit(landings, zero_probability=0)).loc["Landings"]
    assert row[["points", "inside_50", "inside_95"]].tolist() == [4, 0.5, 0.75]
    assert row["p_coverage"] == pytest.approx(1 - 0.95**4)


def test_a_certain_zero_is_covered_at_the_nominal_rate():
    row = predictive.coverage(catch_fit([0.0] * 5, zero_probability=1)).loc["Landings"]
    assert row[["inside_50", "inside_95", "p_zeros"]].tolist() == pytest.approx([0.5, 0.95, 1])


def test_a_closure_year_counts_as_a_zero_and_an_unsampled_year_does_not():
    closed = predictive.coverage(catch_fit([10.0, 0.0])).loc["Landings"]
    unsampled = predictive.coverage(catch_fit([10.0, np.nan])).loc["Landings"]
    assert (closed["points"], closed["zeros"]) == (2, 1)
    assert (unsampled["points"], unsampled["zeros"]) == (1, 0)


def test_the_chance_of_the_zeros_is_binomial():
    row = predictive.coverage(catch_fit([0.0] * 3, zero_probability=0.5)).loc["Landings"]
    assert row["p_zeros"] == pytest.approx(2 / 8, abs=0.07)
    assert (row["zeros_lower"], row["zeros_upper"]) == (0, 3)
