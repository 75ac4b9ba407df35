import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from clyde import paths
from clyde.analysis import market_sampling as market
from clyde.errors import UserError

# A fish of 10 cm weighs 0.2 kg and one of 20 cm 1.6 kg; in quarter 2, twice that.
LENGTH_WEIGHT = pd.DataFrame({"quarter": [1, 2], "a": [0.1, 0.2], "b": 3, "gutted_to_live": 2})


def table(names, *rows):
    return pd.DataFrame(rows, columns=[*market.STRATUM, *names.split()])


LENGTHS = table("length number", (1, 1, "A", 10, 2), (1, 1, "A", 20, 1), (1, 2, "A", 10, 5))
LANDINGS = table("landed_kg", (1, 1, "A", 20), (1, 1, "B", 200), (1, 2, "A", 4), (1, 2, "B", 0))
OTOLITHS = table(
    "length age number", (1, 1, "A", 10, 1, 3), (1, 1, "A", 10, 2, 1), (1, 1, "A", 20, 2, 2)
)


def test_hand_worked_raising_with_a_borrowed_sample():
    assert_allclose(market.sampled_weight(LENGTHS, LENGTH_WEIGHT).sampled_kg, [2, 2])
    raised = market.raise_lengths(LENGTHS, LANDINGS, LENGTH_WEIGHT, donor="A")
    assert_allclose(raised.number, [20, 10, 200, 100, 10])
    assert set(raised.lengths_from) == {"A"}
    assert_allclose(market.sampled_weight(raised, LENGTH_WEIGHT).sampled_kg, [20, 200, 4])
    with pytest.raises(UserError, match="quarter 2"):
        market.sampled_weight(LENGTHS, LENGTH_WEIGHT[:1])


def test_a_length_without_otoliths_takes_the_nearest():
    key = market.age_length_key(OTOLITHS, [10, 12, 15, 99])
    assert_allclose(key, [[0.75, 0.25], [0.75, 0.25], [0.5, 0.5], [0, 1]])


def test_a_year_is_missing_only_if_a_quarter_with_landings_is():
    raised = market.raise_lengths(LENGTHS, LANDINGS, LENGTH_WEIGHT, donor="A")
    quarterly = market.numbers_at_age(raised, OTOLITHS, donor="A")
    assert_allclose(quarterly, [[15, 15], [150, 150]])
    assert_allclose(market.annual_numbers(quarterly, LANDINGS), [[np.nan] * 2, [150, 150]])


def test_keys_come_from_the_nearest_year_and_the_fleets_own_first():
    otoliths = table(
        "length age number", (1, 1, "B", 10, 1, 1), (2, 1, "A", 10, 2, 1), (2, 1, "B", 10, 3, 1)
    )
    raised = table("length number", (1, 1, "A", 10, 7), (1, 1, "B", 10, 8), (5, 1, "B", 10, 9))
    numbers = market.numbers_at_age(raised, otoliths, donor="A")
    assert_equal(numbers.values, [[0, 7, 0], [8, 0, 0], [0, 0, 9]])


def test_the_ages_of_simulated_landings_are_recovered():
    rng = np.random.default_rng(1)
    age = rng.choice([1, 2, 3], 100_000, p=[0.5, 0.35, 0.15])
    fish = pd.DataFrame({"age": age, "length": rng.normal(20 + 12 * age, 5).round()})
    fish = fish.assign(year=1, quarter=1, fleet="A", number=1)
    landings = table("landed_kg", (1, 1, "A", (0.2 * fish.length**3).sum() / 1000))
    measured = fish[:5000]
    aged = measured.groupby("length").head(25)  # stratified by length, as at market
    raised = market.raise_lengths(measured, landings, LENGTH_WEIGHT, donor="A")
    annual = market.annual_numbers(market.numbers_at_age(raised, aged, donor="A"), landings)
    assert_allclose(annual.iloc[0], np.bincount(age)[1:], rtol=0.1)


def test_the_substitution_rule_gives_the_papers_designations():
    printed = pd.read_csv(paths.data("clyde", "market_sampling", "quarterly_landings.csv"))
    sources = market.length_sources(printed, donor="Nephrops trawl")
    assert sources.fillna("").tolist() == printed.lengths_from.fillna("").tolist()
