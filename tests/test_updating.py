"""Two made-up years are appended to a copy of the project; the first has no survey."""

import re

import pytest

import clyde
from clyde import runs
from clyde.cli import main
from clyde.fitting import plan
from clyde.studies import reproduction

ROWS = {
    "catch.csv": [
        f"{year},{fleet}"
        for year in (2020, 2021)
        for fleet in ("Nephrops trawl,0,900", "Other gears,0,0")
    ],
    "discards_at_age.csv": [
        f"{year},Nephrops trawl,0.1,0.7,0.2,0,0,0,0,0" for year in (2020, 2021)
    ],
    "surveys.csv": ["2021,Q1,20000,190", "2021,Q4,9000,40"],
    "survey_at_age.csv": ["2021,Q1,0,0.4,0.5,0.1,0,0,0,0", "2021,Q4,0.5,0.5,0,0,0,0,0,0"],
}


@pytest.fixture
def updated(tmp_path, monkeypatch, stock):
    project = tmp_path / "project"
    assert main(["init", str(project)]) == 0
    for name, rows in ROWS.items():
        with (project / "data" / "clyde" / name).open("a") as table:
            table.writelines(f"{row}\n" for row in rows)
    monkeypatch.setenv("CLYDE_PROJECT", str(project))
    monkeypatch.setenv("CLYDE_ENGINE", "embedded")
    return project


def test_fits_and_peels_follow_but_the_scorecard_keeps_the_papers_years(updated, stock):
    longer = clyde.load_stock()
    assert {"retro_2020", "spm_retro_2020"} <= set(runs.named(longer))
    assert "retro_2014" not in runs.named(longer)
    before, after, scored = plan(
        (runs.BASE, data) for data in (stock, longer, reproduction.Reproduction(longer).stock)
    )
    assert scored.job.key == before.job.key != after.job.key
    surveys = after.prepared.observed.survey_total.count("survey")
    assert list(surveys.sel(year=[2020, 2021])) == [0, 2]


def test_a_chapter_of_the_reproduction_keeps_the_papers_years_and_says_so(updated, capsys):
    out = updated / "out"
    assert main(["build", "--draft", "--no-pdf", "--only", "msy", "--out", str(out)]) == 0
    page = " ".join(next(out.glob("html/**/msy.html")).read_text("utf-8").split())
    assert "The data now run to 2021. This chapter concerns the paper, so it stops in 2019" in page
    assert len(re.findall(r"\b202[01]\b(?![-/])", re.sub(r"<[^>]*>", "", page))) == 1


def test_a_run_with_creels_ends_with_their_landings(updated):
    rows = "".join(f"{year},200\n" for year in range(1985, 2020))
    (updated / "data/clyde/creel_landings.csv").write_text("year,landings\n" + rows)
    (creel,) = plan(["creel"])
    assert creel.prepared.constants.year[-1] == 2019
    assert "all data after 2019: the creel landings end then" in creel.prepared.unused
