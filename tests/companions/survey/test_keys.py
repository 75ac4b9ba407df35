import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support.survey import CA, HH, HL, fish_table, saved

from clyde.companions.growth import simulation
from clyde.companions.growth.curves import length_at_age
from clyde.companions.survey import TooFewFish, keys, length_weight, read_datras, survey_index
from clyde.companions.survey.logistic import logistic
from clyde.errors import UserError

CLYDE = ["39E4", "39E5", "40E4", "40E5"]


@pytest.fixture(scope="module")
def season():
    """Three normal ages in known proportions, with eight fish aged in each class."""
    random = np.random.default_rng(4)
    age = random.choice([1, 2, 3], 6000, p=[0.6, 0.3, 0.1])
    length = np.floor(random.normal(np.array([0, 18, 27, 34])[age], 1.5 + age / 2))
    return simulation.stratified(fish_table(age=age, length=length, species="x", rectangle=""), 8)


def test_logistic_agrees_with_statsmodels_for_each_data_set():
    from statsmodels.genmod import families, generalized_linear_model

    design = np.column_stack([np.ones(9), np.linspace(-2, 2, 9)])
    successes = np.random.default_rng(1).binomial(20, np.linspace(0.1, 0.8, 9), (3, 9))
    ours = logistic(design, successes, np.full(9, 20.0)).coefficients
    for row, found in zip(successes, ours, strict=True):
        counts = np.column_stack([row, 20 - row])
        glm = generalized_linear_model.GLM(counts, design, families.Binomial())
        np.testing.assert_allclose(found, glm.fit().params, atol=1e-4)


@pytest.mark.parametrize("method", keys.METHODS)
def test_keys_recover_the_proportions(season, method):
    numbers, reasons = keys.numbers_at_age_and_length(season, method)
    assert not reasons
    np.testing.assert_allclose(
        numbers.groupby("age")["number"].sum() / 6000, [0.6, 0.3, 0.1], atol=0.02
    )


def test_a_key_corrects_mean_length_without_adding_fish(season):
    sample = keys.as_sample(keys.numbers_at_age_and_length(season)[0], season.fish)
    ages = length_at_age(sample, by="year")
    np.testing.assert_allclose(ages["fish"], season.fish.groupby("age").size())
    np.testing.assert_allclose(ages["mean"], [18, 27, 34], atol=0.6)


def test_mixture_minimises_the_thesis_deviance(season):
    measured = season.lengths.set_index("length")["number"]
    aged = pd.crosstab(season.fish["length"], season.fish["age"]).to_numpy()
    edge = measured.index.to_numpy()[:, None]

    def deviance(x):  # equation 2.6, less its constant
        normal = stats.norm(x[2:5], x[5:])
        joint = [x[0], x[1], 1 - x[0] - x[1]] * (normal.cdf(edge + 1) - normal.cdf(edge)) + 1e-300
        length = joint.sum(axis=1)
        return -measured @ np.log(length) - (aged * np.log(joint / length[:, None])).sum()

    truth = [0.6, 0.3, 18, 27, 34, 2, 2.5, 3]
    best = optimize.minimize(deviance, truth, bounds=[(0.95 * x, 1.05 * x) for x in truth]).x
    ours = keys.mixture_components(season.fish, season.lengths).to_numpy().T.ravel()
    np.testing.assert_allclose(np.delete(ours, 2), best, rtol=0.005)


@pytest.mark.parametrize("method", keys.METHODS.values())
def test_separated_ages_a_single_age_and_too_few(method):
    fish = fish_table(length=[10.0, 11, 12, 40, 42], age=[0, 0, 0, 2, 2], number=3.0)
    np.testing.assert_allclose(method(fish, fish).loc[[10, 42]], np.eye(2), atol=1e-3)
    assert (method(fish.assign(age=1), fish)[1] == 1).all()
    with pytest.raises(TooFewFish, match="5 fish were aged"):
        method(fish.assign(number=1), fish)


def test_length_weight_recovers_an_exact_curve():
    length = np.arange(10.0, 40)
    fish = fish_table(length=length, weight=0.01 * (length + 0.5) ** 3)
    assert length_weight(fish) == pytest.approx((0.01, 3))


def test_index_by_hand(tmp_path):
    index = survey_index(read_datras(saved(tmp_path)), "cod", CLYDE, quarter=1, hours=100).loc[2020]
    # An hour's catch: 12 of 20 cm and 4 of 40 cm; 6 of 40 cm; none. Of 40 cm, 3 in 4 are age 2.
    assert (index["hauls"], index["total"]) == (3, pytest.approx(100 * 22 / 3))
    assert index[[0, 1, 2, 3]].tolist() == pytest.approx([0, 12 / 22, 7.5 / 22, 2.5 / 22])
    assert np.isnan(index["biomass"]) and "2 fish were weighed" in index["reason"]


def test_index_borrows_the_survey_key_for_lengths_not_aged_in_the_area(tmp_path):
    elsewhere = CA.replace("39E4,1,20", "42E1,1,20")
    survey = read_datras(saved(tmp_path, HH + HL + elsewhere))
    index = survey_index(survey, "cod", CLYDE, quarter=1).loc[2020]
    assert index[[1, 2, 3]].tolist() == pytest.approx([12 / 22, 7.5 / 22, 2.5 / 22], abs=1e-3)


def test_index_tells_no_fish_from_no_ages_and_no_hauls(tmp_path):
    survey = read_datras(saved(tmp_path, HH + HL))
    unaged = survey_index(survey, "cod", CLYDE, quarter=1).loc[2020]
    assert unaged["total"] > 0 and "0 fish were aged" in unaged["reason"]
    empty = survey_index(survey, "cod", ["40E4"], quarter=1).loc[2020]
    assert (empty["total"], empty["biomass"]) == (0, 0)
    with pytest.raises(UserError, match="no valid haul in 40E5"):
        survey_index(survey, "cod", ["40E5"], quarter=1)
