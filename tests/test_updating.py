"""Two made-up years are appended to a copy of the project; the first has no survey."""

import pytest

import clyde
from clyde import runs
from clyde.cli import main
from clyde.fitting import plan
from clyde.studies import reproduction

# The catches soar, which overturns the conclusion that today's catch is small.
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


def test_the_chapter_follows_and_flags_an_overturned_conclusion(updated, capsys):
    out = updated / "out"
    assert main(["build", "--draft", "--no-pdf", "--only", "model", "--out", str(out)]) == 0
    assert "Today's catch is small" in capsys.readouterr().out.replace("’", "'")
    page = next(out.glob("html/**/model.html")).read_text("utf-8")
    assert "overturned" in page and "2021" in page
