"""One invented stock, laid out in every way that people keep tables."""

import csv
import re
from itertools import groupby, product

import numpy as np
import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_equal
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from support.data import edit, notes, problems, small_stock

from clyde.readers import Findings, read_stock

TOML = """format = 1
name = "Shapes"
fleet = [{ name = "Trawl" }, { name = "Long line" }]
survey = [{ name = "Q1", timing = 0.1 }, { name = "Q4", timing = 0.9 }]
ages = { oldest = 3, plus_group = true, mean_f = [1, 2] }
units = { landings_at_age = "thousands", survey_at_age = "index" }
"""
YEARS, AGES = {"year": [2001, 2002, 2003]}, {"age": [1, 2, "3+"]}
FLEETS, SURVEYS = {"fleet": ["Trawl", "Long line"]}, {"survey": ["Q1", "Q4"]}
TABLES = {
    "catch": YEARS | FLEETS | {"type": ["landings", "discards"]},
    "landings_at_age": YEARS | FLEETS | AGES,
    "surveys": YEARS | SURVEYS | {"type": ["biomass"]},
    "survey_at_age": YEARS | SURVEYS | AGES,
    "stock_weight": YEARS | AGES,
    "biology": AGES | {"type": ["maturity", "natural_mortality"]},
}
# The keys that run across the headings, given all of a table's keys. The rest run down.
SHAPES = {
    "wide": lambda keys: keys[-1:],
    "long": lambda keys: [],
    "years across": lambda keys: keys[:1],
    "series across": lambda keys: keys[1:2],
    "two rows of headings": lambda keys: keys[1:],
    "transposed": lambda keys: keys[:-1],
}


def values(table):
    """Every cell differs from every other, so that none can be misplaced unseen."""
    shape = [len(labels) for labels in TABLES[table].values()]
    return (np.arange(np.prod(shape)).reshape(shape) + 10) / 32


def lay_out(table, shape):
    """The rows, and the ranges of cells that a person might merge."""
    labels, keys = TABLES[table], list(TABLES[table])
    across = SHAPES[shape](keys)
    down = [key for key in keys if key not in across]
    columns, lines = (list(product(*(labels[key] for key in part))) for part in (across, down))
    rows = [[*down, *(column[n] for column in columns)] for n in range(len(across))]
    if shape == "transposed":
        rows = [[key, *row[1:]] for key, row in zip(across, rows, strict=True)]
    rows = rows or [[*down, "Number"]]
    top = len(rows)
    for line in lines:
        places = [dict(zip([*down, *across], line + column, strict=True)) for column in columns]
        at = [tuple(labels[key].index(place[key]) for key in keys) for place in places]
        rows.append([*line, *(float(values(table)[each]) for each in at)])

    def runs(items, depth):
        for _, run in groupby(range(len(items)), lambda n: items[n][: depth + 1]):
            first, *rest = run
            yield from [(first, rest[-1])] if rest else []

    merges = [(top + a, n, top + b, n) for n in range(len(down)) for a, b in runs(lines, n)]
    merges += [
        (n, len(down) + a, n, len(down) + b) for n in range(top) for a, b in runs(columns, n)
    ]
    if top > 1 and shape != "transposed":
        merges += [(0, n, top - 1, n) for n in range(len(down))]
    return rows, merges


def save(folder, shape, medium):
    (folder / "stock.toml").write_text(TOML)
    book = openpyxl.Workbook()
    for table in TABLES:
        rows, merges = lay_out(table, shape)
        sheet = book.create_sheet(table.replace("_", " ").capitalize())
        for row in [[f"Table of {table}"], *rows]:
            sheet.append(row)
        sheet.merge_cells("A1:C1")
        for top, left, bottom, right in merges if medium != "csv" else ():
            sheet.merge_cells(None, top + 2, left + 1, bottom + 2, right + 1)
        if medium.endswith("csv"):
            with open(folder / f"{table}.csv", "w", newline="") as file:
                csv.writer(file).writerows(sheet.values)
    if medium == "workbook":
        book.save(folder / "all.xlsx")


@pytest.mark.parametrize(
    ("shape", "medium"),
    [*product(SHAPES, ["merged, then saved as csv", "workbook"]), ("long", "csv")],
)
def test_every_table_in_every_shape(tmp_path, shape, medium):
    save(tmp_path, shape, medium)
    data = read_stock(tmp_path).data
    assert_equal(np.stack([data.landings, data.discards], axis=-1), values("catch"))
    assert_equal(data.survey_biomass.values, values("surveys")[..., 0])
    for name in ("landings_at_age", "survey_at_age", "stock_weight"):
        assert_equal(data[name].values, values(name))
    assert_equal(
        np.stack([data.maturity[2], data.natural_mortality[0]], axis=-1), values("biology")
    )


