from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support.data import FORMAT_1, edit, problems

from clyde.errors import UserError
from clyde.other_stocks.lowestoft.convert import STARTING_SETTINGS
from clyde.readers import read_stock, write_blank_stock, write_stock
from clyde.stock import Stock


def test_the_shipped_stocks_survive_writing(stock, tmp_path):
    for n, original in enumerate([stock, read_stock(FORMAT_1)]):
        write_stock(original, tmp_path / str(n))
        assert read_stock(tmp_path / str(n)).digest == original.digest
        assert (tmp_path / str(n) / "stock.toml").read_text().startswith("format = 1\n")


ADDITIONS = {
    "share by age": lambda s: s.with_data(f_before_spawning=s.data.maturity / 4),
    "share by year": lambda s: s.with_data(m_before_spawning=s.data.stock_weight.round(1) / 8),
    "plus age": lambda s: s.with_data(survey_plus_age=s.data.survey_timing.copy(data=[3, np.nan])),
    "spawning": lambda s: s.with_data(survey_spawning=s.data.survey_timing.copy(data=[0, 1])),
    "heavy": lambda s: s.with_data(stock_weight=(s.data.stock_weight * 200).round()),
    "assumptions": lambda s: replace(s, assumptions=('A "long" one. ' * 9, "Вес в кг.")),
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_an_addition_survives_writing_and_makes_the_folder_format_2(tmp_path, addition):
    stock = ADDITIONS[addition](read_stock(FORMAT_1))
    write_stock(stock, tmp_path)
    again = read_stock(tmp_path)
    xr.testing.assert_equal(again.data, stock.data)
    assert (again.digest, again.assumptions) == (stock.digest, stock.assumptions)
    assert (tmp_path / "stock.toml").read_text(encoding="utf-8").startswith("format = 2\n")


def test_additions_that_say_nothing_change_nothing(tmp_path):
    plain = read_stock(FORMAT_1)
    nothing = plain.data.survey_timing * np.nan
    stock = plain.with_data(survey_plus_age=nothing, survey_spawning=nothing)
    write_stock(stock, tmp_path)
    assert read_stock(tmp_path).digest == stock.digest == plain.digest
    assert (tmp_path / "stock.toml").read_text().startswith("format = 1\n")


@pytest.mark.parametrize("seed", range(6))
def test_random_stocks_survive_writing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    names = ['=SUM(1,"x")', "NA", "Créel #2", "-", "2001", "a\\b"]
    coords = {
        "year": np.arange(4) + rng.integers(1, 2000),
        "age": np.arange(3) + rng.integers(3),
        "fleet": rng.choice(names, rng.integers(1, 4), replace=False),
        "survey": rng.choice(names, rng.integers(1, 4), replace=False),
    }

    def values(*dims, gaps=0.0):
        cells = rng.integers(1, 1000, [len(coords[dim]) for dim in dims]) / 1000
        return xr.DataArray(np.where(rng.random(cells.shape) < gaps, np.nan, cells), dims=dims)

    index = values("year", "survey", "age", gaps=0.3)
    variables = {
        "landings": values("year", "fleet"),
        "discards": values("year", "fleet", gaps=0.5).round(),
        "landings_at_age": values("year", "fleet", "age").assign_attrs(kind="numbers"),
        "survey_at_age": index,
        "survey_total": index.sum("age", min_count=1),
        "survey_timing": values("survey"),
    } | {name: values("year", "age") for name in ("stock_weight", "maturity", "natural_mortality")}
    ages = int(coords["age"][0]), int(coords["age"][-1])
    settings = {"program": {"bounds": [0, np.inf], "a b": {"on": True}}}
    stock = Stock('A "fish"', xr.Dataset(variables, coords), ages[1], seed > 2, ages, settings)
    write_stock(stock, tmp_path)
    again = read_stock(tmp_path)
    xr.testing.assert_allclose(again.data, stock.data, rtol=1e-11)
    assert (again.name, again.settings, again.plus_group) == (stock.name, settings, seed > 2)
    assert ',"=' not in (tmp_path / "catch.csv").read_text(encoding="utf-8")  # no live formula


def test_nothing_is_overwritten(stock, tmp_path):
    (tmp_path / "catch.csv").write_text("mine")
    for write in (write_blank_stock, lambda folder: write_stock(stock, folder)):
        with pytest.raises(UserError, match="already exists"):
            write(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_blank_folder_asks_for_data_and_then_reads(tmp_path):
    write_blank_stock(tmp_path)
    assert problems(tmp_path) == "catch.csv: no catch or survey holds a value. Add the data."
    edit(tmp_path / "catch.csv", "", "2020,Trawl,120.5,31\n")
    assert "no maturity is given" in problems(tmp_path)
    for age in range(1, 7):
        edit(tmp_path / "biology.csv", f"{age},,,,,", f"{age},1,1,1,1,0.2")
    stock = read_stock(tmp_path)
    assert stock.data.landings.item() == 120.5
    assert stock.settings == {"age_structured": STARTING_SETTINGS}
