import dataclasses

import numpy as np
import pytest
import xarray as xr
from support.msy import MATURITY, MORTALITY, WEIGHT, aged_fit, as_fit, production_fit, with_draws

import clyde
from clyde import runs
from clyde.analysis import msy, productivity
from clyde.analysis.projections import Projection, grid, main_fleet, outcomes, threshold
from clyde.errors import UserError
from clyde.models.age_structured import gamma_selectivity

LAYOUTS = [{}, {"first_age": 1, "plus_group": True}, {"first_age": 3, "m_multiplier": 0.8}]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_noise_free_projections_settle_at_the_msy_equilibrium(layout):
    fit = aged_fit(sigma=0.2, **layout)
    points = msy.reference_points(fit)
    projection = Projection(fit, years=300, noise=False)
    final = projection.run(points["f_msy"]).isel(year=-1)
    np.testing.assert_allclose(final["ssb"], points["b_msy"], rtol=1e-8)
    np.testing.assert_allclose(final["catch"], points["msy"], rtol=1e-8)
    assert (projection.run(2 * points["f_crash"])["ssb"].isel(year=-1) < 1e-3).all()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_projection_retraces_years_that_were_held_back(layout):
    whole = aged_fit(**layout)
    early = as_fit(
        whole.posterior.isel(chain=0, drop=True, year=slice(-2)),
        whole.constants.isel(year=slice(-2)),
    )
    future = Projection(early, years=2, noise=False).run(
        whole.draws["f_total"][:, -2].drop_vars("year")
    )
    np.testing.assert_allclose(future["ssb"], whole.draws["ssb"][:, -3:], rtol=1e-6)
    np.testing.assert_allclose(future["catch"][:, 1], whole.draws["catch"][:, -2], rtol=1e-6)


def test_noise_has_mean_one_and_is_seeded_and_shared_between_scenarios():
    fit = aged_fit(sigma=0.5, draws=2000)
    # Age-2 fish of the third projected year are the first recruits to spawn.
    calm = Projection(fit, years=3, noise=False).run(0.0)["ssb"].isel(year=-1)
    noisy = Projection(fit, years=3).run(0.0)["ssb"].isel(year=-1)
    assert (noisy / calm).mean() == pytest.approx(1, abs=0.01) and (noisy / calm).std() > 0.05
    together = Projection(fit, years=3).run(xr.DataArray([0.5, 0.0], dims="case"))["ssb"]
    xr.testing.assert_allclose(together.isel(case=1, year=-1), noisy)
    assert not Projection(fit, years=3, seed=2).run(0.0)["ssb"].isel(year=-1).equals(noisy)


@pytest.mark.parametrize("logistic", [False, True])
def test_a_shift_is_the_same_as_fishing_with_the_later_curve(logistic):
    fit = aged_fit(logistic=logistic)
    draws, age = fit.draws, fit.draws["age"]
    if logistic:
        later = 1 / (1 + np.exp(2.197 * (draws["selectivity_a50"] + 0.75 - age) / 0.8))
    else:
        later = gamma_selectivity(age, draws["selectivity_shape"], draws["selectivity_mode"] + 0.75)
    fishing = 0.6 * later.transpose("sample", "age").values
    alive = np.cumprod(np.exp(-MORTALITY - fishing), axis=1)[:, :-1]
    spawners = alive @ (MATURITY * WEIGHT)[1:]
    final = Projection(fit, years=200, noise=False).run(0.6, 0.75)["ssb"].isel(year=-1)
    np.testing.assert_allclose(final, (8 * spawners - 1) / 0.002, rtol=1e-5)


def test_a_knife_edge_curve_can_be_shifted():
    fit = aged_fit(logistic=True)
    steep = with_draws(fit, selectivity_range=1e-4, selectivity=np.arange(6) >= 2)
    assert np.isfinite(Projection(steep).run(0.6, 1)["ssb"]).all()


def test_lower_productivity_settles_where_a_lower_curve_would():
    poorer = Projection(aged_fit(a=8), years=300, noise=False, productivity=0.75).run(0.3)
    expected = msy.equilibrium(aged_fit(a=6), [0.3])["ssb"].squeeze()
    np.testing.assert_allclose(poorer["ssb"].isel(year=-1), expected, rtol=1e-5)


