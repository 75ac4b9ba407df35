import io
import shutil
import sys

import pytest
from support.data import edit, sam_folder, small_stock

from clyde import paths
from clyde.cli import main


def test_check_prints_totals_and_no_paths(tmp_path, capsys):
    assert main(["check", str(small_stock(tmp_path))]) == 0
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()]
    assert ["discards", "(t)", "Trawl", "2001", "2003", "3", "1", "3.500"] in rows
    assert ["discards", "at", "age", "Trawl", "2001", "2001", "1", "0", "1-3", "1.250"] in rows
    assert "simulated data" in out and "numbers times weights" in err
    assert str(tmp_path) not in out + err


def test_check_names_what_the_fit_will_not_use(capsys):
    assert main(["check", str(paths.data("clyde"))]) == 0
    out, err = capsys.readouterr()
    assert "  fish older than 5" in out.partition("Not used by the default fit:")[2]
    assert out.endswith("No problems found.\n") and err == ""


def test_check_never_finds_no_problems_after_a_doubt(tmp_path, capsys):
    folder = shutil.copytree(paths.data("clyde"), tmp_path / "stock")
    edit(folder / "catch.csv", "35.85", "35850")
    assert main(["check", str(folder)]) == 0
    out, err = capsys.readouterr()
    assert "No problems" not in out and "1 doubt to" in out.splitlines()[-1]
    assert err.startswith("doubt: catch.csv, row 70, column 'discards'")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sr_prior = [0, 3]", "sr_prior = [3, 0]", "age_structured]: sr_prior must be"),
        ("f_max = inf", "last_year = 1986", "has 2 years of data"),
        ("f_msy_prior = [2, 3]", "f_msy_prior = [0, 1]", "surplus_production]: f_msy_prior must"),
    ],
)
def test_check_fails_on_a_setting_that_stops_every_fit(tmp_path, capsys, old, new, message):
    folder = shutil.copytree(paths.data("clyde"), tmp_path / "stock")
    edit(folder / "stock.toml", old, new)
    assert main(["check", str(folder)]) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err


def test_check_only_questions_data_that_are_unfinished(tmp_path, capsys):
    edit(tmp_path / "stock.toml", "", 'format = 1\nname = "Hake"\n')
    edit(tmp_path / "catch.csv", "", "year,catch\n1990,5\n")
    assert main(["check", str(tmp_path)]) == 0
    assert "doubt: the surplus_production model would stop" in capsys.readouterr().err


def test_check_survives_a_windows_code_page(tmp_path, monkeypatch):
    folder = small_stock(tmp_path)
    edit(folder / "stock.toml", "Test fish", "Треска 鱈")
    edit(folder / "улов.csv", "", "year\n")
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert main(["check", str(folder)]) == 0
    out, err = (stream.detach().getvalue().decode("cp1252") for stream in streams.values())
    assert "Trawl, Créel" in out and ".csv: not one of" in err


def test_check_reports_model_settings_with_the_other_problems(tmp_path, capsys):
    folder = small_stock(tmp_path)
    edit(folder / "stock.toml", "last_year = 2002", 'lastyear = 1\nf_max = "high"\n[model.surplus]')
    edit(folder / "catch.csv", "9000", "-9")
    assert main(["check", str(folder)]) == 2
    out, err = capsys.readouterr()
    assert out == "" and "4 problems" in err
    for expected in ("mean 'last_year'", "f_max must be", "mean 'surplus_production'", "negative"):
        assert expected in err


def test_import_says_what_it_assumed_and_will_not_overwrite(tmp_path, capsys):
    command = ["import", "lowestoft", str(sam_folder(tmp_path)), str(tmp_path / "new")]
    assert main([*command, "--no-plus-group", "--mean-f", "2", "3", "--years", "2001", "2002"]) == 0
    out = capsys.readouterr().out
    assert "1-3, no plus group; mean F over ages 2-3" in out and "thousands" in out
    before = (tmp_path / "new" / "stock.toml").read_text()
    assert main(command) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "new" / "stock.toml").read_text() == before
