"""What ArviZ is given, against the Stan program's own density."""

import re
from dataclasses import replace

import arviz
import numpy as np
import pytest
from matplotlib import pyplot
from scipy.special import gammaln

import clyde
from clyde import fitting, runs
from clyde.sampling.convergence import Convergence
from clyde.sampling.program import Program

OBSERVATION = r"target \+= (?=dirichlet_multinomial|zeros_log_chance|normal_lpdf\(log_\w_observed)"


def unsampled(plan):
    """A fit whose two chains are points near the start, and those points."""
    program = Program.of(plan.job.source, plan.job.data)
    start = program.point(plan.job.start)
    points = start + 0.05 * np.random.default_rng(1).normal(size=(2, 3, len(start)))
    fit = clyde.Fit(
        name=plan.run.name,
        posterior=plan.run.model.derive(plan.job.labelled(program.outputs(points)), plan.prepared),
        sample_stats=plan.job.labelled({"diverging": np.zeros((2, 3), bool)}),
        observed=plan.prepared.observed,
        convergence=Convergence(1.0, 6.0, divergences=7, draws=6, transitions=60),
    )
    return fit, points.reshape(6, -1)


def multinomial_coefficients(data):
    """The constant that the program leaves out."""
    return sum(
        np.sum(data[f"{x}_samples"]) * gammaln(data[f"nu_{x}"] + 1)
        - gammaln(data[f"{x}_count"] + 1).sum()
        for x in "uld"
    )


@pytest.mark.parametrize("run", [runs.BASE, runs.SAME_NET_LOSS], ids=lambda run: run.name)
def test_the_points_sum_to_the_programs_likelihood(run):
    (plan,) = fitting.plan([run])
    fit, points = unsampled(plan)
    without_data, terms = re.subn(OBSERVATION, "target += 0 * ", plan.job.source)
    whole, prior = (
        Program.of(source, plan.job.data).densities(points)
        for source in (plan.job.source, without_data)
    )
    data = fit.to_arviz()
    found = data.log_likelihood["observation"]
    assert terms == 10 and found.dims == ("chain", "draw", "point")
    summed = found.sum("point").values.ravel() - multinomial_coefficients(plan.job.data)
    np.testing.assert_allclose(summed, whole - prior, rtol=1e-9)

    counts = [x.any("age") if "age" in x.dims else x for x in fit.observed.notnull().values()]
    assert found.sizes["point"] == sum(each.sum() for each in counts)
    assert "landings_at_age, 1987, Other gears" in found["point"]
    assert data.sample_stats.attrs["divergences"] == 7
    assert not [name for name in data.posterior.data_vars if name.endswith("_raw")]
    for name, observed in fit.observed.items():
        assert (data.posterior_predictive[name].notnull() == observed.notnull()).all()


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_arviz_scores_a_fit(base_fit):
    score = arviz.loo(base_fit.to_arviz(), reff=1, pointwise=True)
    assert np.isfinite(score.pareto_k).all() and score.pareto_k.size > 200


def test_a_fit_with_no_described_observations_has_no_likelihood():
    fit, _ = unsampled(*fitting.plan([runs.BASE]))
    assert not hasattr(replace(fit, observed=fit.observed[[]]).to_arviz(), "log_likelihood")


def test_arviz_draws_the_predictive_check():
    data = unsampled(*fitting.plan([runs.BASE]))[0].to_arviz()
    if arviz.__version__.startswith("0."):
        arviz.plot_ppc(data, var_names=["landings"], kind="cumulative")
    else:
        arviz.plot_ppc_dist(data, var_names=["landings"], kind="ecdf")
    drawn = pyplot.gca().lines
    pyplot.close()
    assert len(drawn) >= 7  # the observations, and a set for each of the six draws
