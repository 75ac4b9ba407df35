"""A copy of the project with years added, or with its settings changed."""

import re

import pytest
from bs4 import BeautifulSoup

import clyde
from clyde import runs
from clyde.cli import main
from clyde.companions import presentation
from clyde.fitting import plan
from clyde.report.page import display
from clyde.studies import reproduction

ROWS = {  # two made-up years, of which the first has no survey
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
def project(tmp_path, monkeypatch, stock):
    project = tmp_path / "project"
    assert main(["init", str(project)]) == 0
    monkeypatch.setenv("CLYDE_PROJECT", str(project))
    monkeypatch.setenv("CLYDE_ENGINE", "embedded")
    return project


def append(project, name, rows):
    with (project / "data" / "clyde" / name).open("a") as table:
        table.writelines(f"{row}\n" for row in rows)


@pytest.fixture
def updated(project):
    for name, rows in ROWS.items():
        append(project, name, rows)
    return project


def prose(project, chapter):
    out = project / "out"
    assert main(["build", "--draft", "--no-pdf", "--only", chapter, "--out", str(out)]) == 0
    page = BeautifulSoup((out / f"html/{chapter}.html").read_text("utf-8"), "html.parser")
    for code in page.article("pre"):
        code.clear()
    return " ".join(page.article.get_text().split())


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


def test_a_copy_is_told_to_fetch_data_with_a_command_that_it_has(project, monkeypatch):
    monkeypatch.setattr(display, "say", (said := []).append)
    presentation.external(None, "the fit")
    (project / "Makefile").touch()
    presentation.external(None, "the fit")
    assert [re.search("`(.*)`", words)[1] for words in said] == ["clyde fetch", "make data"]


def test_a_run_with_creels_ends_with_their_landings(updated):
    rows = "".join(f"{year},200\n" for year in range(1985, 2020))
    (updated / "data/clyde/creel_landings.csv").write_text("year,landings\n" + rows)
    (creel,) = plan(["creel"])
    assert creel.prepared.constants.year[-1] == 2019
    assert "all data after 2019: the creel landings end then" in creel.prepared.unused


@pytest.mark.slow
def test_years_of_survey_alone_leave_the_options_measured_from_the_last_catch(project):
    append(project, "surveys.csv", ["2020,Q1,700,NA", "2021,Q1,650,NA", "2021,Q4,350,NA"])
    words = prose(project, "management")
    assert re.findall(r"from that of (\d{4})", words) == ["2019"]
    assert "starts in 2021" in words and "larger in 2026 than 2019" in words
    assert "what-if" not in words


@pytest.mark.slow
def test_the_summary_opens_by_naming_changed_settings_and_the_runs_that_ignore_them(project):
    file = project / "data/clyde/stock.toml"
    changed = "f_max = 3\nnatural_mortality_multiplier = 1.6"
    file.write_text(file.read_text("utf-8").replace("f_max = inf", changed), "utf-8")
    notice, _ = prose(project, "index").split("Few cod in the Firth")
    assert "natural_mortality_multiplier is 1.6, in place of 1." in notice
    ignored = re.search(r"f_max is 3, in place of unlimited. That has no effect on (.*?)\.", notice)
    assert all(run.title in ignored[1] for run in runs.READINGS)
