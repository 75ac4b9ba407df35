import arviz
import numpy as np
import pytest
import xarray as xr
from support import toy

import clyde
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.sampling import convergence, engines, sampler, tuning

pytestmark = pytest.mark.usefixtures("project")


@pytest.mark.parametrize(("run", "mean", "sd"), [
    (toy.RUN, 3, 1),
    (toy.RUN.with_changes(sd=1, last_year=2002), 2, 3**-0.5),
])  # fmt: skip
def test_cold_and_warm_fits_give_the_closed_form(run, mean, sd):
    fit = clyde.fit(run, toy.stock())
    assert fit.convergence.converged and fit.caveats == ()
    assert float(fit.draws.mu.mean()) == pytest.approx(mean, abs=0.1)
    assert float(fit.draws.mu.std()) == pytest.approx(sd, rel=0.08)


def test_the_seed_decides_the_draws_and_the_number_of_cores_does_not():
    first, second = (plan([(toy.RUN, toy.stock())], seed=seed)[0].job for seed in (1, 2))
    draws = sampler.sample(first, threads=1).draws["mu"]
    np.testing.assert_array_equal(draws, sampler.sample(first, threads=2).draws["mu"])
    assert not np.array_equal(draws, sampler.sample(second).draws["mu"])


def test_a_parents_draws_are_matched_by_label_and_chains_start_apart():
    parent = clyde.fit(toy.RUN, toy.stock()).posterior
    marked = parent.assign(effect=parent.effect + 100 * (parent.year - 2000))
    job = plan([(toy.RUN.with_changes(last_year=2002), toy.stock())])[0].job
    model = engines.Embedded(job, 1).model
    points = tuning._inherit(model, job, marked.isel(year=[3, 1, 2, 0]))
    np.testing.assert_allclose(points.mean(axis=0), [3, 3, 103, 203], atol=0.3)
    _, starts = tuning.tune(model, job, parent, careful=False, threads=1)
    assert len({float(start["mu"]) for start in starts}) == 4


def test_the_metric_of_a_normal_posterior_is_its_covariance():
    job = plan([(toy.RUN, toy.stock())])[0].job
    metric = tuning._curvature_metric(engines.Embedded(job, 1).model, np.zeros((1, 5)))
    np.testing.assert_allclose(metric, 1 + np.diag([0, 1, 1, 1, 1]), atol=1e-4)


def test_a_stalled_fit_is_retried_with_more_care(monkeypatch):
    def stall_at_first(model, job, parent, careful, threads):
        kernel, starts = tuning.tune(model, job, parent, careful, threads)
        return (kernel if careful else engines.Kernel(kernel.inverse_metric, 1e4, 5)), starts

    monkeypatch.setattr(sampler, "tune", stall_at_first)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert fit.provenance["attempts"] == 2 and fit.convergence.converged


def test_a_program_that_does_not_compile_is_one_clear_error(project):
    (project / "stan" / "toy.stan").write_text("parameters { real mu }")
    with pytest.raises(UserError, match="toy: Stan rejected the model"):
        clyde.fit(toy.RUN, toy.stock())


def test_a_draft_is_marked_as_unconverged():
    fit = clyde.fit(toy.RUN, toy.stock(), draft=True)
    assert fit.label == "toy (not converged)" and fit.provenance["draft"]


def test_convergence_statistics_are_arvizs():
    draws = np.random.default_rng(1).normal(size=(4, 400)).cumsum(axis=1) % 5
    ours, theirs = (
        convergence.statistics({"x": draws}),
        xr.Dataset({"x": (("chain", "draw"), draws)}),
    )
    assert ours["rhat"][0] == pytest.approx(float(arviz.rhat(theirs)["x"]), abs=1e-3)
    assert ours["ess_bulk"][0] == pytest.approx(float(arviz.ess(theirs)["x"]), rel=0.03)


@pytest.mark.parametrize("fault", ["shifted chain", "divergences", "never moved"])
def test_faulty_chains_are_not_converged(fault):
    draws, diverging = np.random.default_rng(1).normal(size=(4, 500)), np.zeros((4, 500), bool)
    assert convergence.assess({"x": draws}, diverging).converged
    draws[0] += fault == "shifted chain"
    diverging[0, :10] = fault == "divergences"
    assert not convergence.assess({"x": draws * (fault != "never moved")}, diverging).converged


def test_a_fit_that_uses_up_its_gradients_stops_and_is_marked(monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_GRADIENTS", 10)
    monkeypatch.setattr(convergence, "MIN_ESS", 10**6)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert (fit.provenance["attempts"], fit.provenance["transitions"]) == (2, 2000)
    assert "not converged" in fit.label
