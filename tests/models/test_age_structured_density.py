"""The Stan program against support/appendix_b.py, transforms and Jacobians included."""

from dataclasses import replace

import numpy as np
import pytest
import stanli
import xarray as xr
from support import appendix_b

from clyde import runs
from clyde.fitting import plan

CASES = {
    "base": runs.BASE,
    "every switch on": runs.CREEL[0].with_changes(
        estimate_m=True, plus_group=True, survey_hurdle=True, oldest_age=6, last_year=2010
    ),
    "logistic, no zeros": runs.BASE.with_changes(
        selectivity="logistic", f_max=float("inf"), use_survey_ages=False, last_year=1998
    ),
    "surveys only": runs.BASE.with_changes(use_catch=False, last_year=2000),
    "capped": runs.CAPPED,
    "integrated": runs.INTEGRATED,
    "same net": runs.SAME_NET_LOSS.with_changes(tied_catchability_sd=0.2),
    "immigration": runs.STATES[1],
    "other loss": runs.STATES[3].with_changes(efficiency=2, other_loss_scale=0.7),
    "other loss, spawning late": runs.BASE.with_changes(other_loss_age=2, other_loss_knots=2),
    "a closure, and unseen recruits": runs.BASE,
    "zeros in the landings alone": runs.SURVEY_HURDLE,
    "untidy records": runs.BASE.with_changes(
        recruitment="beverton_holt", log_a_prior=(2, 1), log_k_prior=(5, 2), estimate_m=True
    ),
    "biomass indices alone": runs.BASE.with_changes(
        recruitment="random_walk", drop_surveys=("Q1 part 1", "Q4 part 1")
    ),
}
PARTIAL_YEARS = (1989,)


@pytest.fixture(scope="module")
def untidy(stock):
    """Recruits at age 1, missing and pooled ages, two biomass indices and spawning in spring."""
    data = stock.until(2004).data.sel(age=slice(1, None)).copy(deep=True)
    data.survey_at_age.loc[{"year": [1990, 1991], "survey": "Q1 part 1", "age": 1}] = np.nan
    data.survey_at_age.loc[{"survey": "Q4 part 1", "age": slice(3, None)}] = np.nan
    data["survey_plus_age"] = xr.where(data.survey == "Q4 part 1", 2, np.nan)
    data.landings_at_age.loc[{"year": [1989, 1990], "fleet": "Nephrops trawl", "age": 2}] = np.nan
    data.landings.loc[{"year": list(PARTIAL_YEARS), "fleet": "Nephrops trawl"}] = np.nan
    data.discards_at_age.loc[{"year": 2003, "age": 3}] = np.nan
    for name in ("Q1 part 2", "Q4 part 2"):
        data.survey_biomass.loc[{"survey": name, "year": slice(1997, None)}] = np.arange(9, 1, -1)
    data["survey_spawning"] = (data.survey == "Q1 part 2").astype(float)
    data["f_before_spawning"] = xr.full_like(data.maturity, 0.2)
    data["m_before_spawning"] = xr.full_like(data.maturity, 0.3)
    return replace(stock, data=data)


def closed_then_unaged(stock):
    """No fishing in 1995, and no ages after 2002."""
    data = stock.until(2004).data.copy(deep=True)
    for name in ("landings", "discards"):
        data[name].loc[{"year": 1995}] = 0
        data[f"{name}_at_age"].loc[{"year": 1995}] = np.nan
    for name in ("landings", "discards", "survey"):
        data[f"{name}_at_age"].loc[{"year": [2003, 2004]}] = np.nan
    return replace(stock, data=data)


def outputs(model, points):
    """Everything Stan computes at these points, from a sampler whose step is too small to move."""
    fit = model.sample(
        chains=len(points), inits=points, warmup=0, samples=1, adapt_engaged=False,
        step_size=1e-30, max_depth=1, refresh=0, parallel_chains=1,
    )  # fmt: skip
    return {name: fit.draws(name) for name in fit.variables}


def random_points(prepared, count):
    model = stanli.Model(stan_code=prepared.job.source, data=prepared.job.data)
    centre = model.unconstrain(prepared.job.start)
    return model, centre + np.random.default_rng(7).normal(0, 0.15, (count, centre.size))


def values_at(draws, chain):
    return {name: draws[name].values[chain, 0] for name in draws}


def test_without_catches_an_unseen_year_class_starts_on_a_gentle_slope(stock):
    """The guess gives every year the same recruits, which would leave their prior no spread."""
    run = runs.BASE.with_changes(use_catch=False)
    (prepared,) = plan([(run, closed_then_unaged(stock))], engine="embedded")
    model, _ = random_points(prepared, 1)
    _, gradient = model.log_prob_grad(model.unconstrain(prepared.job.start))
    assert prepared.job.data["n_unseen"] and np.abs(gradient).max() < 1e4