def test_recent_recruitment_carries_on_the_level_of_the_last_year_classes():
    fit = aged_fit(sigma=0.4)
    level = productivity.recent_level(productivity.productivity(fit), years=5)
    recent, scaled = Projection(fit, recruitment="recent"), Projection(fit, productivity=level)
    xr.testing.assert_allclose(recent.run(0.3), scaled.run(0.3))
    assert not recent.run(0.3).equals(Projection(fit).run(0.3))


def test_discarded_fish_count_at_their_own_weight():
    fit = aged_fit()
    weights = fit.constants["stock_weight"]
    posterior = fit.posterior.assign(retention=xr.full_like(fit.posterior["numbers"], 0.25))
    constants = fit.constants.assign(landings_weight=2 * weights, discards_weight=0.4 * weights)
    mixed = dataclasses.replace(fit, posterior=posterior, constants=constants)
    plain, weighed = (Projection(f).run(0.5)["catch"] for f in (fit, mixed))
    xr.testing.assert_allclose(weighed, (0.25 * 2 + 0.75 * 0.4) * plain)


def test_the_grid_scales_the_main_fleet_and_closes_the_rest():
    fit = aged_fit(final_f=(0.2, 0.8), sigma=0.2)
    ssb = grid(fit)
    assert main_fleet(fit) == "Nets"
    assert dict(ssb.sizes) == {"shift": 11, "multiplier": 9, "sample": 3, "year": 31}
    assert ssb["multiplier"][[0, -1]].values.tolist() == [0.4, 1.2]
    assert ssb["shift"][[0, -1]].values.tolist() == [-0.5, 2]
    alone = Projection(fit).run(0.5 * 0.8, 1.25)["ssb"]
    np.testing.assert_allclose(ssb.sel(multiplier=0.5, shift=1.25), alone)
    assert (outcomes(ssb)["final_ssb"].diff("multiplier") < 0).all()


def test_outcomes_and_thresholds_worked_by_hand():
    paths = [[10, 0, 0, 0, 0, 11, 1], [10, 99, 99, 99, 99, 9, 2], [5, 0, 0, 0, 0, 6, 30.0]]
    result = outcomes(xr.DataArray(paths, dims=("sample", "year")))
    assert result["rise"] == pytest.approx(2 / 3) and result["final_ssb"] == 2
    chance = xr.DataArray([0.9, 0.7, 0.3], coords={"multiplier": [0.5, 1.0, 1.5]})
    assert threshold(chance, 0.5) == pytest.approx(1.25)
    assert np.isnan(threshold(chance, 0.95))


def test_a_missing_f_gives_a_missing_future():
    ssb = Projection(aged_fit()).run(xr.DataArray([0.5, np.nan, 0.5], dims="sample"))["ssb"]
    assert ssb[1].isnull().all() and ssb[[0, 2]].notnull().all()


def test_what_cannot_be_projected_says_why():
    fit = aged_fit()
    precocious = fit.constants.assign(maturity=fit.constants["maturity"].clip(min=0.1))
    with pytest.raises(UserError, match="no numbers at age"):
        Projection(production_fit())
    with pytest.raises(UserError, match="mature fish at age 0"):
        Projection(dataclasses.replace(fit, constants=precocious))
    with pytest.raises(UserError, match="at least one year"):
        Projection(fit, years=0)
    with pytest.raises(UserError, match="cannot be negative"):
        Projection(fit).run(-0.1)


def test_the_clyde_projection_starts_from_the_assessment_and_ends_at_its_equilibrium(base_fit):
    # Set the clock back a year: the projection must then find the last assessed SSB.
    earlier = dataclasses.replace(base_fit, posterior=base_fit.posterior.isel(year=slice(-1)))
    retraced = Projection(earlier, years=1).run(0.0)["ssb"]
    np.testing.assert_allclose(retraced, base_fit.draws["ssb"][:, -2:], rtol=1e-5)

    # A projection holds the fitted ages only, and the base run's own sums go on beyond them.
    fitted_ages = runs.BASE.with_changes(per_recruit_age=None)
    points = msy.reference_points(clyde.fit(fitted_ages, engine="embedded", draft=False))
    final = Projection(base_fit, years=150, noise=False).run(points["f_msy"])["ssb"][:, -1]
    np.testing.assert_allclose(final, points["b_msy"], rtol=1e-6)
