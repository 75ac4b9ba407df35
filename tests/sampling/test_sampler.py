from dataclasses import replace

import arviz
import numpy as np
import pytest
import xarray as xr
from support import toy

import clyde
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.results import files
from clyde.sampling import convergence, hmc, sampler, tuning
from clyde.sampling.program import Program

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
    draws = sampler.sample(first, threads=1).outputs()["mu"]
    np.testing.assert_array_equal(draws, sampler.sample(first, threads=2).outputs()["mu"])
    assert not np.array_equal(draws, sampler.sample(second).outputs()["mu"])


def test_a_parents_draws_are_matched_by_label_and_chains_start_apart():
    parent = clyde.fit(toy.RUN, toy.stock()).posterior
    marked = parent.assign(effect=parent.effect + 100 * (parent.year - 2000))
    job = plan([(toy.RUN.with_changes(last_year=2002), toy.stock())])[0].job
    points = tuning.inherit(
        Program.of(job.source, job.data), job, marked.isel(year=[3, 1, 2, 0], draw=[0, 9])
    )
    np.testing.assert_allclose(points.mean(axis=0), [3, 3, 103, 203], atol=3)
    assert len(set(points[:, 0])) == 4


def test_the_metric_of_a_normal_posterior_is_its_covariance():
    job = plan([(toy.RUN, toy.stock())])[0].job
    program, covariance = Program.of(job.source, job.data), 1 + np.diag([0, 1, 1, 1, 1])
    np.testing.assert_allclose(
        tuning.curvature_metric(program, np.zeros((1, 5))), covariance, atol=1e-4
    )
    # Points and gradients give it too, though the points do not come from the posterior.
    points = np.random.default_rng(1).uniform(-9, 9, (300, 5))
    gradients = program.gradients(points)
    np.testing.assert_allclose(
        tuning.matched_metric(np.eye(5), points, gradients), covariance, atol=0.01
    )


def test_a_stalled_fit_is_retried_with_more_care(monkeypatch):
    pilot = tuning.Tuner.pilot

    def stall_at_first(tuner, parent, careful=False):
        pilot(tuner, parent, careful)
        tuner.step_size = tuner.step_size if careful else 1e4

    monkeypatch.setattr(tuning.Tuner, "pilot", stall_at_first)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert fit.provenance["attempts"] == 2 and fit.convergence.converged


@pytest.mark.parametrize(("fault", "by_nuts"), [("divergences", False), ("min_ess", True)])
def test_a_retry_takes_smaller_steps_and_is_by_nuts_unless_it_only_diverged(
    monkeypatch, fault, by_nuts
):
    attempt, steps = sampler._attempt, []

    def poor_at_first(job, engine, tuner, last, tell):
        chains = attempt(job, engine, tuner, last, tell)
        steps.append(chains.record["step_size"])
        poor = replace(chains.convergence, **{fault: 100})
        return chains if last else replace(chains, convergence=poor)

    monkeypatch.setattr(sampler, "_attempt", poor_at_first)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert fit.convergence.converged and steps[1] < 0.7 * steps[0]
    # Stan keeps one step size through a batch.
    assert (np.unique(fit.sample_stats.step_size).size < 20) == by_nuts


@pytest.mark.parametrize("sizes", [(300, 200), (200, 300)])
def test_the_better_of_two_unconverged_attempts_is_kept(monkeypatch, sizes):
    attempt = sampler._attempt

    def poor(job, engine, tuner, last, tell):
        chains = attempt(job, engine, tuner, last, tell)
        return replace(chains, convergence=replace(chains.convergence, min_ess=sizes[last]))

    monkeypatch.setattr(sampler, "_attempt", poor)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert (fit.convergence.min_ess, fit.provenance["attempts"]) == (300, 2)


def test_divergences_count_though_their_draws_are_not_kept(monkeypatch):
    chains = hmc.chains

    def diverge_at_each_batchs_start(*arguments):
        points, stats = chains(*arguments)
        stats["diverging"][0, 0] = 1
        return points, stats

    monkeypatch.setattr(hmc, "chains", diverge_at_each_batchs_start)
    monkeypatch.setattr(sampler, "_clear", lambda job, found: found.transitions > 4000)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert fit.convergence.divergences > fit.sample_stats.diverging.sum()
    assert fit.convergence.transitions > 4000 and fit.convergence.draws == 2000


@pytest.mark.parametrize(("faulty", "counted"), [({200}, 0), ({200, 201}, 8), ({300}, 8)])
def test_only_a_first_batch_that_diverges_is_dropped_and_only_once(monkeypatch, faulty, counted):
    chains, seen = hmc.chains, []

    def diverge(program, kernel, starts, draws, seed):
        points, stats = chains(program, kernel, starts, draws, seed)
        if draws + seen.count(draws) in faulty:  # 201 is the second batch of 200
            stats["diverging"][0, :8] = 1
        seen.append(draws)
        return points, stats

    monkeypatch.setattr(hmc, "chains", diverge)
    fit = clyde.fit(toy.RUN, toy.stock())
    assert (fit.convergence.divergences, fit.provenance["attempts"]) == (counted, 1)
    assert seen.count(200) == 1 + (200 in faulty)


