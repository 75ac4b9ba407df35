"""What each run changes in the data and priors, and what the base run estimates."""

from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clyde
from clyde import paths, runs
from clyde.errors import UserError


@pytest.fixture(scope="module")
def prepare(stock):
    def prepared(run, data=stock):
        run = runs.named(stock)[run] if isinstance(run, str) else run
        return run.model.resolved(data).prepare(data)

    return prepared


@pytest.fixture(scope="module")
def base(prepare):
    return prepare("base")


def test_compositions_drop_older_fish_and_rescale(base):
    survey = base.observed.sel(year=1992, survey="Q1 part 1")
    np.testing.assert_allclose(survey.survey_at_age, np.array([0, 52, 26, 17, 0, 0]) / 95)
    assert survey.survey_total == pytest.approx(1150 * 95 / 99)
    landed = base.observed.landings_at_age.sel(year=1989, fleet="Nephrops trawl")
    counts = np.array([0, 54671, 35162, 103851, 416, 397])
    np.testing.assert_allclose(landed, counts / counts.sum())


def test_a_plus_group_keeps_older_fish(prepare):
    survey = prepare(runs.BASE.with_changes(plus_group=True)).observed.sel(year=1992)
    assert survey.survey_at_age.sel(survey="Q1 part 1", age=5) == pytest.approx(4 / 99)
    assert survey.survey_total.sel(survey="Q1 part 1") == pytest.approx(1150)


def test_zero_catches_are_observations_and_unsampled_years_are_not(base):
    assert base.observed.discards.sel(year=1985).isnull().all()
    assert (base.observed.landings.sel(year=2009) == 0).all()
    assert (base.data["n_L_zero"], base.data["n_D_zero"], base.data["n_U_zero"]) == (22, 11, 0)


def test_the_landings_weight_at_age_0_is_the_discard_weight(base):
    assert base.data["w_landings"][0, 0] == 0.058


def test_logistic_sel_swaps_the_selectivity_parameters(prepare, base):
    swapped = set(prepare("logistic_sel").priors) ^ set(base.priors)
    assert swapped == {f"selectivity_{name}" for name in ("shape", "mode", "a50", "range")}


def test_no_surv_agecomps_keeps_the_totals(prepare, base):
    data = prepare("no_surv_agecomps").data
    assert data["n_u"] == 0 < base.data["n_u"]
    np.testing.assert_array_equal(data["log_U_observed"], base.data["log_U_observed"])


def test_no_q1_surv_drops_only_the_first_part(prepare, base):
    kept = base.observed.sel(survey=["Q1 part 2", "Q4 part 1", "Q4 part 2"])
    xr.testing.assert_equal(prepare("no_q1_surv").observed, kept)


def test_natural_mortality_switches(prepare, base):
    np.testing.assert_allclose(prepare("alt_m").data["M"][0], [1.04, 0.65, 0.56, 0.5, 0.5, 0.52])
    higher = prepare(runs.BASE.with_changes(natural_mortality_multiplier=1.3))
    np.testing.assert_allclose(higher.data["M"], 1.3 * base.data["M"])
    assert str(prepare("est_m").priors["m_multiplier"]) == "lognormal(0, 0.31)"
    assert "m_multiplier" not in base.priors


def test_survey_only_has_one_fleet_no_catch_parameters_and_a_fixed_q(prepare):
    only = prepare("survey_only")
    assert set(only.observed) == {"survey_total", "survey_at_age"}
    assert (only.data["G"], only.start["q_raw"].size) == (1, 3)
    assert not {"landings_sd", "d50_first", "z50"} & set(only.priors)


def test_no_lan_disc_wt_keeps_the_compositions(prepare, base):
    observed = prepare("no_lan_disc_wt").observed
    for name in ("landings", "discards"):
        assert observed[name].sel(year=slice(None, 2001)).isnull().all()
        xr.testing.assert_equal(observed[name][17:], base.observed[name][17:])
    xr.testing.assert_equal(observed.landings_at_age, base.observed.landings_at_age)


def test_max_age_6_adds_an_age(prepare):
    observed = prepare("max_age_6").observed.sel(year=1996, survey="Q1 part 1")
    assert observed.survey_at_age.sel(age=6) == pytest.approx(0.02)


def test_smpl_size_rescales_the_counts(prepare, base):
    data = prepare("smpl_size").data
    for counts, factor in (("u_count", 2), ("l_count", 2), ("d_count", 0.2)):
        np.testing.assert_allclose(data[counts], factor * base.data[counts])


def test_the_parts_of_a_survey_share_a_curve_only_in_base_and_what_follows_it(prepare, base):
    assert base.data["survey_curve"].tolist() == [1, 1, 2, 2] and base.start["sr"].size == 2
    assert prepare("no_q1_surv").data["survey_curve"].tolist() == [1, 2, 2]
    for name in ("capped", "unbounded_f", "integrated", "state_catches", "same_net"):
        found = prepare(name)
        assert found.data["survey_curve"].tolist() == [1, 2, 3, 4]
        assert "unfitted_age" not in found.constants.dims


