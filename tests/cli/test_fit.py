import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from clyde import Fit, paths
from clyde.cli import main, options, parser
from clyde.cli.fit import parse_setting
from clyde.results import files

pytestmark = pytest.mark.usefixtures("prepared_once")

QUICK = ["--draft", "--engine", "embedded"]
CLYDE = str(paths.data("clyde"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("k=1.3", 1.3),
        ("k = inf", float("inf")),
        ("k=.5", 0.5),
        ("k=True", True),
        ("k=none", None),
        ("k=logistic", "logistic"),
        ("k=0,2", [0, 2]),
        ("k=[0.1, 2]", [0.1, 2]),
        ("k=Q1 part 1,Q4 part 1", ["Q1 part 1", "Q4 part 1"]),
    ],
)
def test_settings_are_read_as_people_type_them(text, value):
    assert parse_setting(text) == ("k", value)


@pytest.mark.parametrize("word", ["1,000", "1,500", "120,000", "12,500", "1,250,000"])
def test_a_thousands_comma_is_not_read_as_several_years(word, capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["project", "base", "--catch", word])
    assert f"write {word.replace(',', '')} for one catch" in capsys.readouterr().err


def test_catches_can_still_be_given_year_by_year():
    args = parser().parse_args(["project", "base", "--catch", "50,100", "0,100", "[1,500]"])
    assert args.catch == [[50, 100], [0, 100], [1, 500]]


def test_a_repeated_setting_is_not_dropped_in_silence(capsys):
    args = parser().parse_args(["compare", "base", "--set", "f_max=2", "--set", "f_max=3"])
    assert options.changes(args) == {"f_max": 3}
    assert "only the last is used" in capsys.readouterr().err


def test_fit_with_a_change_writes_both_runs_and_prints_the_effect(tmp_path, capsys):
    assert main(["fit", "base", "--set", "f_max=3", "--out", str(tmp_path), *QUICK]) == 0
    printed = capsys.readouterr().out
    assert "base (f_max=3) (not converged)" in printed and "Change" in printed
    assert Fit.open(tmp_path / "base_f_max=3" / "fit.nc").settings["f_max"] == 3
    summary = pd.read_csv(tmp_path / "base" / "summary.csv")
    assert list(summary) == ["quantity", "year", "lower", "median", "upper"]
    assert "FMSY, as mean F" in printed and "Not used: fish older than 5" in printed
    assert "<td>f_max</td>" in (tmp_path / "base_f_max=3" / "comparison.html").read_text("utf-8")


def test_a_draft_does_not_destroy_converged_results(base_fit, tmp_path, capsys):
    files.write(base_fit, tmp_path / "base")
    converged = (tmp_path / "base" / "summary.csv").read_bytes()
    assert main(["fit", "base", "--out", str(tmp_path), *QUICK]) == 0
    (kept,) = tmp_path.glob("base/earlier/*/summary.csv")
    assert kept.read_bytes() == converged != (tmp_path / "base" / "summary.csv").read_bytes()
    assert str(kept.parent) in capsys.readouterr().out


