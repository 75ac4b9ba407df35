"""The plain sampler against distributions that are known exactly."""

import numpy as np
import pytest
from scipy import stats

from clyde.sampling import convergence, hmc
from clyde.sampling.program import STATS, Kernel, Program

COVARIANCE = np.array([[4.0, 1.8], [1.8, 1.0]])
NORMAL = """
data { matrix[2, 2] V; } parameters { vector[2] x; } model { x ~ multi_normal([1, -2]', V); }
"""


def assert_follows(draws, distribution):
    """Each decile's share of the draws, within four Monte Carlo standard errors."""
    shares = np.arange(1, 10) / 10
    below = (draws[..., None] < distribution.ppf(shares)).astype(float)
    size = convergence.statistics({"x": draws})["ess_bulk"][0]
    assert size > 1000
    by_stretch = below.reshape(40, -1, 9).mean(axis=1)
    assert (np.abs(by_stretch.mean(axis=0) - shares) < 4 * stats.sem(by_stretch)).all()


@pytest.mark.parametrize(("metric", "step"), [(COVARIANCE, 1.4), (np.diag([1.0, 0.3]), 0.9)])
def test_long_steps_and_a_wrong_metric_leave_a_normal_exact(metric, step):
    program = Program.of(NORMAL, {"V": COVARIANCE})
    points, record = hmc.chains(program, Kernel(metric, step, 4, 4), np.zeros((4, 2)), 4000, 1)
    assert 0.4 < record["acceptance_rate"].mean() < 0.9  # so the accept step has work to do
    for weights in np.array([[1, 0], [0, 1], [1, -2]]):
        exact = stats.norm(weights @ [1, -2], np.sqrt(weights @ COVARIANCE @ weights))
        assert_follows(points @ weights, exact)


def test_a_skewed_and_bounded_distribution_is_exact():
    program = Program.of("parameters { real<lower=0> x; } model { x ~ gamma(1.5, 2); }", {})
    points, _ = hmc.chains(program, Kernel(np.eye(1), 0.7, 4, 4), np.zeros((4, 1)), 4000, 1)
    assert_follows(program.outputs(points)["x"], stats.gamma(1.5, scale=0.5))


def test_a_place_that_stan_rejects_is_never_visited_and_counts_as_divergent():
    source = "parameters { real x; } model { x ~ exponential(1); }"
    program = Program.of(source, {})
    points, record = hmc.chains(program, Kernel(np.eye(1), 0.3, 4, 4), np.ones((4, 1)), 8000, 1)
    assert points.min() >= 0 and record["diverging"].mean() > 0.1
    assert_follows(points[..., 0], stats.expon())


def test_steps_beyond_the_stable_limit_diverge_and_those_within_it_do_not():
    program = Program.of(NORMAL, {"V": COVARIANCE})
    # With the right metric, the leapfrog is stable for steps below 2.
    calm, wild = (
        hmc.chains(program, Kernel(COVARIANCE, step, 4, 20), np.zeros((4, 2)), 200, 1)[1]
        for step in (1.7, 2.6)
    )
    assert not calm["diverging"].any() and wild["diverging"].mean() > 0.75


def test_the_record_is_that_of_the_points_and_the_starts_are_left_alone():
    program, starts = Program.of(NORMAL, {"V": COVARIANCE}), np.zeros((4, 2))
    points, record = hmc.chains(program, Kernel(COVARIANCE, 1.2, 4, 4), starts, 2000, 1)
    assert set(record) == {*STATS.values(), "gradient"} and not starts.any()
    exact = stats.multivariate_normal([1, -2], COVARIANCE).logpdf(points)
    assert np.ptp(record["lp"] - exact) < 1e-9
    kinetic = record["energy"] + record["lp"]
    assert kinetic.mean() == pytest.approx(1, abs=0.05)  # half the number of dimensions


def test_the_gradients_are_those_at_the_points_though_some_moves_were_rejected():
    program = Program.of("parameters { vector[2] x; } model { x ~ normal(1, 2); }", {})
    points, record = hmc.chains(program, Kernel(np.eye(2), 3.0, 4, 4), np.zeros((4, 2)), 50, 1)
    assert (points[:, 1:] == points[:, :-1]).any()
    np.testing.assert_allclose(record["gradient"], (1 - points) / 4)