@pytest.mark.parametrize("case", CASES)
def test_the_log_density_is_the_papers(case, stock, untidy):
    partial_years, unseen = (), int(case == "logistic, no zeros")  # no age 0 is ever landed
    if case == "a closure, and unseen recruits":
        stock, unseen = closed_then_unaged(stock), 2
    if case in ("untidy records", "biomass indices alone", "other loss, spawning late"):
        stock, partial_years = untidy, PARTIAL_YEARS
    if case == "zeros in the landings alone":
        others = stock.data[["discards", "survey_total"]]
        stock = stock.with_data(**others.where(others > 0))
    (prepared,) = plan([(CASES[case], stock)], engine="embedded")
    settings, first_numbers = prepared.run.model, prepared.job.data["first_numbers_mean"]
    model, points = random_points(prepared, 3)
    observed, constants = prepared.prepared.observed, prepared.prepared.constants
    free = set(prepared.prepared.priors) - {"f", "f_first", "log_q", "swept_log_q"}
    free.add("f_if_open" if "closure" in case else "f")
    gaps = []
    for point in points:
        step = 1e-6 * np.eye(point.size)
        draws = prepared.job.labelled(outputs(model, [point, *(point + step), *(point - step)]))
        columns = [draws[name].values for name in free]
        columns += [draws[walk].values[..., 1:] for walk in ("d50", "dr") if walk in draws]
        if "log_q" in draws:
            columns += [draws.log_q.values[..., 0 if settings.use_catch else 1 :]]
        columns += [draws[name].values for name in ("biomass_log_q",) if name in draws]
        papers = np.hstack([column.reshape(len(column), -1) for column in columns])
        jacobian = (papers[1 : point.size + 1] - papers[point.size + 1 :]) / 2e-6
        ours = appendix_b.log_density(
            values_at(draws, 0), observed, constants, settings, first_numbers, partial_years, unseen
        )
        gaps.append(model.log_prob_grad(point)[0] - ours - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


def test_derived_quantities_are_the_papers(stock):
    (prepared,) = plan([(CASES["every switch on"], stock)], engine="embedded")
    model, points = random_points(prepared, 1)
    raw = prepared.job.labelled(outputs(model, points))
    ours = prepared.run.model.derive(raw, prepared.prepared).isel(chain=0, draw=0)
    constants = prepared.prepared.constants
    truth = appendix_b.expected(values_at(raw, 0), constants)

    weight = constants.stock_weight.values
    np.testing.assert_allclose(
        ours.ssb, (truth["numbers"] * weight * constants.maturity).sum("age")
    )
    np.testing.assert_allclose(ours.creel_catch, (truth["creel_catch"] * weight).sum(1))
    np.testing.assert_allclose(ours.expected_survey_total, truth["survey"].sum(2))
    tonnes = 0
    for series in ("survey", "landings", "discards"):
        shares = truth[series] / truth[series].sum(2, keepdims=True)
        np.testing.assert_allclose(ours[f"expected_{series}_at_age"], shares, atol=1e-12)
        if series != "survey":
            landed = (truth[series] * constants[f"{series}_weight"].values[:, None]).sum(2)
            np.testing.assert_allclose(ours[f"expected_{series}"], landed)
            odds = np.exp(2.197 * (float(ours.z50) - np.log(landed)) / float(ours.zr))
            np.testing.assert_allclose(ours[f"{series}_zero_probability"], odds / (1 + odds))
            tonnes += landed.sum(1)
    np.testing.assert_allclose(ours["catch"], tonnes)
    fishing = ours.Z - ours.m_multiplier * constants.natural_mortality
    np.testing.assert_allclose(ours.f_mean, fishing.sel(age=[1, 2, 3]).mean("age"))


@pytest.mark.parametrize("case", ["integrated", "untidy records"])
def test_expected_observations_follow_drifts_gaps_and_spawning_time(case, stock, untidy):
    (prepared,) = plan(
        [(CASES[case], stock if case == "integrated" else untidy)], engine="embedded"
    )
    model, points = random_points(prepared, 1)
    raw = prepared.job.labelled(outputs(model, points))
    ours = prepared.run.model.derive(raw, prepared.prepared).isel(chain=0, draw=0)
    truth = appendix_b.expected(values_at(raw, 0), prepared.prepared.constants)
    np.testing.assert_allclose(ours.ssb, truth["ssb"])
    early = truth["survey"][:, 0]
    if case == "integrated":
        drift = ours.expected_survey_total.isel(survey=0) / early.sum(1)
        np.testing.assert_allclose(np.diff(np.log(drift)), ours.q_drift.item() / 10)
        return
    totals = ours.expected_survey_total.sel(survey="Q1 part 1", year=[1989, 1990])
    np.testing.assert_allclose(totals, [early[4].sum(), early[5, 1:].sum()])
    pooled = truth["survey"][:, 1] / truth["survey"][:, 1].sum(1, keepdims=True)
    np.testing.assert_allclose(ours.expected_survey_at_age.sel(survey="Q4 part 1"), pooled)
    index = ours.expected_biomass_index / np.exp(ours.biomass_log_q)
    np.testing.assert_allclose(index.isel(biomass_survey=0), truth["ssb"])
    autumn = (truth["biomass"] * np.exp(-0.875 * truth["z"])).sum(1)
    np.testing.assert_allclose(index.isel(biomass_survey=1), autumn)
