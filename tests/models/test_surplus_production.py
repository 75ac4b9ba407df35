from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats
from support.spm import catch_and_index, density_gaps, polacheck, stan_model, stan_outputs

import clyde
from clyde import runs
from clyde.errors import UserError
from clyde.models.surplus_production import SurplusProduction

SDS = ("survey_biomass_sd", "landings_sd", "discards_sd", "sigma_landed", "sigma_f", "sigma_b")


def prepare(stock, **settings):
    return SurplusProduction().with_changes(**settings).resolved(stock).prepare(stock)


def small_stock(scale=1.0):
    catch = np.array([50, 80, 120, np.nan, 110, 90, 70, 60]) * scale
    return catch_and_index(range(2001, 2009), catch, [9, 8, 0, 6, np.nan, 4, 4.5, 5])


def appendix_d(p, observed, hurdle):
    """The paper's log posterior, over the quantities on which its priors are stated."""
    biomass, f = np.exp(p["log_peb"]), np.exp(p["log_f"])
    grown = biomass * (1 + 2 * p["f_msy"] * (1 - biomass / p["b0"])) - f.sum(axis=1) * biomass
    total = stats.beta.logpdf(p["f_msy"], 2, 3)
    total += stats.lognorm.logpdf(biomass[1:], p["sigma_b"], scale=grown[:-1]).sum()
    total += stats.lognorm.logpdf(f[1:], p["sigma_f"], scale=f[:-1]).sum()
    index = np.outer(biomass, np.exp(p["log_q"]))
    seen = observed.survey_biomass.values
    total += np.nansum(stats.lognorm.logpdf(seen, p["survey_biomass_sd"], scale=index))
    landed = np.ones_like(f)
    if observed.discards.notnull().any():
        landed = special.expit(p["logit_landed"])
        total += stats.norm.logpdf(np.diff(p["logit_landed"], axis=0), 0, p["sigma_landed"]).sum()
    for kind, share in (("landings", landed), ("discards", 1 - landed)):
        for (year, fleet), record in np.ndenumerate(observed[kind].values):
            if np.isnan(record):
                continue
            size = share[year, fleet] * f[year, fleet] * biomass[year]
            recorded = 1 / (1 + np.exp(2.197 * (p["z50"] - np.log(size)) / p["zr"]))
            if record > 0:
                total += stats.lognorm.logpdf(record, p[f"{kind}_sd"][fleet], scale=size)
            if hurdle:
                total += np.log(recorded if record > 0 else 1 - recorded)
    return total


def natural(p, splits):
    """Those quantities as one vector. Scores that stand for nothing take their own place."""
    parts = [p[name] for name in ("f_msy", "z50", "zr", *SDS)]
    parts += [np.sqrt(p["b0"]), *(np.exp(p[name]) for name in ("log_q", "log_f", "log_peb"))]
    parts += [p["logit_landed" if splits else "landed_score"]]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("case", ["clyde", "catch and index"])
def test_scores_have_the_posterior_of_appendix_d(case, stock):
    splits = case == "clyde"
    # These years have a survey break, zero catches and a missing survey; one discard is hidden.
    recent = replace(stock, data=stock.data.sel(year=slice(2004, 2013)))
    recent = recent.with_data(discards=recent.data.discards.where(recent.data.year > 2004))
    prepared = prepare(recent if splits else small_stock())

    def log_density(p):
        unused = 0 if splits else stats.norm.logpdf(p["landed_score"]).sum()
        return appendix_d(p, prepared.observed, hurdle=splits) + unused

    gaps = density_gaps(
        "surplus_production", prepared, lambda p: natural(p, splits), log_density, 0.4
    )
    assert np.ptp(gaps) < 1e-4


def test_extreme_scores_stay_within_table_d2(stock):
    prepared = prepare(stock)
    model = stan_model("surplus_production", prepared)
    far = {"b0_score": 12.0, "sigma_b_score": 15.0, "sigma_f_score": np.full(2, -6.0)}
    far["biomass_score"] = np.r_[12.0, prepared.start["biomass_score"][1:]]
    (p,) = stan_outputs(model, [model.unconstrain(prepared.start | far)])
    assert 4890 < p["b0"] < 4900
    assert 3840 < np.exp(p["log_peb"][0]) < 3850
    assert 0.99 < p["sigma_b"] < 1
    assert ((p["sigma_f"] > 0) & (p["sigma_f"] < 0.001)).all()


def test_clyde_takes_the_priors_of_table_d2(stock):
    assert {name: (p.family, p.a, p.b) for name, p in prepare(stock).priors.items()} == {
        "sqrt_b0": ("uniform", 10, 70),
        "f_msy": ("beta", 2, 3),
        "b1": ("uniform", 0.1, 3850),
        "q": ("uniform", 0, 20),
        **dict.fromkeys(SDS[:4], ("uniform", 0, 10)),
        **dict.fromkeys(SDS[4:], ("uniform", 0, 1)),
        **dict.fromkeys(("z50", "zr"), ("uniform", 1, 100)),
    }


