import csv
import random
import re
import shutil

import numpy as np
import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_equal
from support.data import FORMAT_1, edit, notes, problems, small_stock

from clyde import paths
from clyde.readers import read_stock


@pytest.fixture
def folder(tmp_path):
    return small_stock(tmp_path)


def test_a_format_1_folder_reads_as_it_always_did():
    stock = read_stock(FORMAT_1)
    data = stock.data
    assert stock.digest.startswith("0e2471a981d4b4b6")  # as first released, so cached fits hold
    assert (stock.name, stock.simulated) == ("Test fish", True)
    assert (stock.oldest_age, stock.plus_group, stock.mean_f_ages) == (3, True, (1, 2))
    assert stock.settings == {"age_structured": {"last_year": 2002}}
    assert data.survey.values.tolist() == ["Spring part 1", "Spring part 2"]
    # 2002 has no total: 2000 x 0.5 + 3000 x 1 + 1000 x 2 kg.
    assert_equal(data.landings.values, [[12.5005, 0], [6, nan], [9, nan]])
    assert_equal(data.discards.values, [[2, nan], [1.5, nan], [0, nan]])
    assert_equal(data.landings_at_age.values[:, 0], [[5, 4, 3], [2, 3, 1], [nan] * 3])
    assert_equal(data.discards_at_age.values[0, 0], [0.75, 0.25, 0])
    assert_equal(data.survey_total.values, [[200, nan], [0, nan], [nan, 50]])
    assert_equal(data.survey_at_age.values[[0, 2], [0, 1]], [[100, 60, 40], [10, 10, 30]])
    assert_equal(data.stock_weight.values[:, 0], [0.3, 0.31, 0.32])
    assert_equal(data.discards_weight.values, [[0.2, 0.4, nan]] * 3)
    assert_equal(data.creel_landings.values, [nan, 7, nan])
    assert (
        notes(FORMAT_1) == "landings_at_age.csv: total landings for 2002 are numbers times weights."
    )


@pytest.mark.parametrize("saved_as", ["xlsx", "semicolons"])
def test_the_clyde_tables_resaved_and_shuffled_give_the_same_stock(stock, tmp_path, saved_as):
    shutil.copy(paths.data("clyde", "stock.toml"), tmp_path)
    for path in paths.data("clyde").glob("*.csv"):
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        random.Random(1).shuffle(rows)
        header = [f"Age {h}" if h.isdigit() else h.replace("_", " ").title() for h in header]
        if path.stem in ("survey_at_age", "discards_at_age"):
            rows = [row[:2] + [f"{100 * float(x):g}" for x in row[2:]] for row in rows]
        if saved_as == "xlsx":
            book = openpyxl.Workbook()
            for row in [["Clyde cod"], header, *rows]:
                book.active.append([float(x) if x[0].isdigit() else x for x in row])
            book.save(tmp_path / f"{path.stem}.xlsx")
        else:
            text = "\r\n".join(";".join(row).upper().replace(".", ",") for row in [header, *rows])
            (tmp_path / path.name).write_bytes(text.encode("utf-16"))
    assert read_stock(tmp_path).digest == stock.digest


def test_appending_years_needs_no_other_change(stock, tmp_path):
    folder, last = shutil.copytree(paths.data("clyde"), tmp_path / "c"), int(stock.data.year[-1])
    edit(folder / "catch.csv", "", f"{last + 1},Nephrops trawl,0,30\n{last + 2},Other gears,0,0\n")
    edit(folder / "surveys.csv", "", f"{last + 1},Q1,500,5\n")
    longer = read_stock(folder)
    assert longer.until(last).digest == stock.digest
    assert_equal(longer.data.survey_total.sel(survey="Q1 part 2").values[-2:], [500, nan])
    assert longer.data.maturity.sel(year=last + 2, age=2) == 0.52


