import dataclasses

import numpy as np
import pytest
import xarray as xr
from support.diag import BAD, known, made_up, steady_fit, steady_peels

from clyde.analysis import hindcast


def index(spring, autumn):
    coords = {"year": 2000 + np.arange(len(spring)), "survey": ["Spring", "Autumn"]}
    return xr.DataArray(np.array([spring, autumn], dtype=float).T, coords)


def predicting(value, observed, last_year):
    """A peel that expects `value` from every survey in every year."""
    peel = steady_fit(observed.sel(year=slice(None, last_year)), f"retro_{last_year}", draws=4)
    expected = xr.full_like(peel.posterior["expected_survey_biomass"], value)
    posterior = peel.posterior.assign(expected_survey_biomass=expected)
    return dataclasses.replace(peel, posterior=posterior)


def test_mase_by_hand_with_a_gap_and_a_zero():
    observed = index([8, 2, 16, 4], [4, np.nan, 8, 0])
    peels = [predicting(8, observed, 2002), predicting(4, observed, 2001)]
    peels[0] = dataclasses.replace(peels[0], convergence=BAD)
    table = hindcast.mase(steady_fit(observed), peels)
    # In doublings. Spring: the model misses by 2 and 1, the last observation by 3 and 2.
    assert table.loc["Spring", "mase"] == pytest.approx(3 / 5)
    assert table.loc["Spring", "model"] == pytest.approx(1.5 * np.log(2))
    # Autumn has one year to predict, and its last observation is from two years before.
    assert table.loc["Autumn", ["predictions", "mase"]].tolist() == pytest.approx([1, 1])
    assert table["unconverged"].tolist() == [1, 0]


@pytest.mark.parametrize("autumn", [[5, 6, np.nan, np.nan], [np.nan, np.nan, np.nan, 6]])
def test_a_survey_that_has_ended_or_that_the_peels_emptied_has_no_score(autumn):
    observed = index([8, 2, 16, 4], autumn)
    table = hindcast.mase(steady_fit(observed), steady_peels(observed, 2))
    assert table["predictions"].tolist() == [2, 0]
    assert np.isnan(table.loc["Autumn", "mase"])


def test_production_forecast_by_hand():
    fit = predicting(10, index([1, 1], [1, 1]), 2001)
    values = {"peb": 50, "b_msy": 100, "f_msy": 0.2, "f_total": 0.1}
    changed = {name: xr.full_like(fit.posterior[name], x) for name, x in values.items()}
    forecast = hindcast.forecast(dataclasses.replace(fit, posterior=fit.posterior.assign(changed)))
    np.testing.assert_allclose(forecast, 10 * (1 + 0.4 * (1 - 50 / 200) - 0.1))


@pytest.mark.parametrize(("plus_group", "oldest"), [(0, 10), (1, 12)])
def test_age_structured_forecast_by_hand(plus_group, oldest):
    coords = {"year": [2000, 2001], "age": [0, 1, 2]}
    numbers = xr.DataArray([[25.0, 30, 20], [100, 40, 8]], coords)
    catchability = xr.DataArray([[0.1, 0.5, 1]], {"survey": ["Spring"], "age": [0, 1, 2]})
    at_age = numbers * catchability
    posterior = xr.Dataset(
        {
            "numbers": numbers,
            # With M doubled to log 2, half of age 0 survives and a quarter of the rest.
            "f_at_age": numbers.copy(data=np.log([[1, 1, 1], [1, 2, 2]])),
            "m_multiplier": 2.0,
            "expected_survey_total": at_age.sum("age"),
            "expected_survey_at_age": at_age / at_age.sum("age"),
            "survey_total_sd": 0.3,
        }
    ).expand_dims(sample=2)
    constants = xr.Dataset(
        {"natural_mortality": xr.full_like(numbers, np.log(2) / 2)},
        attrs={"plus_group": plus_group},
    )
    fit = made_up(posterior, xr.Dataset({"survey_total": at_age.sum("age")}), constants=constants)
    # Recruits are the geometric mean of 25 and 100.
    np.testing.assert_allclose(hindcast.forecast(fit), 0.1 * 50 + 0.5 * 50 + oldest)


def test_a_model_with_no_index_to_forecast_gives_an_empty_table():
    assert hindcast.mase(known("full", ssb=[1, 2, 3]), [known("peel", ssb=[1, 2])]).empty
