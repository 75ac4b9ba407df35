import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar
from support.msy import MATURITY, MORTALITY, WEIGHT, aged_fit, as_fit, production_fit, with_draws

from clyde import paths
from clyde.analysis import msy


def plain_equilibrium(f, selectivity, *, plus_group=False, m_multiplier=1.0, a=8.0, b=0.002):
    """Follow one cohort year by year: (SSB, catch, exploited biomass), negative past F_crash."""
    alive, spawners, caught, exploited = 1.0, 0.0, 0.0, 0.0
    for age in range(300 if plus_group else 6):
        i = min(age, 5)
        z = m_multiplier * MORTALITY[i] + f * selectivity[i]
        spawners += alive * MATURITY[i] * WEIGHT[i]
        exploited += alive * selectivity[i] * WEIGHT[i]
        caught += alive * f * selectivity[i] / z * (1 - np.exp(-z)) * WEIGHT[i]
        alive *= np.exp(-z)
    ssb = (a * spawners - 1) / b
    return ssb, ssb / spawners * caught, ssb / spawners * exploited


@pytest.mark.parametrize(
    ("biology", "layout"),
    [
        ({}, {}),
        ({"plus_group": True}, {"first_age": 2}),
        ({"m_multiplier": 0.7}, {"logistic": True}),
    ],
)
def test_reference_points_agree_with_one_cohort_followed_by_hand(biology, layout):
    fit = aged_fit(**biology, **layout)
    points = msy.reference_points(fit)
    for draw, selectivity in enumerate(fit.draws["selectivity"].values):

        def steady(f, selectivity=selectivity):
            return plain_equilibrium(f, selectivity, **biology)

        f_crash = brentq(lambda f: steady(f)[0], 0, 10)
        f_msy = minimize_scalar(
            lambda f: -steady(f)[1], bounds=(0, f_crash), options={"xatol": 1e-9}
        ).x
        ssb, catch, peb = steady(f_msy)
        expected = {
            "f_msy": f_msy,
            "b_msy": ssb,
            "msy": catch,
            "peb_msy": peb,
            "yield_per_peb_msy": catch / peb,
            "f_crash": f_crash,
        }
        assert {name: float(points[name][draw]) for name in points} == pytest.approx(expected, 1e-5)


def test_biomass_scales_with_the_stock_and_rates_do_not():
    small, large = (msy.reference_points(aged_fit(sigma=0.3, scale=k)) for k in (1, 1e4))
    for name, factor in {"f_msy": 1, "f_crash": 1, "b_msy": 1e4, "msy": 1e4}.items():
        np.testing.assert_allclose(large[name], factor * small[name], rtol=1e-5)


def test_only_the_last_three_years_of_biology_count():
    fit = aged_fit()
    constants = fit.constants.copy(deep=True)
    constants["stock_weight"][:] *= np.array([9.0] * 27 + [0.5, 1.0, 1.5])[:, None]
    changed = dataclasses.replace(fit, constants=constants)
    xr.testing.assert_allclose(msy.reference_points(changed), msy.reference_points(fit))


def test_the_fitting_method_reaches_the_reference_points():
    fit = aged_fit(sigma=0.5)
    corrected, median = (msy.reference_points(fit, m)["msy"] for m in ("log_corrected", "log"))
    assert (corrected > 1.05 * median).all()


def test_draws_without_a_reference_point_are_missing_and_counted():
    fit = aged_fit(draws=4)
    ssb, recruits = fit.draws["ssb"].values, fit.draws["recruitment"].values.copy()
    recruits[0] = 4 * ssb[0] ** 1.02  # no density dependence: yield has no maximum
    recruits[1] = 5000 * ssb[1] ** -0.05  # no fall at low SSB: the stock cannot be crashed
    recruits[2] /= 100  # dies out unfished
    points = msy.reference_points(with_draws(fit, recruitment=recruits))
    assert points["msy"].notnull().values.tolist() == [False, True, False, True]
    assert points["f_crash"].notnull().values.tolist() == [True, False, False, True]
    table = msy.summary(points)
    assert (table["missing"] == 2).all() and (table["draws"] == 4).all()
    assert table.loc["msy", "median"] == pytest.approx(points["msy"][[1, 3]].mean())


def test_equilibrium_passes_through_the_reference_points():
    fit = aged_fit(sigma=0.2)
    points = msy.reference_points(fit)
    at_msy = msy.equilibrium(fit, points["f_msy"])
    xr.testing.assert_allclose(at_msy["ssb"], points["b_msy"])
    xr.testing.assert_allclose(at_msy["catch"], points["msy"])
    assert (msy.equilibrium(fit, 1.001 * points["f_crash"])["ssb"] == 0).all()
    assert (msy.equilibrium(fit, 0.999 * points["f_crash"])["ssb"] > 0).all()
    assert (msy.equilibrium(fit, [0.0, 0.5])["catch"].sel(f=0) == 0).all()


def test_a_production_model_supplies_its_own_points_and_status():
    fit = production_fit()
    points, status = msy.reference_points(fit), msy.status(fit).sel(year=2001)
    assert points["peb_msy"].values.tolist() == [100, 100, 200, 200]
    assert points["f_crash"].values == pytest.approx([0.4, 0.4, 0.8, 0.8])
    assert status["b_over_b_msy"].values == pytest.approx([1.2, 1.2, 0.5, 0.5])
    assert status["f_over_f_msy"].values == pytest.approx([0.5, 1.5, 0.5, 2])


def test_a_model_without_reference_points_gives_none():
    points = msy.reference_points(as_fit(xr.Dataset({"growth": ("draw", [0.2, 0.3])})))
    assert not points.data_vars and msy.summary(points).empty


def test_chances_leave_out_draws_without_a_value():
    values = xr.DataArray([2, 0.5, 3, np.nan], dims="sample")
    assert msy.chance_above(values, 1) == pytest.approx(2 / 3)
    assert np.isnan(msy.chance_above(values * np.nan, 1))


def test_the_clyde_base_run_reproduces_the_published_table(base_fit):
    table = pd.read_csv(paths.data("published", "clyde_table2.csv"), index_col=[0, 1])
    published = table.loc["age_structured"]
    ours = msy.summary(msy.reference_points(base_fit)).loc[published.index]
    assert len(ours) == 5 and (ours["draws"] - ours["missing"] >= 1000).all()
    assert ours["median"].between(published["lower"], published["upper"]).all()
    np.testing.assert_allclose(ours["median"], published["median"], rtol=0.15)
