"""The model finds a known recruitment curve, drift, immigration and loss in a simulated stock."""

import numpy as np
import pytest
import xarray as xr

import clyde
from clyde import runs

TRUTH = {"log_a": np.log(8.0), "log_k": np.log(600.0), "sigma_r": 0.3, "q_drift": 0.6}


def simulated(rng, immigration=0, loss=0, peak=2.2):
    """Thirty years in which fishing drives the stock down the curve and then lets it back."""
    years, ages = np.arange(1991, 2021), np.arange(1, 5)
    weight, maturity, m = np.array([0.3, 0.9, 1.8, 2.8]), np.array([0, 0.5, 1, 1]), 0.3
    selectivity = 1 / (1 + np.exp(-2.197 * (ages - 1.3)))
    f = np.interp(years, [1991, 1996, 2008, 2012, 2020], [0.4, peak, peak, 0.4, 0.3])
    fishing = f[:, None] * selectivity
    z = m + fishing + loss * (ages >= 2)
    numbers = np.empty((len(years), len(ages)))
    numbers[0] = 4000 * np.exp(-0.6 * (ages - 1))
    for y in range(1, len(years)):
        ssb = numbers[y - 1] @ (weight * maturity)
        curve = np.exp(TRUTH["log_a"]) * ssb / (1 + ssb / np.exp(TRUTH["log_k"]))
        numbers[y, 0] = (curve + immigration) * rng.lognormal(0, TRUTH["sigma_r"])
        numbers[y, 1:] = (numbers[y - 1] * np.exp(-z[y - 1]))[:-1]

    def sampled(fish):
        shares = fish / fish.sum(1, keepdims=True)
        return np.array([rng.multinomial(100, rng.dirichlet(200 * p)) for p in shares]) / 100

    def error():
        return rng.lognormal(0, 0.15, len(years))

    caught = numbers * fishing / z * (1 - np.exp(-z))
    seen = 0.1 * numbers * np.exp(-0.5 * z) / (1 + np.exp(-2.197 * (ages - 1.0)))
    drift = np.exp(TRUTH["q_drift"] * (years - years.mean()) / 10)
    totals = np.stack([seen.sum(1) * error(), seen.sum(1) * drift * error()], axis=1)
    biology = {"stock_weight": weight, "maturity": maturity, "natural_mortality": m + 0 * ages}
    data = xr.Dataset(
        {
            "landings": (("year", "fleet"), (caught @ weight * error())[:, None]),
            "landings_at_age": (("year", "fleet", "age"), sampled(caught)[:, None]),
            "survey_total": (("year", "survey"), totals),
            "survey_at_age": (
                ("year", "survey", "age"),
                np.stack([sampled(seen), sampled(seen)], axis=1) * totals[..., None],
            ),
            "survey_timing": ("survey", [0.5, 0.5]),
            **{name: (("year", "age"), np.tile(x, (len(years), 1))) for name, x in biology.items()},
        },
        {"year": years, "age": ages, "fleet": ["Trawl"], "survey": ["Steady", "Drifting"]},
    )
    return clyde.Stock("Simulated", data, oldest_age=4, simulated=True)


@pytest.mark.slow
def test_a_known_curve_and_drift_are_recovered():
    model = runs.BASE.model.with_changes(
        selectivity="logistic", recruitment="beverton_holt", drifting_surveys=("Drifting",)
    )
    run = runs.Run("recovery", "", model, reported_only=True)
    fit = clyde.fit(run, simulated(np.random.default_rng(1)), engine="embedded", draft=False)
    assert fit.convergence.converged
    for name, truth in TRUTH.items():
        lower, upper = np.quantile(fit.draws[name], [0.005, 0.995])
        assert lower < truth < upper, name
        # The data, and not a wide prior, put it there.
        assert fit.draws[name].std() < 0.3 * fit.priors[name].distribution().std(), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth", "settings"),
    [
        # Immigrants can be told from local recruits only while there are very few spawners.
        ("immigration", {"immigration": 600, "peak": 6}, {"immigration_scale": 1000}),
        ("loss_level", {"loss": 0.7}, {"other_loss_age": 2, "other_loss_knots": 2}),
    ],
)
def test_a_known_immigration_or_loss_is_recovered_if_the_efficiency_is_known(name, truth, settings):
    model = runs.BASE.model.with_changes(
        selectivity="logistic",
        recruitment="beverton_holt",
        drop_surveys=("Drifting",),
        swept_area_surveys=("Steady",),
        swept_area_q=0.1,
        efficiency_sd=0.05,
        **settings,
    )
    run = runs.Run("recovery", "", model, reported_only=True)
    stock = simulated(np.random.default_rng(1), **truth)
    fit = clyde.fit(run, stock, engine="embedded", draft=False)
    value, *_ = truth.values()
    lower, upper = fit.draws[name].quantile([0.005, 0.995], "sample")
    assert fit.convergence.converged
    assert (lower < value).all() and (value < upper).all()
    assert (fit.draws[name].std("sample") < 0.3 * fit.priors[name].distribution().std()).all()
