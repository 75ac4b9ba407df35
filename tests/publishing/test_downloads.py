"""A built book's files hold what its pages show."""

import re

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from support import tables

from clyde import paths


@pytest.fixture(scope="module")
def site():
    if not (folder := paths.bundled() / "_build/html").is_dir():
        pytest.skip("needs the book in _build: run `make book ARGS=--draft`")
    return folder


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("Year,SSB,lower,upper\n2019,1234.5,-0.751,1461\n", None),
        ("Year,SSB,lower,upper\n2019,1334.5,-0.751,1461\n", "has no value for"),
        ('Year,SSB\n2019,"1,230 (-75% to 1,460)"\n', "numbers as text"),
        ("Year,SSB,lower,upper\n2019.0,1234.5,-0.751,1461\n", "holds '2019.0'"),
        ("Year,SSB,lower,upper\n2019,1234.5,-0.751,1461\n2020,none,,\n", "mixes numbers"),
        ("Year,SSB,lower,upper ρ\n2019,1234.5,-0.751,1461\n", "byte-order mark"),
    ],
)
def test_the_comparison_catches_each_fault(content, fault, tmp_path):
    (tmp_path / "results/tables").mkdir(parents=True)
    (tmp_path / "results/tables/t.csv").write_text(content, "utf-8")
    (page := tmp_path / "page.html").write_text(
        """<article><table id="t"><caption><span class="caption-number">Table 1</span>
        <a href="results/tables/t.csv">CSV</a></caption>
        <tbody><tr><td>2019</td><td>1,230 (−75% to 1,460)</td></tr></tbody></table></article>""",
        "utf-8",
    )
    found = list(tables.faults(page))
    assert fault in found[0] if fault else not found


@pytest.mark.slow
def test_every_table_has_a_file_of_its_values(site):
    assert len(list(site.glob("results/tables/*.csv"))) > 30
    found = [fault for page in sorted(site.glob("*.html")) for fault in tables.faults(page)]
    assert not found, "\n".join(found)


@pytest.mark.slow
def test_every_link_to_an_input_or_result_leads_to_a_file(site):
    linked = {
        link["href"]
        for page in site.glob("*.html")
        for link in BeautifulSoup(page.read_text("utf-8"), "html.parser")("a", href=True)
        if link["href"].startswith(("data/", "stan/", "results/"))
    }
    assert "stan/paper.stan" in linked
    assert [name for name in linked if not (site / name).is_file()] == []


@pytest.mark.slow
def test_the_workbook_holds_the_summary_explains_its_codes_and_has_no_infinity(site):
    sheets = pd.read_excel(site / "results/results.xlsx", None, dtype=str)
    explained = set(sheets.pop("codes")["code"])
    assert {"summary_figures", "status", "decision", "projection"} <= set(sheets)
    used = set(sheets)
    for name, sheet in sheets.items():
        assert not sheet.isin(["inf", "-inf"]).any(axis=None), name
        used |= {*sheet, *sheet.get("quantity", []), *sheet.get("run", [])}
    plain = {"year", "age", "unit", "item", "value", "claim", "source"}
    codes = {name for name in used if re.fullmatch(r"[a-z][a-z_0-9]*", name)}
    assert codes - explained - plain == set()