def test_a_stock_without_ages(tmp_path):
    edit(tmp_path / "stock.toml", "", 'format = 1\nname = "Hake"\n[[survey]]\nname = "CPUE"\n')
    edit(tmp_path / "catch.csv", "", "year,catch\n1990,5\n1992,0\n")
    edit(tmp_path / "surveys.csv", "", "year,biomass\n1990,1.5\n")
    stock = read_stock(tmp_path)
    assert stock.oldest_age is None and "age" not in stock.data.dims
    assert_equal(stock.data.landings.values, [[5], [nan], [0]])
    edit(tmp_path / "landings_at_age.csv", "", "year,1,2\n1990,1,1\n")
    assert "no [ages] section" in problems(tmp_path)


def test_an_index_at_age_gives_its_own_total(folder):
    edit(folder / "stock.toml", 'survey_at_age = "proportions"', 'survey_at_age = "index"')
    edit(folder / "survey_at_age.csv", "0.5,0.3,0.2", "7,2,NA")
    (folder / "surveys.csv").unlink()
    assert_equal(read_stock(folder).data.survey_total.values[:, 0], [9, nan, nan])


def test_all_problems_are_reported_together(folder):
    edit(folder / "stock.toml", "plus_group", "plusgroup")
    edit(folder / "stock.toml", 'weight = "g"', 'weight = "kg"')
    edit(folder / "catch.csv", "", "2001,Trawl,1,1\n2002,Trawler,1,1\n2003,Créel,-5,lots\n")
    (folder / "survey_at_age.csv").write_text("")
    message = problems(folder)
    for expected in [
        "stock.toml, [ages]: unknown setting 'plusgroup'. Did you mean 'plus_group'?",
        "catch.csv, row 6, column 'year': year 2001 for Trawl is repeated from row 2",
        "catch.csv, row 7, column 'fleet': unknown fleet 'Trawler'. Did you mean 'Trawl'?",
        "catch.csv, row 8, column 'landings': '-5' is negative",
        "catch.csv, row 8, column 'discards': 'lots' is not a number",
        "biology.csv, row 2-4, column 'landings_weight': 500 kg looks like grams",
        "survey_at_age.csv: found no row of headings",
    ]:
        assert expected in message


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stock.toml", "format = 1", "format = 3", "format 3 is newer .* Upgrade"),
        ("stock.toml", "format = 1", "", "format version is missing"),
        ("stock.toml", '"Test fish"', "Test fish", "line 3"),
        ("stock.toml", "timing = 0.25", "timing = 3", "timing is 3. It must be a fraction"),
        ("stock.toml", "timing = 0.25", "", "timing is not set"),
        ("stock.toml", "oldest = 3", "oldest = 4", "tables hold ages 1 to 3"),
        ("stock.toml", "[1, 2]", "[0, 2]", "mean_f must lie within"),
        ("stock.toml", '"Créel"', '"trawl"', "more than one fleet"),
        ("stock.toml", 'catch = "kg"', 'catch = "stone"', '"t" or "kg" or "kt"'),
        ("catch.csv", "2003,", "2030,Trawl,1,1\n2303,", "row 6, .* between 2030 and 2303"),
        ("catch.csv", "landings,", "landings (t),", "heading says t, but"),
        ("catch.csv", "12500.5", "0", "landings_at_age.csv, row 2: 2001 has fish"),
        ("catch.csv", "", "2004,Trawl,1,1\n", "stock_weight.csv: no stock_weight .* in 2004"),
        ("catch.xlsx", "", "x", "the same table as catch.csv"),
        ("biology.csv", "0.5,0.3", "50,0.3", "row 3, column 'maturity': 50 is above 1"),
        ("biology.csv", "1,0.2", "1,NA", "no natural_mortality at age 3"),
        ("biology.csv", "3,2000", "3,NA", "2002 has no total, and no landings_weight"),
        ("maturity.csv", "", "year,1,2,3\n2001,0,1,1\n", "maturity.csv gives this too"),
        ("discards_at_age.csv", "1,2,3+", "1,2,4", "age 3 is skipped"),
        ("discards_at_age.csv", "1,2,3+", "1,2+,3", "only the oldest age"),
        ("discards_at_age.csv", "1,2,3+", "0,1,2", "no maturity at age 0"),
        ("discards_at_age.csv", "1,2,3+", "1,2,2001", "beyond the limit of 200"),
        ("survey_at_age.csv", "0.5,0.3,0.2", "0,0,0", "row 2: 2001 is all 0"),
    ],
)
def test_a_problem_names_its_cause(folder, file, old, new, message):
    edit(folder / file, old, new)
    assert re.search(message, problems(folder))


