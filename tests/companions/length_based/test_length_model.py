from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.spm import density_gaps

from clyde.companions.length_based import LengthBased, assess, figures, results, whiting
from clyde.companions.length_based.simulation import MODEL, growth_matrix, project, simulate
from clyde.companions.survey import TooFewFish
from clyde.errors import UserError

INPUTS, TRUTH = simulate()
SCALARS = (
    *("fishery_l50", "fishery_range", "retention_l50", "p_undersized", "growth_cv"),
    *("recruit_length", "recruit_length_sd", "survey_mode", "p_smallest", "q"),
    *("sigma_recruitment", "landings_cv", "discards_cv", "survey_cv"),
)


def chapter_five(p, prepared, smallest):
    """The thesis's log posterior for whiting, over the quantities of its Table 5.1."""
    observed, length = prepared.observed, prepared.observed.length.values
    grams, bulk = 0.006 * length**3.1, 1 - np.exp(p["log_not_bulk"])
    cohorts, sigma = np.exp(p["log_cohort"]), p["sigma_recruitment"]
    more = {"early_recruitment": cohorts[:3] / 1000, "recruitment": cohorts[3:] / 1000}
    found = project(p | more | {"bulk_discards": bulk}, length, grams, 3 * grams**-0.288, 0.125, 20)
    counted = length - 1.5 >= smallest
    survey = 1e-4 * found["available"][counted]
    found["survey_total"] = survey.sum(axis=0)
    total = 0
    for name in ("landings", "discards", "survey_total"):
        cv = p[name.removesuffix("_total") + "_cv"]
        errors = stats.lognorm(np.sqrt(np.log(1 + cv**2)), scale=found[name])
        total += np.nansum(errors.logpdf(observed[name])) + stats.halfnorm.logpdf(cv, 0, 0.5)
    share, seen = survey / found["survey_total"], observed.survey_at_length.values[counted]
    e = (1 - share) * share + 0.1 / counted.sum()
    w = observed.survey_total.mean().item() / 100
    total += np.nansum(np.log(np.exp(-w * (seen - share) ** 2 / (2 * e)) + 0.01) - np.log(e) / 2)

    def lognormal(mu, sd):
        return stats.lognorm(sd, scale=np.exp(mu))

    priors = [
        (p["fishery_l50"], stats.norm(27, 5)),
        (p["fishery_range"], lognormal(1.263, 0.833)),
        (p["retention_l50"], stats.norm(27, 1)),
        ([p["p_undersized"], p["p_smallest"]], stats.beta(0.5, 3, 0, 0.01)),
        (bulk, stats.beta(0.5, 3)),
        (p["l_inf_knot"], stats.norm(40, 5)),
        (p["k_knot"], lognormal(-0.713, 0.198)),
        (p["growth_cv"], stats.beta(5, 15, 0, 0.4)),
        (p["recruit_length"], stats.norm(15.6, 1.5)),
        (p["recruit_length_sd"], lognormal(-1.721, 0.472)),
        (p["survey_mode"], stats.norm(30, 8)),
        (p["q"], stats.beta(18, 9, 0, 1.5)),
        (p["f"][0], lognormal(-0.847, 0.555)),
        (np.diff(p["f"]), stats.norm(0, 0.1)),
        (cohorts, lognormal(np.log(p["mean_recruitment"]) - sigma**2 / 2, sigma)),
        (p["mean_recruitment"], lognormal(18.679, 0.621)),
        (sigma, lognormal(-1.733, 0.833)),
    ]
    return total + sum(np.sum(prior.logpdf(value)) for value, prior in priors)


def natural(p):
    parts = [p[name] for name in (*SCALARS, "mean_recruitment", "l_inf_knot", "k_knot", "f")]
    parts += [np.exp(p["log_cohort"]), 1 - np.exp(p["log_not_bulk"])]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("smallest", [0, 15])
def test_log_density_agrees_with_numpy(smallest):
    years = INPUTS.years.copy()
    years.loc[2, "discards"] = years.loc[4, "swept"] = np.nan
    gappy = replace(INPUTS, years=years, lengths=INPUTS.lengths.query("year != 4"))
    settings = MODEL.with_changes(smallest=smallest, recruitment_prior=(18.679, 0.621))
    prepared = settings.prepare_lengths(gappy)
    gaps = density_gaps(
        "length_based", prepared, natural, lambda p: chapter_five(p, prepared, smallest), 0.2
    )
    # NumPy integrates growth by quadrature, and Stan in closed form.
    assert np.ptp(gaps) < 0.01


@pytest.mark.parametrize("width", [0.5, 1, 3])
def test_growth_keeps_every_fish_and_the_von_bertalanffy_mean(width):
    length = np.arange(6, 60, width) + width / 2
    grow = growth_matrix(length, 45, 0.4, 0.2)
    assert np.allclose(grow.sum(axis=0), 1)
    assert np.allclose(np.triu(grow, 1), 0)
    young = length < 35
    mean = (45 - length[young]) * (1 - np.exp(-0.2))
    assert (length @ grow - length)[young] == pytest.approx(mean, abs=0.01)


def test_narrow_classes_give_the_lognormal_increments_of_equation_5_5():
    length = np.arange(15, 25, 0.1)
    mean, sigma = 30 * (1 - np.exp(-0.2)), np.sqrt(np.log(1.04))
    below = special.ndtr((np.log(length[:-1] + 0.05 - 15) - np.log(mean) + sigma**2 / 2) / sigma)
    assert growth_matrix(length, 45, 0.4, 0.2)[:-1, 0].cumsum() == pytest.approx(below, abs=1e-3)


