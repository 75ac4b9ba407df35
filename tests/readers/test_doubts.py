"""Slips of the hand planted in the shipped tables, which themselves raise no doubt."""

import re
import shutil

import pytest
from support.data import edit

from clyde import paths
from clyde.other_stocks import ices
from clyde.readers import Findings
from clyde.readers.folder.description import read_description
from clyde.readers.folder.doubts import question
from clyde.readers.folder.layouts import read_tables


def doubts(folder):
    about = read_description(folder, found := Findings())
    question(read_tables(folder, about, found), about, found)
    found.raise_problems()
    return found.doubts


@pytest.mark.parametrize("name", ["clyde", "flemish_cap"])
def test_the_shipped_stocks_raise_no_doubt(name):
    assert doubts(paths.data(name)) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ices.COMPARED)
def test_real_assessments_raise_no_doubt(name, tmp_path):
    if not paths.external("ices_benchmark"):
        pytest.skip("needs the ICES files in CLYDE_EXTERNAL_DATA")
    ices.read_ices_stock(name, tmp_path)
    assert doubts(tmp_path) == []


@pytest.mark.parametrize(
    ("table", "old", "new", "doubt"),
    [
        ("clyde/catch", "", "2020,Nephrops trawl,0,35850", "row 72, column 'discards': .*35850 in"),
        ("clyde/catch", "39.78", "397.8", "row 60, .*397.8 in 2014 is far out of line with 34"),
        ("clyde/catch", "1382.35", "1.38235", "row 3, column 'landings': .*1.38235 in 1985"),
        ("clyde/catch", "380.55,NA", "380.55", "row 2: fewer cells than headings"),
        ("clyde/catch", "1985,Other", ",Other", "row 3, column 'year': is empty, so takes"),
        ("clyde/catch", "", "2030,Nephrops trawl,0,35", "row 72: 2030 leaves 2020-2029 with no"),
        ("clyde/catch", "", "2021,Nephrops trawl,0,35", "row 72: 2021 leaves 2020 with no data"),
        ("clyde/surveys", "2016,Q1,975", "2016,Q1,975000", "Q1 part 2 total: 975000 in 2016"),
        ("clyde/discards_at_age", "2002,Neph", "1992,Neph", "row 2: 1992 is 11 years from"),
        ("clyde/landings_at_age", "2001,Neph", "2010,Neph", "row 30: 2010 is out of order"),
        ("clyde/survey_at_age", "0.26,0.63,0.11", "26,63,11", "row 2: .*100 in 1985 is far"),
        ("clyde/discards_at_age", "0.12,0.75", "0.12,7.5", "row 3: .*7.74 in 2003 is far"),
        ("clyde/landings_at_age", "4849,15397,8242,0,39,17", "4.8,15.4,8.2,0,0,0", "28.4 in 2002"),
        ("clyde/landings_at_age", "3678,185", "3678,185000", "row 2, column '5': .*185000 in 1987"),
        ("clyde/biology", "0.945", "9.45", "column 'stock_weight': .*9.45 at age 2"),
        ("flemish_cap/stock_weight", "0.101,0.330", "10.1,33.0", "row 3, .*10.1 in 1989"),
    ],
)
def test_a_slip_is_questioned_once_at_its_place(tmp_path, table, old, new, doubt):
    stock, name = table.split("/")
    for file in {"stock.toml", "catch.csv", f"{name}.csv"}:
        shutil.copy(paths.data(stock, file), tmp_path)
    edit(tmp_path / f"{name}.csv", old, new)
    (told,) = doubts(tmp_path)
    assert re.match(f"{name}.csv.*{doubt}", told)


def test_a_change_of_unit_is_questioned_where_it_happens(tmp_path):
    edit(tmp_path / "stock.toml", "", 'format = 1\nname = "Hake"\n')
    rows = [f"{2000 + n},{(50 + n) * (1000 if n > 5 else 1)}\n" for n in range(10)]
    edit(tmp_path / "catch.csv", "", "year,catch\n" + "".join(rows))
    (told,) = doubts(tmp_path)
    assert "56000 in 2006 is far out of line with 55 in 2005" in told