def test_the_verdict_covers_every_element_and_the_worst_come_first():
    draws = np.random.default_rng(1).normal(size=(4, 500, 70))
    draws[0, :, 55] += 1
    steps = list(convergence.assess_in_steps({"x": draws}, np.zeros((4, 500), bool)))
    every = convergence.statistics({"x": draws})
    assert len(steps) > 1 and steps[0].max_rhat == steps[-1].max_rhat == every["rhat"][55]

    # Chains that agree but crawl come last, and still count.
    draws[:, :, 55] = np.tile(np.repeat(draws[0, :10, 0], 25), 2)
    steps = list(convergence.assess_in_steps({"x": draws}, np.zeros((4, 500), bool)))
    assert steps[0].converged and not steps[-1].converged


def test_the_divergent_share_is_of_all_transitions():
    draws, diverging = np.random.default_rng(1).normal(size=(4, 500)), np.zeros((4, 1000), bool)
    diverging[0, :19] = True
    assert convergence.assess({"x": draws}, diverging).converged
    diverging[0, 19] = True
    assert not convergence.assess({"x": draws}, diverging).converged


def test_a_draw_that_is_not_a_number_is_named(project):
    faulty = "generated quantities { vector[Y] root = sqrt(effect + [99, 99, 0, 99]'); }"
    (project / "stan" / "toy.stan").write_text(toy.PROGRAM + faulty)
    job = plan([(toy.RUN, toy.stock())])[0].job
    job = replace(job, reported=("root",), dims=job.dims | {"root": ("year",)})
    with pytest.raises(UserError, match=r"root \(year 2002\) is not a number in \d+ draws"):
        sampler.sample(job)


def test_a_saturated_quantity_is_no_fault_but_stuck_chains_are():
    draws, calm = np.random.default_rng(1).normal(size=(4, 500)), np.zeros((4, 500), bool)
    for ceiling in (-1, 1):
        assert convergence.assess({"x": draws, "y": draws.clip(max=ceiling)}, calm).converged
    stuck = np.vstack([np.zeros((3, 500)), 5 + draws[:1]])
    assert not convergence.assess({"x": draws, "y": stuck}, calm).converged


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
    monkeypatch.setattr(convergence, "MIN_ESS", 10**6)
    fit = clyde.fit(replace(toy.RUN, gradients=10), toy.stock())
    assert (fit.provenance["attempts"], fit.provenance["transitions"]) == (2, 2000)
    assert "not converged" in fit.label


@pytest.mark.parametrize("fault", ["none", "a minor mode in one chain", "slow", "odd length"])
def test_the_statistics_are_arvizs_on_chains_that_miss_a_tail(fault):
    rng = np.random.default_rng(2)
    draws = rng.normal(size=(4, 501 if fault == "odd length" else 500, 20))
    if fault == "a minor mode in one chain":
        draws[0, 100:220] += 6
    if fault == "slow":
        draws = draws.cumsum(axis=1)
    ours, data = convergence.statistics({"x": draws}), {"x": (("chain", "draw", "i"), draws)}
    theirs = xr.Dataset(data)
    tail = arviz.ess(theirs, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(ours["ess_tail"], tail["x"], rtol=0.02)
    np.testing.assert_allclose(ours["ess_bulk"], arviz.ess(theirs)["x"], rtol=0.05)
    np.testing.assert_allclose(ours["rhat"], arviz.rhat(theirs)["x"], atol=2e-3)


TWO_MODES = """data { int Y; vector[Y] y; real sd; }
parameters { real mu; vector[Y] effect; }
model {
  target += log_mix(0.5, normal_lpdf(mu | -1.5, 0.1), normal_lpdf(mu | 1.5, 0.1));
  effect ~ std_normal();
}
"""


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_second_mode_is_found_or_the_fit_is_not_converged(project, seed):
    (project / "stan" / "toy.stan").write_text(TWO_MODES)
    job = plan([(replace(toy.RUN, gradients=20_000), toy.stock())], seed=seed)[0].job
    chains = sampler.sample(replace(job, start=job.start | {"mu": 1.5}))
    assert 0.2 < (chains.outputs()["mu"] < 0).mean() < 0.8
    assert not chains.convergence.converged and chains.record["attempts_max_rhat"] > 1.2


def test_only_moving_chains_at_a_high_density_show_a_lost_mode():
    rng = np.random.default_rng(1)
    later, earlier, lp = rng.normal(size=(3, 4, 500))
    assert not convergence._lost_a_mode({"x": earlier}, {"x": later}, lp, lp)
    earlier[0] += 10
    assert convergence._lost_a_mode({"x": earlier}, {"x": later}, lp, lp)
    for poor in (lp[0] - 50, 0 * lp[0]):  # still climbing, and standing still
        earlier_lp = np.vstack([poor, lp[1:]])
        assert not convergence._lost_a_mode({"x": earlier}, {"x": later}, earlier_lp, lp)


def test_a_retry_keeps_the_first_attempts_evidence(monkeypatch):
    attempt = sampler._attempt

    def poor_at_first(job, engine, tuner, last, tell):
        chains = attempt(job, engine, tuner, last, tell)
        poor = replace(chains.convergence, max_rhat=1.1, divergences=99)
        record = chains.record | {"attempts_divergences": 99}
        return chains if last else replace(chains, convergence=poor, record=record)

    monkeypatch.setattr(sampler, "_attempt", poor_at_first)
    (row,) = files.runs([clyde.fit(toy.RUN, toy.stock())]).itertuples()
    assert row.max_rhat < 1.01 and row.divergences == 0 and row.transitions >= row.draws
    assert (row.attempts, row.attempts_max_rhat, row.attempts_divergences) == (2, 1.1, 99)