@pytest.fixture(scope="module")
def fit():
    return assess(INPUTS, MODEL, draws=100, engine="embedded", draft=False)


def test_recovers_a_simulated_stock(fit):
    names = (*SCALARS[:10], "biomass", "recruitment", "f", "l_inf", "k")
    assert np.concatenate([results.covered(fit, TRUTH, name) for name in names]).mean() > 0.85
    assert abs(fit.draws.biomass.median("sample") / TRUTH.biomass - 1).max() < 0.25
    assert (fit.draws.l_inf.sel(year=1) > fit.draws.l_inf.sel(year=10)).mean() > 0.8
    assert "simulated data" in fit.caveats


def test_derived_quantities_follow_from_a_draw(fit):
    p = fit.draws.isel(sample=0).sel(year=5)
    older = p.numbers - 1000 * p.recruitment * p.recruit_share
    assert p.older_biomass == pytest.approx(float(older @ (0.006e-6 * p.length**3.1)))
    length, selected = float(p.recruit_length), []
    for half_years in range(1, 8):  # from the start of age 1 to the middle of age 4
        length += float((p.l_inf - length) * (1 - np.exp(-p.k / 2)))
        if half_years in (3, 5, 7):
            selected.append(special.expit(np.log(9) * (length - p.fishery_l50) / p.fishery_range))
    assert p.f_mean == pytest.approx(float(p.f) * np.mean(selected))


def test_figures_show_the_data_and_say_that_it_is_simulated(fit):
    made = figures.lengths(fit)
    bars = [bar.get_height() for bar in made.axes[2].patches]
    assert bars == pytest.approx(fit.observed.survey_at_length.sel(year=3).values)
    history = figures.history(fit, {"f": TRUTH.f}, "Truth")
    assert history.axes[0].lines[1].get_ydata() == pytest.approx(TRUTH.f.values)
    assert all("imulated data" in each.get_suptitle() for each in (made, history))


def test_splines_pass_through_their_knots_and_one_knot_is_constant():
    spline = MODEL.with_changes(last_year=9).prepare_lengths(INPUTS).data["spline"]
    assert spline[[0, 4, 8]] == pytest.approx(np.eye(3))
    assert spline[2] == pytest.approx([13 / 32, 22 / 32, -3 / 32])  # the natural spline, by hand
    assert (MODEL.with_changes(knots=1).prepare_lengths(INPUTS).data["spline"] == 1).all()


def test_settings_reach_the_data():
    changed = MODEL.with_changes(species="cod", natural_mortality=0.2, width=6, largest=30)
    prepared = changed.with_changes(l_inf_prior=(90, 9)).prepare_lengths(INPUTS)
    data = prepared.data
    assert (data["M"] == 0.2).all()
    assert (list(data["fishery_l50_prior"]), list(data["l_inf_prior"])) == ([35, 5], [90, 9])
    assert prepared.observed.length.values.tolist() == [9, 15, 21, 27, 33]
    first = INPUTS.lengths.query("year == 1")
    share = first.query("length >= 30").number.sum() / first.number.sum()
    assert data["survey_at_length"][-1, 0] == pytest.approx(share)


def test_what_is_left_out_is_named():
    years, lengths = INPUTS.years.copy(), INPUTS.lengths.copy()
    years.loc[3, "discards"] = 0
    lengths.loc[lengths.year == 7, "number"] = 1
    prepared = MODEL.prepare_lengths(replace(INPUTS, years=years, lengths=lengths))
    assert prepared.caveats[1:] == ("zero discards left out", "too few lengths to use in 7")
    assert prepared.observed.survey_total.sel(year=7) == 14


@pytest.mark.parametrize(("share", "reason"), [(0.001, "0 years have 30"), (0.05, "under one")])
def test_too_few_fish_gives_a_reason_and_no_number(share, reason):
    few = replace(INPUTS, lengths=INPUTS.lengths.assign(number=INPUTS.lengths.number * share))
    with pytest.raises(TooFewFish, match=reason):
        assess(few, LengthBased(width=3))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"width": 2}, "steps of 3 cm"),
        ({"width": 30}, "takes 5 to 100"),
        ({"timing": 3}, "timing must be"),
        ({"k_prior": (0, 0)}, "k_prior needs"),
        ({"undersized": 40}, "undersized must be below"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(UserError, match=message):
        MODEL.with_changes(**settings).prepare_lengths(INPUTS)


def test_the_autumn_survey_stands_for_the_next_year(companion_data):
    raw = pd.read_csv(companion_data / "igfs_marine_institute" / "numbers_at_length.csv.gz")
    raw = raw.query("Species == 'WHG' and ICESCODE == 'VIa' and Year == 2010 and LengthClass >= 20")
    observed = whiting.MODEL.prepare_lengths(whiting.inputs()).observed
    assert observed.survey_total.sel(year=2011).item() == pytest.approx(
        raw.CatchNos.sum(), rel=0.01
    )
    assert observed.year.values[[0, -1]].tolist() == [2004, 2017]


def test_the_scorecard_is_empty_without_external_data(monkeypatch):
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    assert whiting.scorecard().empty
