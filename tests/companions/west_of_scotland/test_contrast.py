import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clyde
from clyde.companions.west_of_scotland import RUNS, contrast, published, scorecard, simulation
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.sampling.convergence import Convergence


def both_cases(stock):
    """Short chains: enough to see the contrast. The book checks convergence at full length."""
    return clyde.fit_many([(run, stock) for run in RUNS], engine="embedded", draft=False, draws=100)


def test_status_worked_by_hand():
    by_age = {"f_at_age": [0.1, 1.0, 0.6, 0.4], "numbers": [80, 20, 10, 10]}
    posterior = xr.Dataset(
        {name: ("age", values) for name, values in by_age.items()}, {"age": [1, 2, 3, 4]}
    ).expand_dims(year=[2000, 2001])
    posterior = posterior.assign(ssb=("year", [200, 50]), f_mean=("year", [0.2, 0.8]))
    weight = xr.ones_like(posterior.numbers)
    constants = xr.Dataset(
        {"stock_weight": weight, "maturity": weight * np.array([0.125, 1, 1, 1])}
    )
    fit = Fit(
        name="by hand",
        posterior=posterior.expand_dims(chain=[0], draw=[0]),
        constants=constants,
        convergence=Convergence(1, 999, 0, 1),
    )
    assert contrast.status(fit, 2001, 2000).to_dataframe().iloc[0].to_dict() == pytest.approx(
        {
            "ssb": 50,
            "ssb_over_baseline": 0.25,
            "f_mean": 0.8,
            "peak_age": 2,
            "oldest_over_peak": 0.4,
            "sheltered": 0.2,
        }
    )
    with pytest.raises(UserError, match="covers 2000 to 2001"):
        contrast.status(fit, 2001, 1992)


def test_the_regression_is_least_squares_on_the_years_that_both_have():
    efforts = published.efforts()
    noise = np.random.default_rng(0).normal(0, 0.02, 30)
    f = pd.Series(np.linspace(0.9, 0.1, 30) + noise, range(1990, 2020))
    terms, fitted = contrast.regress_on_effort(f, efforts)
    effort = efforts["EU"].loc[2003:2013]
    x, y = np.column_stack([effort, np.ones(11)]), f.loc[2003:2013]
    estimate, squares, *_ = np.linalg.lstsq(x, y)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares[0] / 8)
    assert terms.loc["EU", "estimate"].values == pytest.approx(estimate)
    assert terms.loc["EU", "standard_error"].values == pytest.approx(errors)
    assert fitted.count().to_dict() == {"Scottish": 17, "EU": 11}
    with pytest.raises(UserError, match="too few"):
        contrast.regress_on_effort(f.loc[:2002], efforts)


def test_a_flat_top_misreads_a_simulated_dome_that_the_free_case_recovers():
    stock, truth = simulation.simulate()
    fits = both_cases(stock)
    free, flat = ((fit.draws[["ssb", "f_mean"]] / truth).isel(year=-1) for fit in fits)
    for ratio in free.values():
        assert ratio.quantile(0.025) < 1 < ratio.quantile(0.975)
    assert flat.ssb.quantile(0.975) < 1 < flat.f_mean.quantile(0.025)
    assert all("simulated data" in fit.caveats for fit in fits)


def test_the_published_contrast_on_the_real_files(companion_data):
    fits = both_cases(published.real_stock())
    observed = fits[0].observed
    assert dict(observed.sizes) == {"year": 36, "age": 6, "survey": 5}
    assert fits[0].draws.misreported_year.values.tolist() == list(range(1996, 2006))
    assert contrast.last_catch_year(fits[0]) == 2017
    closing = fits[0].draws.sel(year=2018)  # a survey, but no catch
    assert closing.ssb.notnull().all() and closing.f_mean.isnull().all()
    free, flat = (contrast.status(fit, 2017, 1992).median() for fit in fits)
    assert free.peak_age == 3
    assert 2 / 3 < free.ssb_over_baseline < 3 / 2
    assert flat.f_mean > 3 * free.f_mean
    assert flat.ssb < free.ssb / 3


def test_without_the_real_files_the_scorecard_is_empty(monkeypatch):
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    assert published.real_stock() is None
    assert scorecard().empty


def test_a_peel_leaves_out_a_survey_that_it_cuts_to_three_years(companion_data):
    peels = published.peels(published.real_stock(), 2017)
    assert [peel.model.last_year for peel in peels] == [2016, 2015, 2014]
    left_out = ["UKSGFS-WIBTS-Q4" in peel.model.surveys_left_out for peel in peels]
    assert left_out == [False, False, True]
