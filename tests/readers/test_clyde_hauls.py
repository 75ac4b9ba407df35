"""The survey's yearly totals, against the records that they come from and the paper's index."""

import numpy as np
import pandas as pd
import pytest
from support import hauls

from clyde import paths

AGES = [f"age_{age}" for age in range(7)]


@pytest.fixture(scope="module")
def totals():
    return pd.read_csv(paths.data("clyde", "hauls", "totals.csv"), index_col=[0, 1, 2])


def test_the_fetched_records_give_the_totals(totals, companion_data):
    again = hauls.totals(companion_data)
    measured = {"swept_km2": 1e-4, "cod_kg": 1e-2}  # a copy that was rounded can move a last digit
    pd.testing.assert_frame_equal(
        again.drop(columns=[*measured]), totals.drop(columns=[*measured]), check_dtype=False
    )
    for column, digit in measured.items():
        np.testing.assert_allclose(again[column], totals[column], rtol=0, atol=1.01 * digit)


@pytest.mark.parametrize(("survey", "years"), [("Q1", 9), ("Q4", 7)])
def test_the_hauls_in_the_firth_give_the_papers_index(totals, stock, survey, years):
    printed = stock.until(2019).data.survey_total.sel(survey=f"{survey} part 2").dropna("year")
    firth = totals.loc[survey, "firth"].loc[printed.year.values]
    assert len(firth) == years
    np.testing.assert_allclose(100 * firth.cod / firth.hours, printed, rtol=0.004)


def test_the_hauls_in_the_firth_give_the_papers_ages(totals):
    printed = pd.read_csv(paths.data("clyde", "survey_at_age.csv"), index_col=["survey", "year"])
    firth = totals.xs("firth", level="place").dropna(subset=AGES).drop(("Q4", 2011))
    assert len(firth) == 15 and (firth[AGES].sum(axis=1) == firth.cod).all()
    shares = firth[AGES].div(firth.cod, axis=0)
    np.testing.assert_allclose(shares, printed.loc[firth.index].iloc[:, :7], atol=0.0051)
