"""The paper prints many numbers twice over, which checks their transcription."""

import numpy as np
import pandas as pd
import pytest

from clyde import paths
from clyde.stock import lorenzen_mortality


@pytest.fixture(scope="module")
def data(stock):
    return stock.until(2019).data


def table(*parts):
    return pd.read_csv(paths.data(*parts), dtype={"rectangle": str})


def test_numbers_landed_give_the_printed_proportions(data):
    printed = table("published", "clyde_landings_proportions.csv").set_index(["year", "fleet"])
    shares = (data.landings_at_age / data.landings_at_age.sum("age")).to_series().unstack()
    assert len(printed) == data.landings_at_age.notnull().any("age").sum() == 42
    np.testing.assert_allclose(shares.loc[printed.index, :7], printed, atol=0.006)


def test_quarterly_landings_add_up_to_the_yearly_ones(data):
    quarters = table("clyde", "market_sampling", "quarterly_landings.csv")
    yearly = quarters.groupby(["year", "fleet"]).landed_kg.sum() / 1000
    assert len(quarters) == 24 * 4 * 2
    np.testing.assert_allclose(yearly, data.landings.to_series()[yearly.index], atol=0.00601)


def test_mean_landings_agree_by_gear_rectangle_and_quarter(data):
    mean_kg = 1000 * float(data.landings.sel(year=slice(1985, 2008)).sum()) / 96
    for name in ("landings_by_gear.csv", "landings_by_rectangle.csv"):
        total = table("clyde", "market_sampling", name).landed_kg.sum()
        assert total == pytest.approx(109146.0, abs=0.2)  # the printed total
        assert total == pytest.approx(mean_kg, abs=0.5)


def test_sampling_effort_adds_up_to_the_printed_totals():
    effort = table("clyde", "market_sampling", "sampling_effort.csv")
    assert effort.trips.sum() == pytest.approx(23.06, abs=0.02)
    assert effort.fish_aged.sum() == pytest.approx(481.07, abs=0.02)


@pytest.mark.parametrize("name", ["survey_at_age.csv", "discards_at_age.csv"])
def test_proportions_add_up_to_one_or_are_empty_hauls(name):
    sums = table("clyde", name).query("year <= 2019").iloc[:, 2:].sum(axis=1)
    assert ((sums == 0) | (abs(sums - 1) < 0.0101)).all()


def test_natural_mortality_is_lorenzens(data):
    first = data.isel(year=0).sel(age=slice(0, 6))
    np.testing.assert_allclose(
        lorenzen_mortality(first.stock_weight).round(2), first.natural_mortality
    )


def test_missing_and_zero_stay_distinct(data):
    q4 = data.survey_total.sel(survey="Q4 part 1")
    assert q4.year[q4 == 0].values.tolist() == [1985, 1997, 2001, 2003, 2004, 2005]
    assert q4.sel(year=1986).isnull()
    assert data.discards.sel(year=slice(1985, 1989)).isnull().all()
    assert (data.landings.sel(year=slice(2009, None)) == 0).all()


def test_surveys_split_at_the_change_of_design(data):
    q1 = data.survey_total.sel(year=[2010, 2011], survey=["Q1 part 1", "Q1 part 2"])
    np.testing.assert_equal(q1.values, [[200, np.nan], [np.nan, 467]])
    np.testing.assert_allclose(data.survey_at_age.sum("age"), data.survey_total.fillna(0))


def test_every_file_has_its_origin_stated():
    folder = paths.data("clyde")
    readme = (folder / "README.md").read_text(encoding="utf-8")
    for path in folder.rglob("*.csv"):
        assert f"`{path.relative_to(folder).as_posix()}`" in readme