@pytest.mark.parametrize(
    ("setting", "value", "quantity", "limits"),
    [
        ("b0_max", 700, "b0", (0, 700)),
        ("b0_min", 3000, "b0", (3000, np.inf)),
        ("b1_prior", (2000, 2100), "log_peb", np.log([2000, 2100])),
        ("q_max", 0.005, "log_q", (-np.inf, np.log(0.005))),
        ("survey_sd_prior", (0.1, 0.2), "survey_biomass_sd", (0.1, 0.2)),
        ("catch_sd_prior", (0.01, 0.02), "landings_sd", (0.01, 0.02)),
        ("sigma_landed_prior", (3, 4), "sigma_landed", (3, 4)),
        ("sigma_f_prior", (0.6, 0.7), "sigma_f", (0.6, 0.7)),
        ("sigma_b_prior", (0.01, 0.02), "sigma_b", (0.01, 0.02)),
        ("z50_prior", (-9, -8), "z50", (-9, -8)),
        ("zr_prior", (0.1, 0.5), "zr", (0.1, 0.5)),
    ],
)
def test_each_prior_setting_confines_its_quantity(setting, value, quantity, limits):
    def inside(prepared):
        model = stan_model("surplus_production", prepared)
        (p,) = stan_outputs(model, [model.unconstrain(prepared.start)])
        return limits[0] < np.ravel(p[quantity])[0] < limits[1]

    assert inside(prepare(small_stock(), **{setting: value}))
    assert not inside(prepare(small_stock()))


def test_f_msy_prior_changes_the_density_by_the_ratio_of_betas():
    def rise(**settings):
        prepared = prepare(small_stock(), **settings)
        model = stan_model("surplus_production", prepared)
        low, high = (model.unconstrain(prepared.start | {"f_msy": f}) for f in (0.2, 0.4))
        return model.log_prob_grad(high)[0] - model.log_prob_grad(low)[0]

    assert rise(f_msy_prior=(5, 3)) - rise() == pytest.approx(3 * np.log(2))


def test_the_wide_run_moves_only_the_limit_on_b0(stock):
    usual, wide = prepare(stock), runs.SPM_WIDE_B0.model.resolved(stock).prepare(stock)
    assert [name for name in usual.priors if usual.priors[name] != wide.priors[name]] == ["sqrt_b0"]


def test_default_priors_scale_with_the_stock():
    outputs = []
    for scale in (1, 1000):
        prepared = prepare(small_stock(scale))
        model = stan_model("surplus_production", prepared)
        outputs += stan_outputs(model, [model.unconstrain(prepared.start) + 0.3])
    small, large = outputs
    assert large["b0"] == pytest.approx(1000 * small["b0"])
    assert large["log_peb"] == pytest.approx(small["log_peb"] + np.log(1000))
    assert large["log_f"] == pytest.approx(small["log_f"])


def test_a_closure_and_an_unsampled_year_differ():
    unsampled = small_stock()
    closed = unsampled.with_data(landings=unsampled.data.landings.fillna(0))
    assert (prepare(unsampled).data["hurdle"], prepare(closed).data["hurdle"]) == (0, 1)
    assert np.flatnonzero(prepare(closed).data["record_zero"][:, 0]).tolist() == [3]


def test_a_peel_drops_the_surveys_that_it_empties(stock):
    assert prepare(stock.until(2010)).coords["survey"] == ["Q1 part 1", "Q4 part 1"]


def test_derived_quantities_by_hand(stock):
    prepared = prepare(stock)
    given = {"b0": 1000, "f_msy": 0.3, "z50": np.log(30), "zr": 2.197, "log_jacobian": 0}
    given |= {"log_peb": np.log(200), "log_f": np.log(0.2), "logit_landed": np.log(3), "log_q": 0}
    shape = {dim: len(labels) for dim, labels in prepared.coords.items()}
    draws = xr.Dataset(coords=prepared.coords)
    for name, value in given.items():
        dims = prepared.dims.get(name, ())
        draws[name] = dims, np.full([shape[dim] for dim in dims], value)
    derived = SurplusProduction().derive(draws, prepared)
    expected = {"b_msy": 500, "msy": 150, "f_total": 0.4, "catch": 80, "expected_landings": 30}
    expected |= {"expected_discards": 10, "expected_survey_biomass": 200}
    expected |= {"landings_zero_probability": 0.5, "discards_zero_probability": 0.75}
    for name, value in expected.items():
        assert np.allclose(derived[name], value), name


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda s: s.until(2003), {}, "at least 5"),
        (lambda s: s.with_data(survey_biomass=0 * s.data.survey_biomass), {}, "no biomass index"),
        (lambda s: s.with_data(landings=0 * s.data.landings), {}, "no catches"),
        (lambda s: s, {"b0_max": 1}, "b0_min and b0_max must be"),
        (lambda s: s, {"sigma_b_prior": (-1, 1)}, "sigma_b_prior .* not negative"),
        (lambda s: s, {"f_msy_prior": (0, 1)}, "two shapes"),
        (lambda s: s, {"q_max": 0}, "q_max must be"),
    ],
)
def test_unusable_inputs_are_explained(change, settings, message):
    with pytest.raises(UserError, match=message):
        prepare(change(small_stock()), **settings)


# MSY = rK/4 from the estimates of Polacheck et al. (1993). Theirs is a model without process
# error, and our chains here are short, so only the scale is compared.
@pytest.mark.parametrize(("name", "msy"), [("albacore", 19.6), ("hake", 263), ("lobster", 2125)])
def test_runs_on_the_series_of_polacheck(name, msy, external):
    fit = clyde.fit(runs.SPM, polacheck(external, name), draft=True)
    assert msy / 2 < fit.draws.msy.median() < 2 * msy
    residuals = np.log(fit.observed.survey_biomass / fit.draws.expected_survey_biomass)
    assert residuals.median("sample").std() < 0.2
    assert (fit.draws.expected_discards == 0).all()
