import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, special, stats
from support.survey import fish_table

from clyde.companions.growth import (
    assumptions,
    curves,
    herring,
    maturation,
    scorecard,
    simulation,
    trends,
    west_coast,
)
from clyde.companions.survey import TooFewFish

SEED = 3  # not the chapter's


@pytest.fixture(scope="module")
def truth():
    return simulation.cohorts(SEED)


@pytest.fixture(scope="module")
def sample():
    return simulation.fish(seed=SEED)


def test_maximum_likelihood_agrees_with_a_general_fitter(sample):
    ages = curves.length_at_age(sample).query("cohort == 2005")
    error = np.sqrt(ages["squares"] / (ages["fish"] - 1) / ages["fish"])
    best, covariance = optimize.curve_fit(
        curves.von_bertalanffy, ages["age"], ages["mean"], (45, 0.4, 0), error, absolute_sigma=True
    )
    squares = (((curves.von_bertalanffy(ages["age"], *best) - ages["mean"]) / error) ** 2).sum()
    ours = curves.fit_curve(ages)
    assert [ours["l_inf"], ours["k"], ours["t0"]] == pytest.approx(best, rel=1e-3)
    sd = np.sqrt(np.diag(covariance)[:2] * max(1, squares / 2))
    assert [ours["l_inf_sd"], ours["k_sd"]] == pytest.approx(sd, rel=1e-2)


@pytest.mark.parametrize(
    ("lengths", "number", "reason"),
    [([10, 20, 31], 9, "level off"), ([30, 20, 15], 9, "not rise"), ([10, 20, 25], 2, "needs 3")],
)
def test_no_curve_gives_a_reason(lengths, number, reason):
    fish = fish_table(year=[1, 2, 3], age=[1, 2, 3], length=lengths, number=number)
    found = curves.maximum_likelihood(fish).loc[0]
    assert np.isnan(found["l_inf"]) and reason in found["reason"]


def test_both_methods_recover_growth_and_its_causes(sample, truth):
    bayes, fit = curves.bayesian(sample, west_coast.priors("whiting"), simulated=True)
    assert fit.caveats == ("simulated data",)
    assert "needs 3" in bayes["reason"].iloc[0] and np.isnan(bayes["l_inf"].iloc[0])
    for table in (bayes, curves.maximum_likelihood(sample)):
        for value in ("l_inf", "k"):
            assert simulation.coverage(table, value, truth[value]).mean() > 0.8
    found = trends.regress(bayes, "l_inf", truth["strength"], truth["temperature"])
    for term, effect in simulation.EFFECTS.items():
        assert found.loc[term, "estimate"] == pytest.approx(effect, rel=0.35)


def test_stan_posterior_matches_importance_sampling_of_the_thesis_model():
    """Few fish, so that the priors and the Jacobian of the reparameterisation both matter."""
    random = np.random.default_rng(1)
    age = np.repeat([1, 2, 3], 5)
    length = np.floor(random.normal(curves.von_bertalanffy(age, 45, 0.35, -0.6), 5))
    model = west_coast.priors("whiting")
    table, _ = curves.bayesian(fish_table(year=2000 + age, age=age, length=length), model)

    size = (200_000, 1)
    prior = [random.gamma(15.3, 1 / 0.33, size), random.gamma(3.2, 1 / 9.2, size)]
    prior.append(random.normal(-0.98, 1.08, size))
    squares = ((length + 0.5 - curves.von_bertalanffy(age, *prior)) ** 2).sum(axis=1)
    weight = special.softmax(-(len(age) - 1) / 2 * np.log(squares))  # sigma integrated out
    for name, draws in zip(("l_inf", "k", "t0"), prior, strict=True):
        mean = weight @ draws[:, 0]
        sd = np.sqrt(weight @ (draws[:, 0] - mean) ** 2)
        assert table.loc[2000, name] == pytest.approx(mean, abs=0.12 * sd)
        assert table.loc[2000, f"{name}_sd"] == pytest.approx(sd, rel=0.15)


def test_length_trend_is_the_slope_through_every_fish(sample):
    two = sample[sample["age"] == 2]
    found = trends.length_trends(sample).loc[2]
    assert found["estimate"] == pytest.approx(stats.linregress(two["year"], two["length"]).slope)
    short = trends.length_trends(two[two["year"] < 2004]).loc[2]
    assert np.isnan(short["estimate"]) and "in 3 of the years" in short["reason"]


def test_covariates_by_hand():
    index = pd.DataFrame(
        {"year": [1, 2, 3, 4, 3], "age": [1, 2, 3, 4, 1], "index": [40, 20, 10, 0, 9]}
    )
    assert trends.year_class_strength(index).to_dict() == pytest.approx({0: 80})
    early = trends.early_mean(pd.Series({1: 1.0, 2: 2, 3: 6, 5: 1}))
    assert early.dropna().to_dict() == {1: 3}


def test_regression_keeps_only_what_helps():
    random = np.random.default_rng(2)
    strength, heat = (pd.Series(random.normal(size=40)) for _ in range(2))
    table = pd.DataFrame({"k": strength * heat + random.normal(0, 0.1, 40), "k_sd": 0.1})
    found = trends.regress(table, "k", strength, heat)
    assert found["estimate"].iloc[-1] == pytest.approx(1, abs=0.05)
    assert trends.regress(table.assign(k=[1, -1, -1, 1] * 10), "k").empty
    assert trends.difference(table + [2, 0], table, "k")["estimate"] == pytest.approx(2)
    with pytest.raises(TooFewFish, match="cohorts with estimates: 4"):
        trends.cohort_trend(table.head(4), "k")


