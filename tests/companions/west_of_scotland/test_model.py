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

from clyde.companions.west_of_scotland.model import WestOfScotland
from clyde.errors import UserError

# Tight enough for random points to feel every limit.
LIMITS = {"log_numbers_prior": (3.8, 7.4), "first_f_limit": 0.6, "first_selectivity_limit": 1.5}


def paper_parameters(raw, walking):
    """The parameters of Tables 2 and 5, each on the scale on which its density is written."""
    log_n, log_f = raw["log_numbers"], np.log(raw["f_at_age"][:, :, 2])
    log_s = np.log(raw["f_at_age"][:, :, walking]) - log_f[:, :, None]
    return {
        "log_recruits": log_n[:, :, 0],
        "log_initial": log_n[:, 0, 1:],
        "f_first": np.exp(log_f[:, :1]),
        "log_f": log_f[:, 1:],
        "s_first": np.exp(log_s[:, :1]),
        "log_s": log_s[:, 1:],
        "log_q": raw["series_log_q"],
        "sigma_f": raw["sigma_f"],
        "sigma_s": raw["sigma_selectivity"],
        "sigma_c": raw["catch_at_age_sd"],
        "sigma_i": raw["series_sd"],
        "p": raw.get("reported", np.empty((len(log_f), 0))),
    }


def tables_two_to_four(stock, x, walking):
    """The log density of the walks, and the log likelihood. Every other prior is flat."""
    data = stock.data.isel(fleet=0)
    log_f = np.concatenate([np.log(x["f_first"]), x["log_f"]])
    log_s = np.zeros((8, 5))
    log_s[:, walking] = np.concatenate([np.log(x["s_first"]), x["log_s"]])
    f = np.exp(log_f[:, None] + log_s)
    z = f + data.natural_mortality.values
    n = project_numbers(np.exp(x["log_recruits"]), np.exp(x["log_initial"]), z, stock.plus_group)
    p = np.ones(8)
    p[1 : 1 + len(x["p"])] = x["p"]
    catch = p[:, None] * f / z * n * (1 - np.exp(-z))
    likelihood = normal(log_positive(data.landings_at_age.values), np.log(catch), x["sigma_c"])
    series = [(0, age) for age in range(5)] + [(1, age) for age in range(3)]
    for (k, a), log_q, sigma in zip(series, x["log_q"], x["sigma_i"], strict=True):
        u = np.exp(log_q) * n[:, a] * np.exp(-[0.2, 0.8][k] * z[:, a])
        likelihood += normal(log_positive(data.survey_at_age.values[:, k, a]), np.log(u), sigma)
    walks = normal(np.diff(log_f), 0, x["sigma_f"])
    return walks + normal(np.diff(log_s[:, walking], axis=0), 0, x["sigma_s"]), likelihood


@pytest.mark.parametrize(
    ("settings", "plus_group", "walking"),
    [
        ({"misreported_years": (2002, 2004)}, False, [0, 1, 3, 4]),
        ({"flat_topped": True}, True, [0, 1]),
    ],
)
def test_log_density_is_the_papers_times_a_numerical_jacobian(settings, plus_group, walking):
    stock = small_stock(plus_group)
    program = Program(WestOfScotland(reference_age=2, **settings, **LIMITS), stock)
    size, step = program.start.size, 1e-5
    points = program.start + np.random.default_rng(3).normal(0, 0.3, (4, size))
    draws, gaps = program.derived(points), []
    for i, point in enumerate(points):
        nearby = point + step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        paper = paper_parameters(program.raw(nearby), walking)
        flat = np.hstack([values.reshape(len(nearby), -1) for values in paper.values()])
        jacobian = np.linalg.slogdet((flat[1 : size + 1] - flat[size + 1 :]) / (2 * step))[1]
        x = {name: values[0] for name, values in paper.items()}
        walks, likelihood = tables_two_to_four(stock, x, walking)
        gaps.append(program.log_density(point) - walks - likelihood - jacobian)
        seen = observation_density(program.prepared.observed, draws.isel(sample=i))
        assert seen == pytest.approx(likelihood)
    assert np.ptp(gaps) < 1e-4


def test_far_points_reach_the_limits_of_table_five_and_stay_inside_them():
    model = WestOfScotland(reference_age=2, misreported_years=(2002, 2004), **LIMITS)
    program = Program(model, small_stock())
    points = program.start + np.random.default_rng(4).normal(0, 0.7, (60, program.start.size))
    x = paper_parameters(program.raw(points), [0, 1, 3, 4])
    for name, limit in (("f_first", 0.6), ("s_first", 1.5), ("p", 1), ("log_recruits", 7.4)):
        assert 0.97 * limit < x[name].max() <= limit
    assert 3.8 <= x["log_initial"].min() < 3.9
    assert 0 < x["sigma_s"].min() < 0.01


def test_default_priors_follow_the_size_of_the_stock():
    stock = small_stock()
    scaled = stock.with_data(
        landings=stock.data.landings * np.exp(15),
        landings_at_age=stock.data.landings_at_age * np.exp(15),
    )
    small, large = (WestOfScotland().prepare(each).data for each in (stock, scaled))
    assert np.subtract(large["log_numbers_prior"], small["log_numbers_prior"]).tolist() == [15, 15]
    assert np.subtract(large["log_q_prior"], small["log_q_prior"]).tolist() == [-15, -15]
    assert small["P"] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reference_age": 7}, "reference_age is 7, but must be an age from 0 to 4"),
        ({"reference_age": 0, "flat_topped": True}, "above the youngest age"),
        ({"misreported_years": (1990, 2020)}, "leave some years fully reported"),
        ({"misreported_years": (2005, 2002)}, "first year and then the last"),
        ({"log_numbers_prior": (12, 20)}, "log_numbers_prior is .* the data suggest"),
        ({"process_sd_limit": 0}, "process_sd_limit must be a number above zero"),
        ({"surveys_left_out": ("Sprng",)}, "Did you mean 'Spring'"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(UserError, match=message):
        WestOfScotland(**settings).prepare(small_stock())


def test_the_fit_starts_with_the_first_catch_at_age(stock):
    assert WestOfScotland().prepare(stock).coords["year"][0] == 2002
