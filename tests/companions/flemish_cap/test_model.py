import numpy as np
import pytest
from support.cod import (
    Program,
    log_positive,
    normal,
    observation_density,
    project_numbers,
    small_stock,
)

import clyde
from clyde.companions.flemish_cap.model import FlemishCap
from clyde.errors import UserError


@pytest.fixture(scope="module")
def flemish_cap():
    return clyde.load_stock("flemish_cap")


def sd(cv):
    return np.sqrt(np.log(1 + cv**2))


def annex_one(stock, p, prior_follows_m):
    """The log prior and log likelihood of Annex I, written from the report with its settings."""
    data = stock.data.isel(fleet=0, survey=0)
    median_m = np.array([1.26, 0.65, 0.44, 0.35, 0.30, 0.27, 0.24, 0.24])
    median_f = np.array([0.0001, 0.1, 0.5, 0.7, 0.7, 0.7, 0.7, 0.7])
    m, log_f, rho = p["natural_mortality"], p["log_f"], p["rho_f"]
    r = np.ones((len(log_f), 8))
    r[:, [1, 2, 3, 5, 6]] = np.exp(p["log_selectivity"])
    r[:, 0], r[:, 7] = 0, r[:, 6]
    f = np.exp(log_f)[:, None] * r
    z = f + m
    n = project_numbers(np.exp(p["log_recruitment"]), np.exp(p["log_initial_numbers"]), z, True)

    z0 = (m if prior_follows_m else median_m) + median_f
    initial = np.array([45000 * np.exp(-z0[:a].sum()) for a in range(1, 8)])
    initial[-1] /= 1 - np.exp(-z0[7])
    lag = np.abs(np.subtract.outer(*[np.arange(len(log_f))] * 2))
    covariance, deviation = sd(4) ** 2 * rho**lag, log_f - np.log(0.2)
    prior = (
        normal(p["log_recruitment"], np.log(45000), sd(10))
        + normal(p["log_initial_numbers"], np.log(initial), sd(10))
        - (deviation @ np.linalg.solve(covariance, deviation) + np.linalg.slogdet(covariance)[1])
        / 2
        + normal(p["log_selectivity"][0], np.log([0.3, 0.6, 0.9, 1, 1]), sd(4))
        + normal(np.diff(p["log_selectivity"], axis=0), 0, sd(0.2))
        + normal(p["log_q"], 0, np.sqrt(5))
        + normal(p["exponent"], 1, 0.5)
        + normal(np.log(m), np.log(median_m), sd(0.15))
        - np.log(m).sum()
    )

    catch = n * f / z * (1 - np.exp(-z))
    tonnes = (catch * data.landings_weight.values[:, :8]).sum(axis=1)
    index = data.survey_at_age.values
    index = np.column_stack([index[:, :7], index[:, 7:].sum(axis=1)])
    mean_n = n * (np.exp(-0.50 * z) - np.exp(-0.58 * z)) / (0.08 * z)
    power = np.concatenate([p["exponent"], np.ones(7)])
    expected = np.exp(p["log_q"])[[0, 1, 2, 3, 3, 3, 3, 3]] * mean_n**power
    likelihood = (
        normal(np.log(data.landings.values), np.log(tonnes), sd(0.077))
        + normal(log_positive(data.landings_at_age.values[:, 1:8]), np.log(catch[:, 1:]), sd(0.2))
        + normal(log_positive(index), np.log(expected), sd(0.3))
    )
    return prior, likelihood


@pytest.mark.parametrize("prior_follows_m", [True, False])
def test_log_density_agrees_with_numpy(flemish_cap, prior_follows_m):
    program = Program(FlemishCap(initial_prior_follows_m=prior_follows_m), flemish_cap)
    points = program.start + np.random.default_rng(1).normal(0, 0.3, (4, program.start.size))
    raw, draws = program.raw(points), program.derived(points)
    gaps = []
    for i, point in enumerate(points):
        p = {name: values[i] for name, values in raw.items()}
        prior, likelihood = annex_one(flemish_cap, p, prior_follows_m)
        # dM/du is proportional to 1 - exp(-5 M / median M); rho is sampled as a logit.
        relative_m = p["natural_mortality"] / program.prepared.data["median_m"]
        jacobian = np.log(1 - np.exp(-5 * relative_m)).sum() + np.log(p["rho_f"] * (1 - p["rho_f"]))
        gaps.append(program.log_density(point) - prior - likelihood - jacobian)
        seen = observation_density(program.prepared.observed, draws.isel(sample=i))
        assert seen == pytest.approx(likelihood)
    assert np.ptp(gaps) < 1e-6


def test_another_stock_needs_no_settings_and_its_fit_describes_the_likelihood():
    """Two surveys, an age 0, and no exponent: move only what has a known prior."""
    program = Program(FlemishCap(), small_stock())
    points = np.tile(program.start, (2, 1))
    points[1, :8] += np.random.default_rng(2).normal(0, 0.5, 8)  # log recruitment
    draws, prior = program.derived(points), program.prepared.priors["log_recruitment"]
    ours = [
        observation_density(program.prepared.observed, draws.isel(sample=i))
        + normal(points[i, :8], prior.a, prior.b)
        for i in range(2)
    ]
    assert np.diff([program.log_density(p) for p in points]) == pytest.approx(np.diff(ours))
    assert draws.q_group.values.tolist() == [
        *(f"Autumn, age {age}" for age in "012"),
        *(f"Spring, age {age}" for age in ("0", "1", "2", "3+")),
    ]


def test_default_priors_follow_the_size_of_the_stock_and_the_units_of_its_surveys():
    stock = small_stock()
    scaled = stock.with_data(
        landings=stock.data.landings * 1000,
        landings_at_age=stock.data.landings_at_age * 1000,
    )
    small, large = (FlemishCap().prepare(each).data for each in (stock, scaled))
    assert large["median_recruitment"] == pytest.approx(1000 * small["median_recruitment"])
    assert large["mean_log_q"] == pytest.approx(small["mean_log_q"] - np.log(1000))


def test_years_without_catch_at_age_keep_their_total(flemish_cap):
    observed = FlemishCap().resolved(flemish_cap).prepare(flemish_cap).observed
    unsampled = observed.catch_at_age.isnull().all("age")
    assert observed.year[unsampled].values.tolist() == [2002, 2003, 2004, 2005]
    assert observed.catch.notnull().all()
    assert observed.catch_at_age.sel(age=1).isnull().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cv_m": 0}, "cv_m must be above zero"),
        ({"median_initial_f": (0.1, 0.2)}, "one for each age from 0 to 4"),
        ({"reference_age": 4}, "reference_age is 4, but must be an age from 0 to 3"),
        ({"density_dependent_ages": (9,)}, "density_dependent_ages is 9"),
        ({"first_fished_age": 4}, "above the reference age"),
        ({"survey_duration": 0}, "survey_duration"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(UserError, match=message):
        FlemishCap(**settings).prepare(small_stock())


def test_a_plus_group_is_required():
    with pytest.raises(UserError, match="plus_group = true"):
        FlemishCap().prepare(small_stock(plus_group=False))


def test_the_fit_ends_with_the_last_catch_and_says_so():
    stock = small_stock()
    landings = stock.data.landings.where(stock.data.year < 2008)
    prepared = FlemishCap().prepare(stock.with_data(landings=landings))
    assert prepared.coords["year"][-1] == 2007
    assert prepared.caveats == ("surveys after 2007 left out",)