def test_midpoints_solve_barots_equation():
    def ogive(age, length):
        return special.expit(-7 + 0.25 * length + 0.5 * age)

    rows = [
        (2000 + age, age, length, mature, 1e6 * abs(1 - mature - ogive(age, length + 0.5)))
        for age in (1, 2)
        for length in range(10 + 4 * age, 31 + 4 * age)
        for mature in (0, 1)
    ]
    columns = pd.DataFrame(rows, columns=["year", "age", "length", "mature", "number"])
    found = maturation.reaction_norms(fish_table(**columns), replicates=20)["lp50"]
    second = optimize.brentq(lambda x: (1 - ogive(2, x)) / (1 - ogive(1, x - 4)) - 0.5, 10, 60)
    assert found.tolist() == pytest.approx([26, second], abs=0.01)


def test_reaction_norms_are_recovered(sample, truth):
    norms = maturation.reaction_norms(sample, replicates=200)
    for age in (1, 2):
        assert simulation.coverage(norms.loc[age], "lp50", truth[f"lp50_{age}"]).mean() > 0.8
        slope = trends.cohort_trend(norms.loc[age], "lp50")["estimate"]
        assert slope == pytest.approx(simulation.LP50_TREND, abs=0.05)


def test_too_few_for_maturity_gives_a_reason(sample):
    few = sample.query("year <= 2003 and (age == 1 or mature == 1)")
    older = maturation.reaction_norms(few, replicates=20).loc[2]
    assert older["lp50"].isna().all() and older["reason"].str.startswith("0 immature").all()
    with pytest.raises(TooFewFish, match="0 immature"):
        maturation.reaction_norms(few[few["mature"] == 1])

    one_year = maturation.reaction_norms(sample[sample["year"] == 2005], replicates=20).loc[2]
    assert one_year["lp50"].isna().all() and one_year["reason"].str.contains("earlier").any()

    fish = fish_table(age=[1, 1, 2], mature=[0, 1, 1], number=[15, 5, 9])
    found = maturation.proportion_mature(fish)
    wilson = stats.binomtest(5, 20).proportion_ci(method="wilson")
    assert found.loc[1, ["mature", "lower", "upper"]].tolist() == pytest.approx(
        [0.25, *wilson], 1e-3
    )
    assert np.isnan(found.loc[2, "mature"]) and "9 fish" in found.loc[2, "reason"]


def test_herring_stages_by_hand():
    cases = [
        (1, "eight", "4", "spring"),
        (1, "eight", "2", "autumn"),
        (3, "eight", "4", "autumn"),
        (3, "eight", "8", "spring"),
        (1, "ibts", "63", "spring"),
        (1, "ibts", "4", "autumn"),
        (1, "ibts", "2", "the regression needs"),
        (4, "ibts", "4", "quarters 1 and 3"),
    ]
    quarter, scale, stage, expected = zip(*cases, strict=True)
    found = herring.assign_spawners(
        fish_table(quarter=quarter, scale=scale, stage=stage, age=3.0, length=25.0)
    )
    for outcome, wanted in zip(found["spawner"].fillna(found["reason"]), expected, strict=True):
        assert wanted in outcome


def test_herring_races_are_recovered_and_one_race_is_not_split():
    fish = simulation.herring(seed=SEED)
    found = herring.assign_spawners(fish)
    right = (found["spawner"] == found["race"]).groupby(found["basis"]).mean()
    assert right["stage"] == 1 and right["length"] > 0.9 and right["regression"] > 0.8
    assert "length" not in set(herring.assign_spawners(fish[fish["race"] == "autumn"])["basis"])


def test_ssb_ratio_by_hand():
    class Fit:
        constants = xr.Dataset(
            {"maturity": ("age", [0, 0.5, 1]), "stock_weight": ("age", [1, 2, 4])}
        )
        constants = constants.assign_coords(age=[1, 2, 3])
        draws = xr.Dataset({"numbers": ("age", [100, 10, 5])}, {"age": [1, 2, 3]})

    assert assumptions.ssb_ratio(Fit, pd.Series({2: 1.0})) == pytest.approx(40 / 30)


def test_scorecard_is_empty_without_the_survey(monkeypatch):
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    card = scorecard()
    assert card.empty and "verdict" in card


def test_scottish_fish_against_the_thesis(companion_data, stock):
    fish = west_coast.scottish_fish()
    lengths, mature = west_coast.length_trends(fish), west_coast.maturity(fish)
    assert (lengths.query("region == 'Clyde' and species != 'cod' and age < 4")["upper"] < 0).all()
    assert (mature["estimate"] - mature["published"]).drop("cod").abs().max() < 5
    card = west_coast.judge([(lengths, "Length trend", "2.3", "cm a year")])
    np.testing.assert_allclose(card["lower"], lengths["lower"].dropna())

    cod = fish.query("species == 'cod' and region == 'Clyde'")
    check = assumptions.by_age(cod, stock, (1000, 0)).loc[2]
    assert (check["weight"], check["assumed_maturity"]) == pytest.approx((1, 0.52))
