from pathlib import Path

import pandas as pd
import pytest
from support.cod import small_stock

from clyde.cli import main
from clyde.readers import write_stock


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CLYDE_DRAFT", "1")
    monkeypatch.setenv("CLYDE_ENGINE", "embedded")
    write_stock(small_stock(), tmp_path / "stock")
    return str(tmp_path / "stock")


def test_flemish_cap_advice_for_a_users_stock(folder, tmp_path, capsys):
    out = tmp_path / "out"
    options = ["--b-lim-year", "2003", "--interim-catch", "100", "--catch", "50", "--out", str(out)]
    assert main(["flemish-cap", folder, *options]) == 0
    printed = capsys.readouterr().out
    assert "simulated data" in printed and "Not used: zeros at age in Spring" in printed
    projections = pd.read_csv(out / "projections.csv", index_col=["scenario", "year"])
    assert projections.loc["catch_50", "catch"].dropna().to_dict() == {
        2009: 100,
        2010: 50,
        2011: 50,
    }
    ssb = pd.read_csv(out / "flemish_cap" / "summary.csv", index_col=["quantity", "year"])
    limits = pd.read_csv(out / "limits.csv", index_col="quantity")
    assert limits.loc["b_lim", "median"] == ssb.loc[("ssb", 2003), "median"]
    assert "not converged" in limits.loc["b_lim", "caveats"]


def test_both_west_of_scotland_cases_for_a_users_stock(folder, tmp_path):
    assert main(["west-of-scotland", folder, "--out", str(tmp_path / "out")]) == 0
    table = pd.read_csv(tmp_path / "out" / "contrast.csv", index_col=["run", "quantity"])
    assert set(table["year"]) == {2008}
    for run in ("west_of_scotland", "west_of_scotland_flat"):
        summary = pd.read_csv(
            tmp_path / "out" / run / "summary.csv", index_col=["quantity", "year"]
        )
        assert table.loc[(run, "ssb"), "median"] == summary.loc[("ssb", 2008), "median"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["flemish-cap", "--b-lim-year", "1990"],
            "--b-lim-year is 1990, but Small covers 2001 to 2008",
        ),
        (["flemish-cap", "--b-lim-year", "2003", "--catch", "-1"], "zero or more tonnes"),
        (["west-of-scotland", "--baseline-year", "2030"], "--baseline-year is 2030"),
        (["west-of-scotland", "--out", "."], "already holds other files"),
    ],
)
def test_a_mistake_is_reported_before_any_fitting(folder, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    Path("contrast.csv").write_text("A user's own file")
    monkeypatch.delattr("clyde.sampling.pool.complete")
    assert main([arguments[0], folder, *arguments[1:]]) == 2
    assert message in capsys.readouterr().err