def test_a_misspelt_table_is_not_passed_over(folder):
    (folder / "surveys.csv").rename(folder / "survey.csv")
    assert "survey.csv: unknown table. Rename it surveys.csv" in problems(folder)


def test_whatever_is_unused_or_doubtful_is_noted(folder):
    edit(folder / "stock_weight.csv", "", "2004,1,2,3\n")
    edit(folder / "effort.csv", "", "year,days\n")
    edit(folder / "surveys.csv", "2003,Spring,50,NA", "2003,Spring")
    edit(folder / "survey_at_age.csv", "", "2002,Spring,0,0,\n")
    edit(folder / "stock.toml", '"fish"', '"thousands"')
    text = notes(folder)
    for expected in [
        "stock_weight.csv: 2004 is not used",
        "effort.csv: not one of a stock folder's tables",
        "surveys.csv, row 4: fewer cells than headings",
        "survey_at_age.csv: 2003 has no total",
        "survey_at_age.csv, row 4: some ages are empty",
        "times the total landings",
    ]:
        assert expected in text
    assert np.isnan(read_stock(folder).data.survey_total[2]).all()


def test_a_folder_that_is_not_a_stock(tmp_path):
    assert "has no stock.toml" in problems(tmp_path)
    assert "is not a folder" in problems(tmp_path / "absent")


@pytest.mark.parametrize(("name", "page"), [("Włok", "cp1250"), ("Трал", "cp1251")])
def test_a_declared_name_is_recognised_in_any_code_page(folder, name, page):
    edit(folder / "stock.toml", "Créel", name)
    (folder / "catch.csv").write_bytes(f"year,fleet,landings\n2001,{name},500".encode(page))
    assert read_stock(folder).data.landings.sel(year=2001, fleet=name) == 0.5


def test_no_total_is_derived_from_an_incomplete_row(folder):
    edit(folder / "landings_at_age.csv", "2000,3000,1000", "2000,NA,1000")
    assert read_stock(folder).data.landings.sel(year=2002, fleet="Trawl").isnull()


def test_the_description_is_found_in_any_case(tmp_path):
    (folder := tmp_path / "own").mkdir()
    (folder / "stock.TOML").write_text('format = 1\nname = "Shouted"')
    (folder / "catch.csv").write_text("year,landings\n2001,5")
    assert read_stock(folder).name == "Shouted"
    (folder / "stock.toml").write_text('format = 1\nname = "Usual"')
    assert read_stock(folder).name == "Usual"
    assert len(list(folder.iterdir())) == 2 or "stock.TOML: not read" in notes(folder)


def test_a_row_repeated_many_times_is_one_problem(tmp_path):
    (folder := tmp_path / "own").mkdir()
    (folder / "stock.toml").write_text('format = 1\nname = "Own"')
    (folder / "catch.csv").write_text("year,landings\n2001,5\n" + "2002,5\n" * 999 + "2003,1")
    assert problems(folder) == (
        "catch.csv, row 4-1001, column 'year': year 2002 is repeated from row 3. Keep one row."
    )


@pytest.mark.parametrize("style", ["{:.0E}", "{:.2E}", "{:.2f}", "{:.4f}"])
@pytest.mark.parametrize("mark", ".,")
def test_ages_under_a_spreadsheets_number_format(tmp_path, style, mark):
    (folder := tmp_path / "own").mkdir()
    (folder / "stock.toml").write_text('format = 1\nname = "Own"\n[ages]\noldest=2\nmean_f=[1,2]')
    (folder / "catch.csv").write_text("year,landings\n2001,5")
    ages = ";".join(style.format(age).replace(".", mark) for age in (2, 1, 0))
    rows = "stock_weight;6;4;3\nmaturity;1;0;0\nnatural_mortality;1;1;2"
    (folder / "biology.csv").write_text(f"type;{ages}\n{rows}")
    weights = read_stock(folder).data.stock_weight[0]
    assert weights.to_series().to_dict() == {0: 3, 1: 4, 2: 6}
