from support.data import edit, sam_folder, small_stock

from clyde.cli import main


def test_check_prints_totals_and_no_paths(tmp_path, capsys):
    assert main(["check", str(small_stock(tmp_path))]) == 0
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()]
    assert ["discards", "(t)", "Trawl", "2001", "2003", "3", "1", "3.500"] in rows
    assert ["discards", "at", "age", "Trawl", "2001", "2001", "1", "0", "1-3", "1.250"] in rows
    assert "simulated data" in out and "numbers times weights" in err
    assert str(tmp_path) not in out + err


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
    assert "1-3, no plus group; mean F over ages 2-3" in out and "assumed to be in thousands" in out
    before = (tmp_path / "new" / "stock.toml").read_text()
    assert main(command) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "new" / "stock.toml").read_text() == before