def test_compare_takes_a_run_a_change_and_a_saved_fit(base_fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    halved = base_fit.observed.assign(discards=base_fit.observed.discards / 2)
    few = base_fit.posterior.isel(draw=slice(50))
    replace(base_fit, observed=halved, posterior=few).save("old&.nc")
    assert main(["compare", "base", "old&.nc", "--set", "f_max=3", "--out", ".", *QUICK]) == 0
    names = pd.read_csv("comparison.csv").run.unique()
    assert list(names) == ["base", "saved old&.nc", "base (f_max=3)"]
    assert Path("comparison.png").read_bytes().startswith(b"\x89PNG")
    page = Path("comparison.html").read_text("utf-8")
    assert "times 0.5" in page and "base: not converged" in page and "Monte Carlo" in page
    assert "old&.nc" not in page and re.findall('(?:src|href)="(.{5})', page) == ["data:"]


def test_profile_writes_the_results_and_the_fit_to_each_series(tmp_path, capsys):
    assert main(["profile", "base", "--set", "f_max=3,2", "--out", str(tmp_path), *QUICK]) == 0
    assert "Ages in surveys, Q1 part 1" in capsys.readouterr().out
    results, series = (pd.read_csv(tmp_path / f"profile{x}.csv") for x in ("", "_series"))
    ssb = results.query("quantity == 'ssb'")
    assert list(ssb.value) == [2, 3] and set(ssb.caveats) == {"not converged"}
    assert (series.groupby(["variable", "source"]).loss.min() == 0).all()


def test_project_writes_each_scenario_and_reports_a_shortfall(base_fit, tmp_path, capsys):
    replace(base_fit, posterior=base_fit.posterior.isel(draw=slice(50))).save(tmp_path / "fit.nc")
    scenarios = ["--f", "0.3", "0.5,0.4,0.2", "--catch", "5000", "--out", str(tmp_path / "out")]
    assert main(["project", str(tmp_path / "fit.nc"), *scenarios]) == 0
    assert "Catch 5000 t: the stock cannot supply the catch of 2020–2022" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "out" / "projection.csv")
    assert list(table) == ["scenario", "quantity", "year", "lower", "median", "upper"]
    assert set(table.quantity) == {"ssb", "catch", "f_mean", "landings", "discards"}
    assert len(table) == 45
    assert list(table.query("quantity == 'f_mean'")["median"][:6]) == [0.3, 0.3, 0.3, 0.5, 0.4, 0.2]


@pytest.mark.usefixtures("base_fit")
def test_runs_leads_with_the_main_runs_and_names_the_others(base_fit, capsys):
    assert main(["runs"]) == 0
    printed = capsys.readouterr().out
    assert printed.split()[:2] == ["base", "cached"] and printed.count("\n") < 40
    assert "readings: same_net, same_net_loss" in printed and " spm_retro_YEAR," in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "bse"], "Did you mean 'base'"),
        (["compare", "base", "unbounded"], "Did you mean 'unbounded_f'"),
        (["compare", "base", "base"], "two or more different runs"),
        (["fit", "base", "--set", "fmax=3"], "Did you mean 'f_max'"),
        (["fit", "base", "--set", "f_max"], "KEY=VALUE"),
        (["fit", "base", "--set", "last_year=1900"], "its first year is 1985"),
        (["compare", "base", "lost/fit.nc"], "no such file or folder"),
        (["compare", CLYDE, "--stock", CLYDE], "Name a run"),
        (["project", "ensembel"], "Did you mean 'ensemble'"),
        (["project", "spm"], "Only the age-structured model"),
        (["project", "survey_only", "--catch", "5"], "cannot take tonnes"),
        (["project", "base", "--f", "0.5,0.3", "--years", "3"], "has 2 values for 3 year"),
        (["project", "base", "--f", "-0.3"], "0 or more"),
        (["project", "base", "--catch", "20t"], "'20t' is not a number"),
        (["project", "base", "--years", "2030"], "number of years"),
        (["project", "base", "--recruitment", "recnt"], "Did you mean 'recent'"),
        (["profile", "base", "--set", "f_max=3"], "two or more values"),
        (["profile", "base", "--set", "f_max=2,2.0"], "two or more different values"),
        (["profile", "base", "--set", "f_max=2,high"], "f_max must be a number"),
    ],
)
def test_a_mistake_is_one_message_and_writes_nothing(
    arguments, message, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("clyde.sampling.pool.complete", lambda *_: pytest.fail("it sampled"))
    assert main([*arguments, "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_fit_leaves_a_users_files_alone(tmp_path, capsys):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "summary.csv").write_text("mine")
    assert main(["fit", "base", "--out", str(tmp_path)]) == 2
    assert "already holds other files" in capsys.readouterr().err
    assert (tmp_path / "base" / "summary.csv").read_text() == "mine"
