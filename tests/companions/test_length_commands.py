import pandas as pd
import pytest

from clyde.cli import main
from clyde.companions.length_based import read_length_data
from clyde.companions.length_based.simulation import simulate
from clyde.errors import UserError

INPUTS, TRUTH = simulate()
OPTIONS = ["--species", "whiting", "--length-weight", "0.006", "3.1", "--set", "width=3"]


@pytest.fixture
def files(tmp_path):
    lengths, years = tmp_path / "lengths.csv", tmp_path / "years.csv"
    INPUTS.lengths.to_csv(lengths, index=False)
    INPUTS.years.to_csv(years)
    return lengths, years


def test_assesses_a_users_tables_and_never_overwrites(files, tmp_path, capsys):
    out = tmp_path / "out"
    command = ["length-based", *map(str, files), *OPTIONS, "--draft", "--out", str(out)]
    assert main([*command, "--set", "fish_per_sample=100", "--engine", "embedded"]) == 0
    assert "Biomass (t)" in capsys.readouterr().out
    biomass = pd.read_csv(out / "summary.csv").query("quantity == 'biomass'")["median"]
    assert biomass.values == pytest.approx(TRUTH.biomass.values, rel=0.3)
    (out / "about.csv").write_text("A user's own file")
    assert main([*command, "--set", "fish_per_sample=100"]) == 2
    assert "already holds other files" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("setting", "message"),
    [("widht=2", "width"), ("width", "KEY=VALUE"), ("last_catch_year=5", "use last_year")],
)
def test_a_bad_setting_gives_one_message(files, capsys, setting, message):
    assert main(["length-based", *map(str, files), *OPTIONS, "--set", setting]) == 2
    assert message in capsys.readouterr().err


def test_a_spreadsheets_tables_read_the_same(files):
    clean = read_length_data(*files, (0.006, 3.1))
    style = {"sep": ";", "decimal": ",", "encoding": "utf-16"}
    INPUTS.lengths[::-1].rename(columns={"length": "Length (cm)"}).to_csv(
        files[0], index=False, **style
    )
    INPUTS.years[::-1].to_csv(files[1], **style)
    saved = read_length_data(*files, (0.006, 3.1))
    assert saved.lengths.equals(clean.lengths)
    assert saved.years.equals(clean.years)


def test_every_problem_is_named_with_its_place(files):
    files[0].write_text("year,length,number\n2001,12,5\n2001,12,6\n2001,310,1\n2004,12,3\n")
    files[1].write_text("year,landings,discards,swept\n2001,9,2,0.001\n2002,9,2,40\n")
    with pytest.raises(UserError) as caught:
        read_length_data(*files, (0.006, 3.1))
    lines = str(caught.value).splitlines()
    for file, row, cause in [
        ("lengths.csv", 3, "given twice"),
        ("lengths.csv", 4, "in cm"),
        ("lengths.csv", 5, "no swept share"),
        ("years.csv", 3, "at most 1"),
        ("years.csv", 3, "lacks this year"),
    ]:
        assert any(file in line and f"row {row}" in line and cause in line for line in lines), cause
