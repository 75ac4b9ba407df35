"""The Stan program against support/appendix_b.py, transforms and Jacobians included."""

import numpy as np
import pytest
import stanli
from support import appendix_b

from clyde import runs
from clyde.fitting import plan

CASES = {
    "base": runs.BASE,
    "every switch on": runs.CREEL[0].with_changes(
        estimate_m=True, plus_group=True, survey_hurdle=True, oldest_age=6, last_year=2010
    ),
    "logistic, no zeros": runs.BASE.with_changes(
        selectivity="logistic", f_max=float("inf"), use_survey_ages=False, last_year=1998
    ),
    "surveys only": runs.BASE.with_changes(use_catch=False, last_year=2000),
}


def outputs(model, points):
    """Everything Stan computes at these points, from a sampler whose step is too small to move."""
    fit = model.sample(
        chains=len(points), inits=points, warmup=0, samples=1, adapt_engaged=False,
        step_size=1e-30, max_depth=1, refresh=0, parallel_chains=1,
    )  # fmt: skip
    return {name: fit.draws(name) for name in fit.variables}


def random_points(prepared, count):
    model = stanli.Model(stan_code=prepared.job.source, data=prepared.job.data)
    centre = model.unconstrain(prepared.job.start)
    return model, centre + np.random.default_rng(7).normal(0, 0.15, (count, centre.size))


def values_at(draws, chain):
    return {name: draws[name].values[chain, 0] for name in draws}


@pytest.mark.parametrize("case", CASES)
def test_the_log_density_is_the_papers(case, stock):
    (prepared,) = plan([(CASES[case], stock)], engine="embedded")
    model, points = random_points(prepared, 3)
    observed, constants = prepared.prepared.observed, prepared.prepared.constants
    free = [name for name in prepared.prepared.priors if name not in ("f", "f_first", "log_q")] + [
        "f"
    ]
    gaps = []
    for point in points:
        step = 1e-6 * np.eye(point.size)
        draws = prepared.job.labelled(outputs(model, [point, *(point + step), *(point - step)]))
        columns = [draws[name].values for name in free]
        columns += [draws[walk].values[..., 1:] for walk in ("d50", "dr") if walk in draws]
        columns += [draws.log_q.values[..., 0 if prepared.run.model.use_catch else 1 :]]
        papers = np.hstack([column.reshape(len(column), -1) for column in columns])
        jacobian = (papers[1 : point.size + 1] - papers[point.size + 1 :]) / 2e-6
        ours = appendix_b.log_density(values_at(draws, 0), observed, constants, prepared.run.model)
        gaps.append(model.log_prob_grad(point)[0] - ours - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


def test_derived_quantities_are_the_papers(stock):
    (prepared,) = plan([(CASES["every switch on"], stock)], engine="embedded")
    model, points = random_points(prepared, 1)
    raw = prepared.job.labelled(outputs(model, points))
    ours = prepared.run.model.derive(raw, prepared.prepared).isel(chain=0, draw=0)
    constants = prepared.prepared.constants
    truth = appendix_b.expected(values_at(raw, 0), constants)

    weight = constants.stock_weight.values
    np.testing.assert_allclose(
        ours.ssb, (truth["numbers"] * weight * constants.maturity).sum("age")
    )
    np.testing.assert_allclose(ours.creel_catch, (truth["creel_catch"] * weight).sum(1))
    np.testing.assert_allclose(ours.expected_survey_total, truth["survey"].sum(2))
    tonnes = 0
    for series in ("survey", "landings", "discards"):
        shares = truth[series] / truth[series].sum(2, keepdims=True)
        np.testing.assert_allclose(ours[f"expected_{series}_at_age"], shares, atol=1e-12)
        if series != "survey":
            landed = (truth[series] * constants[f"{series}_weight"].values[:, None]).sum(2)
            np.testing.assert_allclose(ours[f"expected_{series}"], landed)
            odds = np.exp(2.197 * (float(ours.z50) - np.log(landed)) / float(ours.zr))
            np.testing.assert_allclose(ours[f"{series}_zero_probability"], odds / (1 + odds))
            tonnes += landed.sum(1)
    np.testing.assert_allclose(ours["catch"], tonnes)
    fishing = ours.Z - ours.m_multiplier * constants.natural_mortality
    np.testing.assert_allclose(ours.f_mean, fishing.sel(age=[1, 2, 3]).mean("age"))
