"""Pooling an ensemble, and the outlook taken from it."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from clyde.analysis import ensemble, msy, recruitment
from clyde.analysis.outlook import Outlook
from clyde.report.tables import outlook
from clyde.studies import reproduction


@pytest.fixture(scope="module")
def member(base_fit):
    return ensemble.thinned(base_fit, 100)


def with_curve(fit, a, k, sigma):
    each = xr.ones_like(fit.posterior.sigma_f)
    curve = {"log_a": np.log(a) * each, "log_k": np.log(k) * each, "sigma_r": sigma * each}
    return replace(fit, posterior=fit.posterior.assign(curve))


def test_a_member_with_more_draws_has_no_more_weight():
    few, many = (xr.DataArray(np.full(n, x), dims="sample") for n, x in ((3, 0.0), (30, 1.0)))
    pooled = ensemble.pool([few, many])
    assert pooled.mean() == 0.5
    assert list(pooled.member) == [0, 0, 0, 1, 1, 1]


def test_a_models_own_curve_is_used_at_its_mean(member):
    curve = recruitment.beverton_holt(with_curve(member, 20, 250, 0.6))
    np.testing.assert_allclose(curve.a, 20 * np.exp(0.18), rtol=1e-6)
    np.testing.assert_allclose(curve.b, 1 / 250, rtol=1e-6)


def test_each_pooled_draw_keeps_its_own_members_reference_points(member):
    small, large = with_curve(member, 20, 100, 0.5), with_curve(member, 20, 400, 0.5)
    points = msy.reference_points(ensemble.as_fit([small, large]))
    # K only sets the scale: four times the biomass, at the same F.
    np.testing.assert_allclose(points.b_msy[100:], 4 * points.b_msy[:100], rtol=1e-3)
    np.testing.assert_allclose(points.f_msy[100:], points.f_msy[:100], rtol=1e-3)


def test_an_unconverged_member_marks_the_pool_by_name(member):
    stuck = replace(
        member,
        convergence=replace(member.convergence, max_rhat=1.3),
        provenance={"title": "Stuck one"},
    )
    view = Outlook(member, stuck)
    assert not view.fit.convergence.converged
    assert "not converged (Stuck one)" in view.fit.title
    assert "Stuck one" in outlook.medians([view]).index[0]
    assert "Stuck one" in outlook.beside_the_paper(reproduction.published(), view).columns[1]


def test_the_grid_and_the_scenarios_are_the_same_futures(member):
    view = Outlook(member, with_curve(member, 20, 250, 0.6))
    halved = view.grid().sel(multiplier=0.5, shift=0).isel(year=-1)
    np.testing.assert_allclose(halved, view.future.final.sel(option="halved"), rtol=1e-5)
    np.testing.assert_allclose(view.now.f_total * (1 - view.now.cut), view.now.f_msy, rtol=1e-5)
