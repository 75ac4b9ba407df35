from dataclasses import replace

import numpy as np
import pytest
from support.diag import BAD

import clyde
from clyde.cli import parser
from clyde.studies.scenarios import ShortfallWarning


@pytest.fixture(scope="module")
def fit(base_fit):
    return replace(base_fit, posterior=base_fit.posterior.isel(draw=slice(25)))


def test_the_first_years_catch_is_baranovs_at_the_mean_f_asked_for(fit):
    first = clyde.project(fit, f=[0.3, 0.9], years=3).draws.sel(year=2020)
    last, biology = fit.draws.isel(year=-1), fit.constants.isel(year=-1)
    survivors = (last.numbers * np.exp(-last.Z)).shift(age=1, fill_value=0)
    ssb = (survivors * biology.maturity * biology.stock_weight).sum("age")
    np.testing.assert_allclose(first.ssb, [ssb, ssb], rtol=1e-5)

    kept = last.retention
    weight = kept * biology.landings_weight + (1 - kept) * biology.discards_weight
    recruits = []
    for mean_f, catch in zip((0.3, 0.9), first.catch, strict=True):
        f = mean_f * last.selectivity / last.selectivity.sel(age=[1, 2, 3]).mean("age")
        z = f + biology.natural_mortality
        per_fish = weight * f / z * (1 - np.exp(-z))
        recruits.append((catch - (survivors * per_fish).sum("age")) / per_fish.sel(age=0))
    # Recruits are random, so all that can be asked is that both catches imply the same ones.
    assert (recruits[0] > 0).all()
    np.testing.assert_allclose(*recruits, rtol=1e-3)


def test_scenarios_are_named_and_an_assumed_catch_comes_first(fit):
    forecast = clyde.project(fit, f=["msy", [0.4, 0.2]], f_multiplier=0.5, first_catch=5)
    assert list(forecast.draws.scenario) == [
        f"{name}, after 5 t" for name in ("FMSY", "Mean F 0.4, 0.2", "Current F times 0.5")
    ]
    np.testing.assert_allclose(forecast.draws.catch.sel(year=2020), 5)
    half = fit.draws.f_mean.isel(year=-1) / 2
    expected = [clyde.reference_points(fit).f_mean_msy, 0.2 + 0 * half, half]
    np.testing.assert_allclose(forecast.draws.f_mean.sel(year=2022), expected, rtol=1e-5)


def test_a_shortfall_warns_and_an_unconverged_member_is_named(fit):
    shaky = replace(fit, convergence=BAD, provenance={"title": "Shaky"})
    with pytest.warns(ShortfallWarning, match="cannot supply"):
        forecast = clyde.project([fit, shaky], catch=1e5, years=1)
    assert list(forecast.risk.catch_short) == [1]
    assert "not converged (Shaky)" in str(forecast) and "Shaky" in forecast.figure().get_suptitle()


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"last_year": 2017}, "last year,"),
        ({"last_catch_year": 2018}, "last year of catch"),
        ({"mean_f_ages": (2, 4)}, "ages of mean F"),
    ],
)
def test_unlike_runs_are_not_pooled(fit, change, what, monkeypatch):
    monkeypatch.setattr("clyde.sampling.pool.complete", lambda *_: pytest.fail("it sampled"))
    with pytest.raises(clyde.UserError, match=f"differ in their {what}"):
        clyde.project([fit, clyde.runs.BASE.with_changes(**change)])


def test_a_shift_that_puts_a_mean_f_out_of_reach_is_reported(fit):
    assert "on fully selected fish" in clyde.project(fit, f=0.3, shift=1, years=1).notes[3]
    with pytest.warns(UserWarning, match="passes every age"):
        far = clyde.project(fit, f=0.3, shift=50, years=1)
    assert "100 of 100 draws cannot reach this mean F" in far.notes[3]
    assert far.draws.catch.isel(year=1).notnull().all()  # so none is left out of the summary


def test_a_shortfall_counts_the_draws_that_are_short_in_any_year(fit):
    with pytest.warns(ShortfallWarning):
        made = clyde.project(fit, catch=36, years=20, recruitment="resampled")
    short = made.draws.catch < 35.99
    assert short.sum("sample").max() < (count := int(short.any("year").sum()))
    assert f"in {count} of 100 draws" in made.shortfalls[0]


def test_each_runs_warnings_reach_the_decision_and_its_figure(fit):
    fewer = replace(fit, name="fewer", posterior=fit.posterior.isel(draw=slice(10)))
    gear = {"escape": [1, 1, 1, 0.9, 0, 0], "years": 3, "pool": False}
    with pytest.warns(ShortfallWarning):
        made = clyde.project([fit, fewer], f=[[0.01, 2]], catch=500, **gear)
    printed = " ".join(str(made).split())
    assert all(f"{n} of {n} draws cannot reach this mean F" in printed for n in (40, 100))
    title = " ".join(made.figure().get_suptitle().split())
    assert "cannot supply" in title and "cannot reach" in title


@pytest.mark.parametrize(("slip", "words"), [
    ({"f_multiplier": 50}, "50 times the last F"),
    ({"f": [[0, 25]]}, "mean F of 25"),
    ({"first_f": 30}, "mean F of 30"),
    ({"cap": 18000}, "above every past catch"),
    ({"shift": 12}, "passes every age"),
])  # fmt: skip
def test_an_absurd_number_is_warned_of_with_its_reading(fit, slip, words):
    with pytest.warns(UserWarning, match=words):
        assert words in " ".join(str(clyde.project(fit, years=2, **slip)).split())


@pytest.mark.parametrize("flag", ["--f", "--f-multiplier", "--catch", "--cap"])
def test_a_decimal_comma_is_warned_of(flag, capsys):
    parser().parse_args(["project", "base", flag, "[0,3]", "0.5,0.3"])
    assert not capsys.readouterr().err
    parser().parse_args(["project", "base", flag, "17,5"])
    assert "two years, 17 and then 5. For a decimal, write 17.5" in capsys.readouterr().err


def test_a_vanishing_part_of_the_catch_is_printed_as_none(fit):
    forecast = clyde.project(fit, f=0.3, years=1)
    assert 0 < forecast.summary.query("quantity == 'landings'").lower.item() < 1e-8
    assert "(0 to " in forecast.table()["Landings (t)"].item()
