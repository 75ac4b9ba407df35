import numpy as np
import pytest
from scipy.optimize import least_squares
from support.msy import aged_fit, with_draws

from clyde.analysis.recruitment import METHODS, beverton_holt, expected_recruits, pairs
from clyde.errors import UserError


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("first_age", "scale"), [(0, 1), (1, 1e5), (3, 1e-4)])
def test_a_known_curve_is_recovered_at_any_lag_and_scale(method, first_age, scale):
    fit = aged_fit(a=8, b=0.002, first_age=first_age, scale=scale)
    curve, data = beverton_holt(fit, method), pairs(fit)
    assert curve["a"].values == pytest.approx(8, rel=1e-6)
    assert curve["b"].values == pytest.approx(0.002 / scale, rel=1e-6)
    assert curve["r_squared"].values == pytest.approx(1)
    np.testing.assert_allclose(expected_recruits(curve, data["ssb"]), data["recruitment"], 1e-6)


def test_recruits_are_paired_with_the_year_they_were_spawned():
    fit = aged_fit(first_age=2)
    data = pairs(fit)
    assert data["year"].values.tolist() == list(range(2000, 2028))
    assert data["recruitment"][0, 0] == fit.draws["recruitment"].sel(year=2002)[0]


@pytest.mark.parametrize(("method", "scale"), [("log", np.log), ("raw", np.asarray)])
def test_noisy_fits_agree_with_a_general_optimiser(method, scale):
    fit = aged_fit(sigma=0.4)
    curve, data = beverton_holt(fit, method), pairs(fit)
    for draw, (s, r) in enumerate(zip(data["ssb"].values, data["recruitment"].values, strict=True)):
        best = least_squares(
            lambda p, s=s, r=r: scale(r) - scale(np.exp(p[0]) * s / (1 + np.exp(p[1]) * s)),
            np.log([8, 0.002]),
            xtol=1e-14,
            ftol=1e-14,
        )
        assert [curve["a"][draw], curve["b"][draw]] == pytest.approx(np.exp(best.x), rel=1e-4)
        total = np.sum((scale(r) - scale(r).mean()) ** 2)
        assert curve["r_squared"][draw] == pytest.approx(1 - 2 * best.cost / total)


def test_the_correction_turns_median_recruitment_into_the_mean():
    fit = aged_fit(a=8, b=0.002, sigma=0.6, draws=400)
    data = pairs(fit)

    def mean_ratio(method):
        return (
            data["recruitment"] / expected_recruits(beverton_holt(fit, method), data["ssb"])
        ).mean()

    assert mean_ratio("log_corrected") == pytest.approx(1, abs=0.025)
    assert mean_ratio("log") == pytest.approx(np.exp(0.6**2 / 2), abs=0.03)
    assert beverton_holt(fit)["sigma"].mean() == pytest.approx(0.6, abs=0.02)


def test_straight_and_flat_relations_are_recognised():
    fit = aged_fit()
    ssb = fit.draws["ssb"].values
    straight = beverton_holt(with_draws(fit, recruitment=ssb**1.2))
    flat = beverton_holt(with_draws(fit, recruitment=ssb**-0.2))
    assert (straight["b"] == 0).all() and not straight["flat"].any()
    assert flat["flat"].all()


def test_bad_requests_say_why():
    with pytest.raises(UserError, match="Did you mean 'log_corrected'"):
        beverton_holt(aged_fit(), "log-corrected")
    with pytest.raises(UserError, match="has 2 year classes"):
        beverton_holt(aged_fit(years=4, first_age=2))
