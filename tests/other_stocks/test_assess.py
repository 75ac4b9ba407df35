"""`clyde assess` from end to end, on a made-up stock whose names look like markup."""

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from bs4 import BeautifulSoup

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
