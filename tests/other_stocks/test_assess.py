"""`clyde assess` from end to end, on a made-up stock whose names look like markup."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from bs4 import BeautifulSoup

from clyde import paths
from clyde.cli import main

NAME = '=<script>x()</script> *Hake* #panic() $a$ {eval}`1/0` "q" \\'
FLEET, SURVEY = "=SUM(1) $x_$ <b>", r"@cpue *a* $\foo$ | [x](y)"


def write_stock(folder):
    folder.mkdir()
    (folder / "stock.toml").write_text(
        f"format = 1\nname = '{NAME}'\n[[fleet]]\nname = '{FLEET}'\n"
        f"[[survey]]\nname = '{SURVEY}'\ntiming = 0\n"
    )
    rng, biomass, rows = np.random.default_rng(1), 900.0, []
    for year, rate in enumerate([0.1, 0.2, 0.3, 0.4, 0.5, 0.5, 0.3, 0.2, 0.1, 0.1, 0.1], 2001):
        noise = rng.lognormal(0, 0.1, 2)
        rows.append((year, rate * biomass * noise[0], biomass / 100 * noise[1]))
        biomass += 0.6 * biomass * (1 - biomass / 1000) - rate * biomass
    table = pd.DataFrame(rows, columns=["year", "landings", "biomass"]).round(2)
    table[["year", "landings"]].to_csv(folder / "catch.csv", index=False)
    table[["year", "biomass"]].to_csv(folder / "surveys.csv", index=False)


@pytest.mark.slow
def test_a_stock_without_ages_gets_a_whole_report(tmp_path, monkeypatch):
    write_stock(tmp_path / "hake")
    monkeypatch.chdir(tmp_path)
    assert main(["assess", "hake", "--draft", "--peels", "1", "--jobs", "1"]) == 0
    out = tmp_path / "_build/assessments/hake"

    source = (out / "html/index.html").read_text("utf-8")
    article = BeautifulSoup(source, "html.parser").article
    assert "<script>x()" not in source
    assert article.select_one(".stock-name").get_text() == NAME.replace('"q"', "“q”")
    assert SURVEY in article.select_one("#tab-runs-tests").get_text()
    assert [heading.get_text().rstrip("#") for heading in article("h2")][:6] == [
        "Data",
        "The model and its fit",
        "Stock summary",
        "Reference points",
        "Retrospective",
        "Diagnostics",
    ]

    links = [link["href"] for link in article.select(".downloads a")]
    assert {"results/results.xlsx", "results/spm/ices_summary.csv"} <= set(links)
    assert all((out / "html" / link).is_file() for link in links)

    pages = pypdf.PdfReader(out / "pdf/assessment.pdf").pages
    printed = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "#panic() $a$" in printed and "not converged" in printed
    assert "Clyde" not in printed and "Nephrops" not in printed

    assert list(pd.read_csv(out / "results/runs.csv")["run"]) == ["spm", "spm_retro_2010"]
    about = openpyxl.load_workbook(out / "results/results.xlsx")["about"]
    assert {cell.data_type for cell in about["C"] if cell.value == NAME} == {"s"}


def test_a_missing_folder_is_one_message(tmp_path, capsys):
    assert main(["assess", str(tmp_path / "nowhere")]) == 2
    assert "nowhere" in capsys.readouterr().err


@pytest.mark.slow
def test_a_stock_with_ages_ends_with_catch_options_and_names_its_settings(tmp_path):
    shutil.copytree(paths.data("clyde"), folder := tmp_path / "cod")
    table = "[model.age_structured]"
    settings = (folder / "stock.toml").read_text("utf-8")
    changed = settings.replace(table, f"{table}\nnatural_mortality_multiplier = 1.6")
    (folder / "stock.toml").write_text(changed, "utf-8")
    options = ["--draft", "--no-pdf", "--peels", "0", "--out", str(tmp_path / "out")]
    assert main(["assess", str(folder), *options]) == 0
    page = BeautifulSoup((tmp_path / "out/html/index.html").read_text("utf-8"), "html.parser")
    assert page.article("h2")[-1].get_text().startswith("Catch options")
    assert "1.6 times that supplied" in page.select_one("#tab-choices").get_text()
    rows = [[cell.get_text() for cell in row("td")] for row in page.select("#tab-options tbody tr")]
    assert len(rows) == 4 and float(rows[1][1]) == 0
    assert float(rows[2][1]) == pytest.approx(float(rows[3][1]) / 2, rel=0.06)

    (folder / "stock.toml").write_text(
        changed.replace(table, f"{table}\nuse_catch = false"), "utf-8"
    )
    assert main(["assess", str(folder), *options]) == 2