@pytest.fixture
def folder(tmp_path):
    return small_stock(tmp_path)


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")


def replace_with_sheet(folder, name, rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(folder / f"{name}.xlsx")
    (folder / f"{name}.csv").unlink()


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3 / 2001,300,900,1900 / 2002,310,910,1910 / 2003,320,920,1920",
        ",X2001,X2002,X2003 / 1,300,310,320 / 2,900,910,920 / 3,1900,1910,1920",
        "Age\\Year;2003;2002;2001 / Age 1;320;310;300 / Age 2;920;910;900 / Age 3+;1920;1910;1900",
        "year,Age,, / ,1,2,3+ / 2001,300,900,1900 / 2002,310,910,1910 / 2003,320,920,1920",
        ",Age,, / Year,1,2,3+ / 2001,300,900,1900 / 2002,310,910,1910 / 2003,320,920,1920",
        "age,2001,2002¹,2003* / 1,300ᵃ,310,320 / 2²,900,910¹,920 / 3⁺,1900,1910,1920 / ¹ Revised",
    ],
)
def test_headings_as_people_write_them(folder, text):
    expected = read_stock(folder).digest
    write(folder, stock_weight=text)
    assert read_stock(folder).digest == expected


def test_fleets_as_headings(folder):
    write(folder, catch="year,Trawl landings,Trawl discards,Landings Créel / 2001,5000,2000,1000")
    assert_equal(read_stock(folder).data.landings.values[0], [5, 1])
    write(folder, catch="year,Trawl,Créel / 2001,5000,1000")
    assert_equal(read_stock(folder).data.landings.values[0], [5, 1])
    assert "catch.csv: names no quantity, so is read as landings" in notes(folder)


def test_a_first_row_with_no_name_is_not_taken_for_headings(folder):
    write(folder, surveys="survey,year,total / ,2001,2000 / ,2003,1500")
    assert_equal(read_stock(folder).data.survey_total.sum("survey").values, [2000, 0, 1500])


def test_biology_by_year_and_age_in_one_table(folder):
    (folder / "stock_weight.csv").unlink()
    rows = [f"{y},{a},{y - 2000}{a}0,500,0.{a},0.2" for y in YEARS["year"] for a in (1, 2, 3)]
    heading = "year,age,stock_weight,landings_weight,maturity,natural_mortality"
    write(folder, biology=" / ".join([heading, *rows]))
    assert_equal(read_stock(folder).data.stock_weight.values[:, 1], [0.12, 0.22, 0.32])


def test_an_age_without_a_row_is_missing_and_questioned(folder):
    rows = "2001,1,75 / 2001,2,20 / 2001,3,5 / 2002,1,60 / 2002,3,40".replace(" /", ",Trawl /")
    write(folder, discards_at_age=f"year,age,n,fleet / {rows},Trawl")
    stock = read_stock(folder, found := Findings())
    assert_equal(stock.data.discards_at_age.values[1, 0], [0.6, nan, 0.4])
    assert "Trawl has no row for some ages in 2002" in found.doubts[0]


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("catch", "fleet,type,2001,2002 / Trawl,landings,1,x", "row 2, column '2002': 'x' is not"),
        ("catch", "fleet,type,2001,2001 / Trawl,landings,1,2", "'2001': this heading is repeated"),
        ("catch", "fleet,type,2001 / Trawl,landing,1", "Did you mean 'landings'"),
        ("catch", "fleet,type,2001 / Trawl,landings (t),1", "heading says t, but"),
        ("catch", "year,fleet,type,value,unit / 2001,Trawl,landings,1,t", "heading says t, but"),
        ("catch", "year,Trawl,landings / 2001,1,2", "the heading gives no"),
        ("catch", "year,landings / 2001,1", "no column is headed 'fleet'"),
        ("catch", "year,fleet,landings / 2001,Trawl,1 / ,Trawl,2", "row 3, .* is repeated"),
        ("surveys", "survey,2001,2002 / Spring,1,2", "Add one for total or biomass"),
        ("stock_weight", "year,age,w / 2001,1,5 / 2001,1,6", "row 3, .* repeated from row 2"),
        ("stock_weight", "year,age,mean,sd / 2001,1,5,1", "unknown column 'mean'"),
        ("stock_weight", "year,age,value / 2001,-1,5", "'-1' is negative"),
        ("stock_weight", "year,age,value / 2001,all,5", "'all' is not a number"),
        ("biology", ",maturity / 1,0 / 2,1 / 3,1", "no column is headed 'age'"),
        ("survey_at_age", "year,1,2+,3 / 2001,1,2,3", "values beyond its plus group, 2\\+"),
        ("survey_at_age", "year,age,n / 2001,2+,1 / 2002,2,1", "row 3: .* both age 2 and 2\\+"),
    ],
)
def test_a_doubtful_shape_is_refused_at_its_place(folder, table, text, message):
    for other in folder.glob("*.csv"):
        other.unlink()
    write(folder, **{"catch": "year,fleet,landings / 2001,Trawl,1"} | {table: text})
    assert re.search(f"{table}.csv.*{message}", problems(folder))


