import numpy as np
import openpyxl
import pandas as pd
import pytest

from clyde.report import show, text
from clyde.report.figures import style
from clyde.report.page import table_markup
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
