import numpy as np
import pytest
import xarray as xr

from clyde.companions.flemish_cap import advice
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.sampling.convergence import Convergence

M, F = 0.2, 0.3


def steady_fit(recruits=(100.0,) * 6, first_age=1):
    """Two ages, young and adult. Only adults (2 kg) are fished; 50 are alive in every year."""
    coords = {"year": range(2001, 2007), "age": [first_age, first_age + 1]}
    cells = xr.DataArray(np.zeros((6, 2)), coords)
    numbers = cells + np.column_stack([recruits, [50.0] * 6])
    posterior = xr.Dataset(
        {
            "numbers": numbers,
            "recruitment": numbers.isel(age=0, drop=True),
            "ssb": 2 * numbers.isel(age=1, drop=True),
            "f_at_age": cells + np.array([0, F]),
            "f_mean": cells.sum("age") + F,
            "natural_mortality": cells.sum("year") + M,
        }
    ).expand_dims(chain=[0], draw=range(300))
    weight = cells + np.array([1, 2])
    constants = xr.Dataset({"stock_weight": weight, "catch_weight": weight, "maturity": weight - 1})
    return Fit(
        name="steady",
        posterior=posterior,
        constants=constants,
        convergence=Convergence(1, 999, 0, 300),
    )


def test_limits_match_the_closed_form():
    # Adults per recruit are proportional to 1 / (1 - exp(-M - F)).
    points = advice.limits(steady_fit(), 2003)
    assert points.f_lim.values == pytest.approx(-np.log(1 - (1 - np.exp(-M)) / 0.3) - M)
    assert points.b_lim.values == pytest.approx(100)
    assert points.f_status_quo.values == pytest.approx(F)


def test_two_years_worked_by_hand():
    fit = steady_fit()
    path = advice.project(fit, advice.limits(fit, 2003)).sel(scenario="no_catch").isel(sample=0)
    adults = 100 * np.exp(-M) + 50 * np.exp(-M - F)
    later = 100 * np.exp(-M) + adults * np.exp(-M - F)  # the interim year is at status quo F
    assert path.year.values.tolist() == [2007, 2008, 2009, 2010]
    assert path.ssb[:2].values == pytest.approx([2 * adults, 2 * later])
    assert path.recruitment[:3].values == pytest.approx([100, 2 * adults, 2 * later])
    caught = 2 * adults * F / (M + F) * (1 - np.exp(-M - F))
    assert path.catch.values == pytest.approx([caught, 0, 0, np.nan], nan_ok=True)


def test_recruits_of_age_zero_come_from_the_same_years_spawners():
    fit = steady_fit(first_age=0)
    path = advice.project(fit, advice.limits(fit, 2003))
    assert path.recruitment.values == pytest.approx(2 * path.mature.values)


def test_recruits_per_spawner_come_from_the_three_years_before_the_last():
    fit = steady_fit(recruits=(1, 1, 50, 100, 150, 999))
    path = advice.project(fit, advice.limits(fit, 2003)).isel(year=0)
    assert set(path.recruitment.values.round(6).ravel()) == {50, 100, 150}
    assert (path.recruitment == path.recruitment[0]).all()


def test_each_scenario_meets_its_target():
    fit = steady_fit()
    points = advice.limits(fit, 2003)
    path = advice.project(fit, points, interim_catch=12, catches=[0, 37.5]).isel(sample=0)
    assert path.catch[:, 0].values == pytest.approx(12)
    assert path.catch.sel(scenario="catch_37.5")[1:3].values == pytest.approx(37.5)
    assert (path.ssb.sel(scenario="catch_0") == path.ssb.sel(scenario="no_catch")).all()
    f_lim = float(points.f_lim[0])
    assert path.f_mean[:4, 1].values == pytest.approx([F, 0, 0.75 * f_lim, 0.5 * f_lim])


def test_a_catch_larger_than_the_stock_counts_as_a_risk():
    fit = steady_fit()
    points = advice.limits(fit, 2003)
    risks = advice.risks(advice.project(fit, points, catches=[1e6]), points)
    assert risks.loc[("catch_1000000", 2008), "catch"] < 1000
    assert risks["p_above_f_lim"].unstack()[2008].to_dict() == {
        "f_status_quo": 0,
        "no_catch": 0,
        "three_quarters_f_lim": 0,
        "half_f_lim": 0,
        "catch_1000000": 1,
    }


def test_each_draw_is_judged_against_its_own_b_lim():
    fit = steady_fit()
    points = advice.limits(fit, 2003)
    path = advice.project(fit, points)
    points["b_lim"] = points.b_lim * np.where(np.arange(300) < 75, 100, 0)
    assert (advice.risks(path, points)["p_below_b_lim"] == 0.25).all()


def test_bad_requests_are_named():
    fit = steady_fit()
    with pytest.raises(UserError, match="covers 2001 to 2006"):
        advice.limits(fit, 1999)
    with pytest.raises(UserError, match="zero or more tonnes, not -5"):
        advice.project(fit, advice.limits(fit, 2003), catches=[-5])
