"""Each management measure against a case worked by hand, and two of ICES's own forecasts."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.msy import MATURITY, MORTALITY, WEIGHT, aged_fit, as_fit

import clyde
from clyde.analysis import decisions, management, msy
from clyde.analysis.management import Option
from clyde.analysis.projections import Projection

KEPT = np.array([0, 0.1, 0.5, 0.9, 1, 1])


def extended(fit, constants=None, **variables):
    draws = fit.posterior.isel(chain=0, drop=True)
    made = as_fit(draws.assign(variables), fit.constants.assign(constants or {}))
    recorded = xr.ones_like(draws.f.isel(draw=0, drop=True))
    return replace(made, observed=xr.Dataset({"landings": recorded, "discards": recorded}))


@pytest.fixture(scope="module")
def fit():
    """One draw, with no noise, a summed f of 1 in 2029, and light discards."""
    plain = aged_fit(draws=1)
    draws, weight = plain.posterior.isel(chain=0, drop=True), plain.constants.stock_weight
    return extended(
        plain,
        {"landings_weight": 1.2 * weight, "discards_weight": 0.7 * weight},
        retention=xr.ones_like(draws.numbers) * KEPT,
        f_mean=draws.f_at_age.sel(age=[1, 2, 3]).mean("age"),
    )


def by_hand(fit, yearly_f, escape=0.0, survival=0.0):
    """Landings, discards and SSB in each year from 2030."""
    last = fit.draws.isel(sample=0, year=-1)
    alive, rows = last.numbers.values * np.exp(-MORTALITY - last.f_at_age.values), []
    for f in yearly_f:
        n = np.append(0, alive[:-1])
        ssb = n @ (WEIGHT * MATURITY)
        n[0] = 8 * ssb / (1 + 0.002 * ssb)
        hauled = f * last.selectivity.values * (1 - np.asarray(escape))
        z = MORTALITY + hauled * (KEPT + (1 - KEPT) * (1 - survival))
        fish = n * hauled / z * (1 - np.exp(-z))
        rows.append((fish @ (KEPT * 1.2 * WEIGHT), fish @ ((1 - KEPT) * 0.7 * WEIGHT), ssb))
        alive = n * np.exp(-z)
    return np.array(rows)


def projected(fit, **options):
    ahead = clyde.project(fit, **options).draws.isel(scenario=0, sample=0, year=slice(1, None))
    np.testing.assert_allclose(ahead.catch, ahead.landings + ahead.discards)
    return np.transpose([ahead.landings, ahead.discards, ahead.ssb]), ahead


@pytest.mark.parametrize("gear", [
    {}, {"escape": [0.9, 0.5, 0.2, 0, 0, 0.7]}, {"survival": 0.4},
    {"escape": [0, 0, 0.4, 0.5, 0.6, 1], "survival": 1},
])  # fmt: skip
def test_escape_and_survival(fit, gear):
    ours, _ = projected(fit, f_multiplier=0.8, **gear)
    np.testing.assert_allclose(ours, by_hand(fit, [0.8] * 5, **gear), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*above every past catch")
def test_a_cap_cuts_fishing_only_in_the_years_that_would_pass_it(fit):
    unchanged = by_hand(fit, [1.0] * 3)[:, :2].sum(axis=1)
    caps = [2 * unchanged[0], unchanged[1] / 2, 4 * unchanged[2]]
    ours, ahead = projected(fit, cap=[caps])
    f = ahead.f_mean.values / float(fit.draws.f_mean[0, -1])
    assert f[[0, 2]] == pytest.approx(1) and f[1] < 0.5
    assert float(ahead.catch[1]) == pytest.approx(caps[1])
    np.testing.assert_allclose(ours, by_hand(fit, f), rtol=1e-5)


def test_a_measure_waits_for_its_start_and_an_assumed_f_comes_first(fit):
    now, escape = float(fit.draws.f_mean[0, -1]), [1, 1, 0, 0, 0, 0]
    ours, ahead = projected(fit, f_multiplier=0.5, first_f=now / 4, start=2033)
    assert list(ahead.year[[0, -1]]) == [2030, 2037]
    np.testing.assert_allclose(ours, by_hand(fit, [0.25, 1, 1] + [0.5] * 5), rtol=1e-5)
    late, _ = projected(fit, escape=escape, survival=0.5, start=2032, years=3)
    np.testing.assert_allclose(late[:2], by_hand(fit, [1, 1]), rtol=1e-5)
    assert late[2, 1] < by_hand(fit, [1] * 3)[2, 1]


def test_resampled_recruits_are_the_draws_own_last_fifteen():
    fit = aged_fit(sigma=0.4, draws=2)
    future = Projection(fit, years=3000, recruitment="resampled").run(0.0)
    # Unfished, SSB is a weighted sum of past recruits, so its mean is theirs times SSB per recruit.
    per_recruit = np.append(1, np.exp(-MORTALITY[:-1].cumsum())) @ (WEIGHT * MATURITY)
    recent = fit.draws.recruitment[:, -15:] * per_recruit
    settled = future.ssb.isel(year=slice(10, None))
    np.testing.assert_allclose(settled.mean("year"), recent.mean("year"), rtol=0.04)
    assert (settled < recent.max("year")).all() and (settled > recent.min("year")).all()


@pytest.mark.parametrize(("options", "words"), [
    ({"first_f": 0.2, "first_catch": 5}, "not both"),
    ({"start": 2019}, "from 2020 on"),
    ({"start": 2020, "first_f": 0.3}, "from 2021 on"),
    ({"start": 2030, "years": 5}, "start in year 11"),
    ({"escape": [0.5, 0.5]}, "each of the 6 ages"),
    ({"escape": [0, 0, 0, 0, 0, 50]}, "from 0 to 1"),
    ({"escape": [1] * 6, "f": 0.3}, "every fish"),
    ({"survival": 30}, "from 0 to 1"),
    ({"survival": float("nan")}, "from 0 to 1"),
    ({"cap": -1}, "0 or more"),
    ({"cap": "half"}, "not a number"),
    ({"first_f": -1}, "0 or more"),
    ({"cap": {2020: 36, 2021: 18}}, "by year"),
    ({"catch": [pd.Series({2020: 36, 2021: 18})]}, "by year"),
    ({"cap": [[36, 27, 18]], "years": 2}, "3 values for 2"),
])  # fmt: skip
@pytest.mark.usefixtures("prepared_once")
def test_senseless_options_are_refused_before_any_sampling(options, words, stock, monkeypatch):
    monkeypatch.setattr("clyde.sampling.pool.complete", lambda *_: pytest.fail("it sampled"))
    for run in ("base", "states"):
        with pytest.raises(clyde.UserError, match=words):
            clyde.project(run, stock, **options)


def explained(immigration=0.0, loss=0.0):
    plain = aged_fit(draws=2, plus_group=True)
    one = xr.ones_like(plain.posterior.selectivity_mode.isel(chain=0, drop=True))
    parts = {"log_a": np.log(8) * one, "log_k": np.log(500) * one, "sigma_r": 0.5 * one}
    if immigration:
        parts["immigration"] = immigration * one
    if loss:
        rising = (plain.posterior.year - 2000) / 27  # its mean over the last five years is 1
        parts["other_loss"] = loss * one * rising * (plain.posterior.age >= 2)
    return extended(plain, **parts)


@pytest.mark.parametrize("parts", [{}, {"immigration": 300}, {"loss": 0.6}])
def test_long_projections_settle_where_the_reference_points_say(parts):
    fit = explained(**parts)
    points, ahead = msy.reference_points(fit), Projection(fit, years=300, noise=False)
    end = ahead.run(points.f_msy).isel(year=-1)
    np.testing.assert_allclose(end.ssb, points.b_msy, rtol=1e-6)
    np.testing.assert_allclose(end.catch, points.msy, rtol=1e-6)
    for times in (0.9, 1.1):
        assert (ahead.run(times * points.f_msy).catch[:, -1] < points.msy).all()


def test_immigrants_arrive_when_the_stock_is_tiny_and_the_other_loss_is_not_caught():
    fit = explained(immigration=300)
    assert msy.reference_points(fit).f_crash.isnull().all()
    recruits = msy.equilibrium(fit, 20.0).recruitment
    np.testing.assert_allclose(recruits, 300 * np.exp(0.5**2 / 2), rtol=1e-4)

    loss = 0.6 * (np.arange(6) >= 2)
    survivors = np.append(1, np.exp(-(MORTALITY + loss)[:-1].cumsum()))
    survivors[-1] /= 1 - np.exp(-MORTALITY[-1] - 0.6)
    unfished = msy.equilibrium(explained(loss=0.6), 0.0)
    assert (unfished.catch == 0).all()
    np.testing.assert_allclose(unfished.ssb / unfished.recruitment, survivors @ (WEIGHT * MATURITY))


def test_outcomes_count_from_the_start_of_a_measure():
    ssb = np.arange(12.0)[:, None] + np.arange(20)  # the draws pass 10.5 t one year after another
    future = xr.Dataset(
        {"ssb": (("year", "sample"), ssb), "catch": (("year", "sample"), 2 * ssb)},
        {"year": 2019 + np.arange(12)},
    ).assign(b_msy=("sample", np.full(20, 10.5 / management.LIMIT)))
    now, late = decisions.outcomes(future), decisions.outcomes(future, lead=2)
    assert (now.even, now.safe, now.rise, now.catch) == (0, 9, 1, 2 * (5 + 9.5))
    assert (late.safe, late.catch) == (7, 2 * (7 + 9.5))


def test_the_limit_is_reached_only_when_ssb_stays_above_it():
    paths = {"collapses": [20, 20, 1, 1, 1], "dips": [20, 20, 1, 20, 20], "stays": [1, *[20] * 4]}
    ssb = xr.DataArray(pd.DataFrame(paths, 2019 + np.arange(5)), dims=["year", "option"])
    future = xr.Dataset({"ssb": ssb, "catch": ssb, "b_msy": 10 / management.LIMIT})
    assert list(decisions.outcomes(future.expand_dims("sample")).even) == [np.inf, 2, 0]


def named(fit, runs):
    return [replace(fit, name=run.name, provenance={"title": run.title}) for run in runs]


@pytest.mark.parametrize("runs", [clyde.runs.STATES, clyde.runs.READINGS])
def test_the_explanations_are_never_pooled(fit, runs, tmp_path):
    decision = clyde.project(named(fit, runs), cap=[[30, 20, 10]], out=tmp_path)
    assert list(decision.table().columns) == [run.title for run in runs]
    assert set(pd.read_csv(tmp_path / "projection.csv").run) == {run.name for run in runs}
    assert decision.values[["rise", "catch", "gain"]].notnull().all(axis=None)
    assert decision.outcomes.catch.values == pytest.approx(10)  # the last step is held
    clyde.project(fit, out=tmp_path)
    assert [path.parts[-3] for path in tmp_path.rglob("decision.csv")] == ["earlier"]


def test_explanations_are_known_by_their_settings_and_other_pooling_is_said(fit):
    mine, loss = replace(fit, name="mine"), replace(fit, settings={"other_loss_age": 2})
    assert list(clyde.project([mine, loss], f=0.3).forecasts) == ["mine", fit.name]
    assert "pool=False" in str(clyde.project([mine, fit]))
    assert "pool=False" not in str(pooled := clyde.project([mine, loss], pool=True))
    assert pooled.draws.sizes["sample"] == 2
    with pytest.raises(clyde.UserError, match="name of their own"):
        clyde.project([fit, fit], pool=False)


@pytest.mark.parametrize(("timing", "before"), [({}, []), ({"start": 2032}, [1, 1])])
def test_the_gain_is_over_no_change_and_a_rise_is_from_the_last_assessed_year(fit, timing, before):
    decision = clyde.project(fit, f_multiplier=[0.5, 1.2], pool=False, **timing)
    found, start = decision.outcomes.squeeze("run"), 2030 + len(before)
    half, more, same = (by_hand(fit, before + [k] * 6) for k in (0.5, 1.2, 1))
    np.testing.assert_allclose(found.gain, np.array([half[-1, 2], more[-1, 2]]) / same[-1, 2])
    assert list(found.rise) == [x[-1, 2] > fit.draws.ssb[0, -1] for x in (half, more)]
    assert float(found.catch[0]) == pytest.approx(half[-2, :2].sum())
    assert list(decision.gains()) == [
        f"Gain in {start + 5}",
        f"Chance SSB is larger in {start + 5} than 2029",
        f"Catch in {start + 4} (t)",
    ]
    printed = " ".join(str(decision).split())
    said = re.search(r"SSB was ([\d,]+) .{0,30} in 2029", printed)[1].replace(",", "")
    assert float(said) == pytest.approx(float(fit.draws.ssb[0, -1]), rel=0.05)
    assert f"Measures start in {start}" in printed


def test_the_main_table_has_real_measures_and_its_file_no_infinity(fit):
    decision = clyde.project(fit, pool=False)
    assert len(decision.outcomes.scenario) == len(decisions.measures(fit))
    assert list(decision.gains().loc[fit.name].index[3:]) == [
        "No fishing",
        "Cap of 4 t (2029's catch)",
        "Cap of 2 t (half of 2029's catch)",
    ]
    assert np.isinf(decision.outcomes.even).any()
    assert not np.isinf(decision.values.select_dtypes("number")).any(axis=None)


@pytest.mark.parametrize(("trawl", "nets", "caps"), [
    (80, 10, [90, 45]),
    (80, np.nan, [80, 40]),  # the nets had stopped, or the run leaves them out
    (np.nan, 10, [36, 18]),  # the trawl's catch is missing, and is not zero
    (0, 0, [36, 18]),
    (np.nan, np.nan, [36, 18]),
])  # fmt: skip
def test_caps_follow_an_added_year(fit, trawl, nets, caps):
    discards = fit.observed.discards * [36, 0]
    discards[-1] = [trawl, nets]
    observed = xr.Dataset({"landings": 0 * discards, "discards": discards})
    measures = decisions.measures(replace(fit, observed=observed))
    assert [each.value for each in measures if each.basis == "cap"] == caps


def test_years_of_survey_alone_move_the_start_but_not_the_baseline(fit):
    fished = fit.posterior.year <= 2027
    unknown = fit.posterior[["f", "f_total", "f_mean", "f_at_age", "catch"]].where(fished)
    ended = replace(fit, posterior=fit.posterior.assign(unknown))
    decision = clyde.project(replace(ended, observed=fit.observed.where(fished)), pool=False)
    found = decision.outcomes
    assert (found.baseline_year, found.start_year, found.ssb_year) == (2027, 2029, 2034)
    assert found.baseline_ssb == fit.draws.ssb.sel(year=2027).item()
    assert "2027's catch" in str(decision)
    assert "SSB above 2027's" in decision.forecasts[fit.name].table()


@pytest.mark.parametrize(("stock", "ages", "option", "catches", "ssb"), [
    ("north_sea_turbot", (2, 6), Option("a", "f_mean", 0.36, first_f=0.32), [3490, 3683], 9961),
    ("irish_sea_herring", (4, 6), Option("a", "f_mean", 0.266, first_catch=7309),
     [7309, 7279], 24273),
])  # fmt: skip
def test_ices_forecasts_are_matched_from_their_own_numbers(
    external, stock, ages, option, catches, ssb
):
    (path,) = external(f"ices_forecasts/{stock}/forecast").glob("*input*.csv")
    year, *lines = path.read_text().splitlines()[:10]
    given = pd.read_csv(io.StringIO("\n".join(lines)), index_col="Age").rename_axis("age")
    years = xr.DataArray(np.ones(20), {"year": int(year) - np.arange(20)[::-1]})
    at_age, ones = xr.Dataset.from_dataframe(given), years.expand_dims("draw")
    fished = ones.where(years.year < int(year))  # the first year has numbers, and no catch yet
    draws = xr.Dataset(
        {
            "numbers": ones * at_age.N,
            "recruitment": ones * given.N.iloc[0],
            "ssb": ones * np.linspace(1e4, 2e4, 20),
            "f_total": fished,
            "f_at_age": fished * at_age.Sel,
            "selectivity": at_age.Sel.expand_dims("draw"),
        }
    )
    names = {
        "M": "natural_mortality", "Mat": "maturity", "SWt": "stock_weight",
        "CWt": "landings_weight", "PF": "f_before_spawning", "PM": "m_before_spawning",
    }  # fmt: skip
    constants = xr.Dataset({new: years * at_age[old] for old, new in names.items()})
    constants.attrs = {"plus_group": 1, "mean_f_first": ages[0], "mean_f_last": ages[1]}
    fit = as_fit(draws, constants)
    ahead = Projection(fit, years=3, recruitment="resampled")
    future = management.forecast(fit, [option], ahead).isel(option=0, sample=0)
    for ours, theirs in zip(future.catch[1:], catches, strict=False):
        assert float(ours) == pytest.approx(theirs, abs=1)
    assert float(future.ssb[3 if "turbot" in stock else 2]) == pytest.approx(ssb, abs=1)
