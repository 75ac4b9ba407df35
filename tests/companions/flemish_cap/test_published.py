import numpy as np
import pandas as pd
import pytest

import clyde
from clyde import paths
from clyde.companions.flemish_cap import advice, published


@pytest.fixture(scope="module")
def fit():
    return clyde.fit(published.as_published(), engine="embedded", draft=False)


def test_the_transcribed_tables_agree_with_each_other():
    data = clyde.load_stock("flemish_cap").until(2020).data.squeeze()
    totals = pd.read_csv(paths.data("published", "flemish_cap_survey_totals.csv"))["total"]
    assert np.abs(data.survey_at_age.sum("age").values - totals).max() <= 3
    products = (data.landings_at_age * data.landings_weight).sum("age", min_count=1)
    ratio = (products / data.landings).dropna("year")
    assert ratio.size == 29
    assert abs(ratio - 1).max() < 0.1


def test_the_fit_converges(fit):
    assert fit.convergence.converged
    assert fit.convergence.divergences < 0.001 * fit.convergence.draws


def test_ssb_and_biomass_are_within_5_percent_of_table_7_in_every_year(fit):
    gaps = published.differences(fit).sel(quantity=["ssb", "biomass"])
    assert gaps.count() == 2 * 33
    assert abs(gaps).max() <= 0.05


def test_the_limits_are_within_5_percent_and_every_scenario_is_scored(fit):
    card = published.scorecard(fit)
    assert card.reproduced["b_lim"] == pytest.approx(15408, rel=0.05)
    assert card.reproduced["f_lim"] == pytest.approx(0.196, rel=0.05)
    assert {f"Table {n}" for n in range(12, 27, 2)} <= set(card.source)
    assert (card.explanation[card.verdict == "differs"] != "").all()


def test_projected_medians_are_within_5_percent(fit):
    points = advice.limits(fit, published.B_LIM_YEAR)
    future = advice.project(fit, points, published.INTERIM_CATCH, published.CATCHES)
    columns = ["biomass", "ssb", "catch", "mature"]
    ours, theirs = advice.risks(future, points)[columns], published.projections()[columns]
    pd.testing.assert_frame_equal(ours, theirs, rtol=0.05, check_dtype=False)
