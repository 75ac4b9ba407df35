import numpy as np
import pytest
import xarray as xr
from support.msy import aged_fit, production_fit, with_draws

from clyde.analysis import msy
from clyde.analysis.management import OPTIONS, Option, first_year, forecast, kobe, rebuilding
from clyde.analysis.projections import Projection
from clyde.errors import UserError


def test_kobe_quadrants_worked_by_hand():
    fit = production_fit()
    assert kobe(msy.status(fit)).tolist() == [0.25] * 4
    fit = with_draws(fit, b_msy=[100, 200, 200, np.nan])
    assert kobe(msy.status(fit)).to_dict() == pytest.approx(
        {
            "overfished, overfishing": 1 / 3,
            "overfished, not overfishing": 1 / 3,
            "not overfished, overfishing": 0,
            "not overfished, not overfishing": 1 / 3,
        }
    )


@pytest.mark.parametrize("first_age", [0, 1])
def test_each_option_meets_its_target_in_every_draw(first_age):
    fit = aged_fit(sigma=0.2, draws=20, first_age=first_age, final_f=(0.7, 0.1))
    quotas = [Option("Quota", "catch", 25.0), Option("Quota, new gear", "catch", 10.0, shift=1)]
    future = forecast(fit, [*OPTIONS, *quotas])
    catch, f = future["catch"].isel(year=1), future["f"]
    assert not future["unmet"].any()
    assert (catch.sel(option="No catch") == 0).all()
    np.testing.assert_allclose(catch.sel(option="Quota"), 25, rtol=1e-12)
    np.testing.assert_allclose(catch.sel(option="Quota, new gear"), 10, rtol=1e-12)
    np.testing.assert_array_equal(f.sel(option="FMSY"), msy.reference_points(fit)["f_msy"])
    np.testing.assert_allclose(f.sel(option="Current F"), 0.8, rtol=1e-12)
    np.testing.assert_allclose(f.sel(option="25% of current F"), 0.2, rtol=1e-12)


def test_a_catch_too_large_to_take_is_marked_and_counts_against_the_option():
    future = forecast(aged_fit(), [Option("Too much", "catch", 1e9)])
    assert future["unmet"].all()
    assert rebuilding(future, 0.1).isel(year=-1) == 0


def test_rebuilding_is_judged_against_each_draws_own_b_msy():
    fit = aged_fit()
    options = [Option("Under", "f_msy", 0.95), Option("Over", "f_msy", 1.05)]
    future = forecast(fit, options, Projection(fit, years=100, noise=False))
    assert rebuilding(future).isel(year=-1).values.tolist() == [1, 0]
    assert rebuilding(future, 0.1).isel(year=-1).values.tolist() == [1, 1]


def test_first_year_is_missing_when_the_chance_is_never_reached():
    chance = xr.DataArray([0.1, 0.5, 0.4, 0.8], coords={"year": [2020, 2021, 2022, 2023]})
    assert first_year(chance) == 2021 and first_year(chance, 0.75) == 2023
    assert np.isnan(first_year(chance, 0.9))


def test_bad_options_say_why():
    with pytest.raises(UserError, match="option 'A'.*Did you mean 'f_msy'"):
        Option("A", "fmsy")
    with pytest.raises(UserError, match="0 or more"):
        Option("A", "catch", -1)
    with pytest.raises(UserError, match="its own name"):
        forecast(aged_fit(), [Option("A", "f_msy"), Option("A", "current_f")])