@pytest.mark.parametrize(
    "text",
    [
        "year,1,2+ / 2001,6,4",
        "year,1,2+,3 / 2001,6,4,NA",
        "year,age,n / 2001,1,6 / 2001,2+,4 / 2003,1,1 / 2003,2,1 / 2003,3+,1",
    ],
)
def test_a_survey_may_have_a_younger_plus_group(folder, text):
    write(folder, survey_at_age=text)
    data = read_stock(folder).data
    assert_equal(data.survey_plus_age.values, [2, nan])
    assert_equal(data.survey_at_age.values[0, 0], [120, 80, nan])


def test_a_plus_age_must_agree_with_the_table(folder):
    edit(folder / "stock.toml", "timing = 0.25", "timing = 0.25\nplus_age = 2")
    assert "Spring part 1 has values beyond its plus group, 2+" in problems(folder)


def test_a_raised_footnote_is_not_a_digit(folder):
    def marked(text, mark):
        return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), mark))

    rows = [["year", marked("total", "a")], [2001, marked("200", "1,2")], [marked("2003", "3"), 50]]
    replace_with_sheet(folder, "surveys", [*rows, ["¹ Two vessels"]], "A4:B4")
    assert_equal(read_stock(folder).data.survey_total.values, [[200, nan], [nan, nan], [nan, 50]])
    assert "surveys.xlsx, row 2, column 'total': '200¹,²' is read without" in notes(folder)


def test_a_merged_rate_is_shared_but_a_merged_catch_is_not(folder):
    rows = [["age", "maturity", "natural_mortality", "landings_weight"], [1, 0, 0.2, 500]]
    replace_with_sheet(folder, "biology", [*rows, [2, 1, None, 900], [3, 1, None, 990]], "C2:C4")
    assert_equal(read_stock(folder).data.natural_mortality.values[0], [0.2] * 3)
    rows = [["year", "fleet", "landings"], [2001, "Trawl", 70], [2001, "Créel"]]
    replace_with_sheet(folder, "catch", rows, "C2:C3")
    assert "catch.xlsx, row 3, column 'landings': 70 is merged" in problems(folder)


def test_sheets_are_named_in_messages_and_none_is_passed_over(tmp_path):
    save(tmp_path, "wide", "workbook")
    assert "all.xlsx, sheet 'Sheet': not one of a stock folder's tables" in notes(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    book["Surveys"].title, book["Catch"]["C3"] = "Survey", -1
    book.save(tmp_path / "all.xlsx")
    book.save(tmp_path / "copy.xlsx")
    message = problems(tmp_path)
    assert "all.xlsx, sheet 'Survey': unknown table. Rename it surveys." in message
    assert "all.xlsx, sheet 'Catch', row 3, column 'landings': '-1' is negative" in message
    assert "copy.xlsx, sheet 'Catch': the same table as all.xlsx, sheet 'Catch'" in message


def test_a_workbook_beside_its_exported_tables_changes_nothing(folder, tmp_path):
    expected = read_stock(folder).digest
    save(tmp_path, "wide", "workbook")
    (tmp_path / "all.xlsx").rename(folder / "all.xlsx")
    assert read_stock(folder, found := Findings()).digest == expected
    assert found.doubts[0].startswith("all.xlsx: not read, because it repeats catch.csv")


def test_a_side_workbook_in_a_format_1_folder_is_named_and_not_read(folder):
    expected, book = read_stock(folder).digest, openpyxl.Workbook()
    book.active.title = "Maturity"
    book.active.append(["Fish", "Stage"])
    book.save(folder / "workings.xlsx")
    assert read_stock(folder, found := Findings()).digest == expected
    assert any(note.startswith("workings.xlsx: not read") for note in found.notes)