def test_the_readings_differ_only_by_the_loss(prepare):
    plain, lossy = (run.model.settings() for run in runs.READINGS)
    assert {name for name in plain if plain[name] != lossy[name]} == {"other_loss_age"}
    data = prepare("same_net").data
    assert (*data["tied_q_earlier"], *data["tied_q_later"], data["n_drift"]) == (1, 2, 0)


def test_multiplied_discards_are_marked_as_assumed(prepare):
    more, usual = prepare("same_net_more_discards"), prepare("same_net_loss")
    ratio = (more.observed.discards / usual.observed.discards).sel(fleet="Nephrops trawl")
    np.testing.assert_allclose(ratio.sel(year=[2001, 2002, 2019]), [1, 3, 3])
    assert more.caveats == ("assumed discards",) and not usual.caveats


def test_unbounded_f_keeps_the_first_years_prior(prepare, base):
    free = prepare("unbounded_f")
    assert prepare("capped").data["f_max"] == 2 and free.data["f_max"] == base.data["f_max"] > 1000
    assert free.priors["f_first"] == base.priors["f_first"] and "f" not in free.priors


def test_no_other_discards_drops_19_estimates_and_keeps_the_zeros(prepare, base):
    data = prepare("no_other_discards").data
    assert (base.data["n_D"] - data["n_D"], data["n_D_zero"]) == (19, 11)


def test_survey_hurdle_adds_the_six_empty_surveys(prepare):
    assert prepare("survey_hurdle").data["n_U_zero"] == 6


def test_creel_landings_are_marked_as_assumed_unless_supplied(prepare, stock):
    assert prepare("creel").caveats == ("assumed creel landings",)
    assert set(prepare("creel_twice").data["creel_landings"]) == {400}
    assert list(prepare("creel_rising").data["creel_landings"][[0, -1]]) == [50, 350]
    high = prepare("creel_highselq").data
    assert (high["creel_cod_per_kg"], high["creel_mean_weight"]) == ([0.5], [0.6])
    supplied = stock.with_data(creel_landings=stock.data.year - 1900.0)
    assert prepare("creel", supplied).caveats == ()
    assert prepare("creel", supplied).data["creel_landings"][0] == 85


def test_priors_scale_with_a_stock_that_sets_none(prepare, stock):
    small = replace(stock, settings={})
    large = small.with_data(landings=stock.data.landings * 1e4, discards=stock.data.discards * 1e4)
    small, large = prepare("base", small), prepare("base", large)
    for name, sign in (("log_recruitment", 1), ("log_q", -1), ("z50", 1)):
        assert large.priors[name].b - small.priors[name].b == pytest.approx(sign * np.log(1e4))
    assert "f" not in large.priors


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"f_maks": 3}, "Did you mean 'f_max'"),
        ({"f_max": "high"}, "f_max must be a number"),
        ({"f_max": -1}, "f_max must be above 0"),
        ({"selectivity": "flat"}, "'gamma' or 'logistic'"),
        ({"sr_prior": [3, 1]}, "sr_prior must be two finite limits"),
        ({"oldest_age": 12}, "oldest_age must be from 1 to 7"),
        ({"mean_f_ages": [2, 9]}, "within ages 0 to 5"),
        ({"drop_surveys": "Q1 prat 1"}, "Did you mean 'Q1 part 1'"),
        ({"creels": True}, "needs the setting creel_year"),
    ],
)
def test_bad_settings_are_named(prepare, settings, message):
    with pytest.raises(UserError, match=message):
        prepare(runs.BASE.with_changes(**settings))


def test_a_bad_setting_in_stock_toml_names_the_table(prepare, stock):
    with pytest.raises(UserError, match=r"stock.toml, \[model.age_structured\]: unknown setting"):
        prepare("base", replace(stock, settings={"age_structured": {"colour": 1}}))


def test_base_converges_by_arvizs_measures(base_fit):
    names = [*base_fit.parameters, *base_fit.priors, "ssb", "f_total", "f_mean", "recruitment"]
    draws = base_fit.posterior[sorted(set(names))]
    assert max(float(r.max()) for r in arviz.rhat(draws).data_vars.values()) <= 1.01
    for options in ({"method": "bulk"}, {"method": "tail", "prob": (0.05, 0.95)}):
        assert min(float(e.min()) for e in arviz.ess(draws, **options).data_vars.values()) >= 400
    assert base_fit.sample_stats.diverging.mean() < 0.001
    assert base_fit.provenance["divergent_transitions"] < 0.001 * base_fit.provenance["transitions"]


def test_base_reproduces_table_2(stock):
    published = pd.read_csv(paths.data("published", "clyde_table2.csv"))
    published = published[published.model == published.model[0]]
    fit = clyde.fit("base", stock.until(2019), engine="embedded", draft=False)
    points = clyde.reference_points(fit)
    assert len(published) == 5
    for row in published.itertuples():
        ours = float(points[row.quantity].median())
        assert row.lower < ours < row.upper
        assert ours == pytest.approx(row.median, rel=0.15)
