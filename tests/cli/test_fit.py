import pandas as pd
import pytest

from clyde import Fit
from clyde.cli import main
from clyde.cli.fit import parse_setting

QUICK = ["--draft", "--engine", "embedded"]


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


def test_fit_with_a_change_writes_both_runs_and_prints_the_effect(tmp_path, capsys):
    assert main(["fit", "base", "--set", "f_max=3", "--out", str(tmp_path), *QUICK]) == 0
    printed = capsys.readouterr().out
    assert "base (f_max=3) (not converged)" in printed and "Change" in printed
    assert Fit.open(tmp_path / "base_f_max=3" / "fit.nc").settings["f_max"] == 3
    summary = pd.read_csv(tmp_path / "base" / "summary.csv")
    assert list(summary) == ["quantity", "year", "lower", "median", "upper"]


def test_compare_writes_a_table_and_a_figure(tmp_path):
    assert main(["compare", "base", "f_max_3", "--out", str(tmp_path), *QUICK]) == 0
    assert set(pd.read_csv(tmp_path / "comparison.csv").run) == {"base", "f_max_3"}
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("base_fit")
def test_runs_shows_what_is_cached(capsys):
    assert main(["runs", "--engine", "embedded"]) == 0
    assert capsys.readouterr().out.split()[:2] == ["base", "cached"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "bse"], "Did you mean 'base'"),
        (["compare", "base", "unbounded"], "Did you mean 'unbounded_f'"),
        (["compare", "base", "base"], "two or more different runs"),
        (["fit", "base", "--set", "fmax=3"], "Did you mean 'f_max'"),
        (["fit", "base", "--set", "f_max"], "KEY=VALUE"),
        (["fit", "base", "--set", "last_year=1900"], "its first year is 1985"),
    ],
)
def test_a_mistake_is_one_message_and_writes_nothing(arguments, message, tmp_path, capsys):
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
