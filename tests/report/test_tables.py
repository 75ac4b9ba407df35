import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

from clyde.models.base import Prior
from clyde.report import save, show, text
from clyde.report.figures import style
from clyde.report.page import table_markup
from clyde.report.tables import diagnostics
from clyde.results import spreadsheets


def test_a_table_rounds_floats_and_keeps_years_whole():
    frame = pd.DataFrame(
        {"SSB": [2431.7, np.nan], "Risk": [0.5, 1.0], "Note": ["a|b", "$F$"], "Met": [True, False]},
        pd.Index([2018, 2019], name="year"),
    )
    assert table_markup.markdown(frame, {"Risk": text.probability}).splitlines() == [
        "| Year | SSB | Risk | Note | Met |",
        "| :-- | --: | --: | :-- | :-- |",
        "| 2018 | 2,430 | 50% | a&#124;b | yes |",
        "| 2019 | – | &#62;99% | $F$ | no |",
    ]
    assert "| 2018 | 2,431.7 | 0.5 |" in table_markup.markdown(frame, 1)


def test_only_chosen_columns_are_markup():
    frame = pd.DataFrame({"A": ["*x*"], "B": ["*x*"]})
    assert table_markup.markdown(frame, markup=["B"]).endswith("| &#42;x&#42; | *x* |")


def test_a_figure_needs_alt_text():
    with pytest.raises(ValueError, match="alt text"):
        show(style.figure()[0], "A caption.", "fig-a")


NAMES = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "-5", "cod", "NA"]


def test_text_in_a_csv_file_cannot_run_as_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": NAMES, "value": -1.5})
    spreadsheets.write_csv(frame, tmp_path / "a.csv")
    cells = [line.split(",")[0] for line in (tmp_path / "a.csv").read_text().splitlines()]
    assert cells == ["'=name", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "' =A1", "-5", "cod", "NA"]
    assert spreadsheets.read_csv(tmp_path / "a.csv").values.tolist() == frame.values.tolist()


def test_text_in_a_workbook_stays_text(tmp_path):
    frame = pd.DataFrame({"name": [*NAMES, "a\x00b"], "value": [1.5] * len(NAMES) + [np.nan]})
    spreadsheets.write_workbook({"names": frame}, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["names"]
    assert [cell.value for cell in sheet["A"]] == ["name", *NAMES, "a b"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["B2"].value, sheet["B10"].value) == (1.5, None)


def test_a_workbook_tells_infinity_from_a_missing_value(tmp_path):
    frame = pd.DataFrame({"years": [3, np.inf, np.nan], "setting": ["2", "x", "inf"]})
    spreadsheets.write_workbook({"a": frame}, tmp_path / "a.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx")["a"].values) == [
        ("years", "years, note", "setting", "setting, note"),
        (3, None, "2", None),
        (None, "infinite", "x", None),
        (None, None, None, "infinite"),
    ]


@pytest.fixture
def written(tmp_path, monkeypatch):
    """The lines of the file t.csv, as `show` or `save` writes it in a build."""
    monkeypatch.setenv("CLYDE_PAGE", str(tmp_path))
    monkeypatch.setenv("CLYDE_RESULTS", str(tmp_path))
    return lambda: (tmp_path / "t.csv").read_text("utf-8").splitlines()


def test_a_tables_file_holds_its_values_with_one_kind_in_each_column(written):
    marked = text.cell("−75%*", text.percent(-0.7512), outside=True)
    table = pd.DataFrame(
        {
            "SSB": [text.interval([1000, 1234.5, 2000], "t"), "none"],
            "Risk": [text.probability(0.004), text.percent(np.nan)],
            "Change": [marked, 0.16],
            "Code": ["1,230", "12%"],
        },
        ["a", "b"],
    )
    show(table, "A caption.", "t")
    assert list(csv.reader(written())) == [
        ["", "SSB (t)", "SSB (t), lower", "SSB (t), upper", "SSB (t), note", "Risk"]
        + ["Change", "Change, unit", "Change, outside", "Code"],
        [
            "a",
            "1234.5",
            "1011.73",
            "1961.72",
            "",
            "0.004",
            "-0.7512",
            "proportion",
            "True",
            "1,230",
        ],
        ["b", "", "", "", "none", "", "0.16", "", "", "12%"],
    ]


def test_rows_of_different_quantities_can_be_the_files_columns(written):
    cells = [text.number(1234567.8), text.interval([50.0], "%"), text.number(np.inf)]
    table = pd.DataFrame({"base": cells}, ["Fish", "Cut", "Wait"])
    show(table, "A caption.", "t", values=table.T)
    assert written() == [
        '\ufeff,Fish,Cut,"Cut, lower","Cut, upper","Wait, note"',
        "base,1234568,0.5,0.5,0.5,∞",
    ]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.Index([2017, 2018]), ["year,n", "2017,1", "2018,2"]),
        (pd.Index([1, 2], name="age"), ["age,n", "1,1", "2,2"]),
        (pd.Index([1, 2], name="n"), ["n", "1", "2"]),
        (pd.Index([7, 3]), ["n", "1", "2"]),
        (
            pd.MultiIndex.from_product([["a"], [0, 1]], names=["x", "y"]),
            ["x,y,n", "a,0,1", "a,1,2"],
        ),
    ],
)
def test_a_saved_table_keeps_an_index_that_means_something(index, expected, written):
    save(pd.DataFrame({"n": [1, 2]}, index), "t.csv")
    assert written() == expected


def test_years_held_as_floats_stay_years(written):
    table = pd.DataFrame({"Closed": [2014, np.nan], "Catch": [2014.0, 1536.0]}, [2018, 2019])
    assert table_markup.markdown(table).splitlines()[2:] == [
        "| 2018 | 2014 | 2,010 |",
        "| 2019 | – | 1,540 |",
    ]
    assert "| 2014 | 2,014.0 |" in table_markup.markdown(table, 1)
    assert [text.inline(x) for x in (table["Closed"].max(), 2014.2)] == ["2014", "2,010"]
    show(table, "A caption.", "t")
    assert written() == ["Year,Closed,Catch", "2018,2014,2014", "2019,,1536"]


def test_a_figure_that_ends_a_cell_is_drawn():
    shown, _ = DisplayFormatter().format(style.figure(height=1, width=1)[0])
    assert "image/png" in shown


def test_the_file_of_flagged_priors_holds_numbers_for_one_parameter_or_for_a_run_of_years(written):
    flagged = {"parameter": ["zr", "f", "f"], "series": "", "year": [np.nan, 2001, 2002]}
    flagged |= {"lower": 0.5, "median": [1.25, 1.5, 1.75], "upper": 2, "flag": "upper limit"}
    table = diagnostics.priors(pd.DataFrame(flagged).assign(prior=Prior("uniform", 0, 2)))
    show(table, "Priors.", "t")
    one, years = ([x for x in row if x[:1].isdigit()] for row in csv.reader(written()[1:]))
    assert one == ["1.25", "0.5", "2"] and years == ["1.5", "1.75"]
