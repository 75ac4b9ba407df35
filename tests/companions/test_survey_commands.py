import argparse
import shutil

import numpy as np
import pandas as pd
import pytest
from support.survey import EXCHANGE, saved

from clyde import paths
from clyde.companions.commands import survey
from clyde.companions.growth import simulation as growth
from clyde.companions.harvest_rates import simulation as harvest
from clyde.errors import UserError
from clyde.readers import read_stock


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    parser = argparse.ArgumentParser()
    survey.register(parser.add_subparsers())
    arguments = parser.parse_args(command.split())
    arguments.handler(arguments)
    return pd.read_csv(arguments.out) if arguments.out and arguments.out.is_file() else None


def save_survey(survey, folder):
    folder.mkdir()
    for name in ("hauls", "lengths", "fish"):
        table = getattr(survey, name).drop(columns="tow", errors="ignore")
        if len(table):
            table.to_csv(folder / f"{name}.csv", index=False)


def test_the_index_extends_the_clyde_stock(tmp_path, capsys):
    saved(tmp_path, EXCHANGE.replace("39E4", "390000"))
    command = "survey-index exchange.csv --species cod --hours 100 --oldest-age 7 --out new"
    run(f"{command} --rectangles 39E4 39E5 40E4 40E5")
    assert "warning: exchange.csv: 1 HH rectangle codes" in capsys.readouterr().err

    folder = shutil.copytree(paths.data("clyde"), tmp_path / "clyde")
    for path in (tmp_path / "new").iterdir():
        header, rows = path.read_text().split("\n", 1)
        old = (folder / path.name).read_text()
        assert old.startswith(header + "\n")
        (folder / path.name).write_text(old + rows)
    added = read_stock(folder).data.sel(year=2020, survey="Q1 part 2")
    np.testing.assert_allclose(added["survey_at_age"][:4], [0, 400, 250, 250 / 3], rtol=1e-3)

    with pytest.raises(UserError, match="already exists"):
        run(command)


def test_harvest_rates_from_plain_tables(tmp_path):
    survey, truth = harvest.simulate(years=3)
    save_survey(survey, tmp_path / "survey")
    length = np.arange(10.5, 50)
    pd.DataFrame({"length": length, "catchability": harvest.catchability(length)}).to_csv("q.csv")
    saved(tmp_path, "year,landings\n1,100\n2,100\n", "catch.csv")
    saved(tmp_path, "year,quarter,gear,effort,discards\n1,1,otter,2,3\n", "trips.csv")
    saved(tmp_path, "year,quarter,gear,effort\n1,1,otter,200\n", "effort.csv")
    saved(tmp_path, "year,lowest,highest\n1,0.5,0.6\n", "cod.csv")
    found = run(
        "harvest-rates survey --catchability q.csv --length-weight 0.008 3.05 --catches catch.csv "
        "--observed trips.csv effort.csv --national-share 0.5 --natural-mortality 0.2 --f40 0.1 "
        "--targets cod.csv --out rates.csv"
    )
    np.testing.assert_allclose(found["biomass"], truth["biomass"], rtol=0.4)
    first = found.iloc[0]
    assert first["harvest_rate"] == pytest.approx(700 / (700 + first["biomass"]), rel=1e-4)
    assert (first["pope"], found["reason"][1]) == ("holds", "landings or discards are missing")
    lower = (found["biomass"] - found["sd"]).mean()
    assert first["allowable_catch"] == pytest.approx(lower * (1 - np.exp(-0.1)), rel=1e-4)


def test_growth_methods_chain_together(tmp_path):
    sample, truth = growth.fish(per_year=400), growth.cohorts()
    save_survey(growth.stratified(sample, per_class=10), tmp_path / "survey")
    key = run("growth key survey --out key.csv")
    assert key["number"].sum() == pytest.approx(len(sample), rel=1e-3)
    assert run("growth trends key.csv --out trends.csv")["upper"][1] < 0
    curves = run("growth curves survey --key continuation-ratio --out curves.csv")
    assert curves["k"].median() == pytest.approx(growth.K, abs=0.05)
    assert run("growth maturity survey --sex F --out mature.csv")["mature"].iloc[-1] == 1

    sample.query("year <= 2010").to_csv("fish.csv", index=False)
    run("growth norms fish.csv --oldest-age 2 --out norms.csv")
    truth["temperature"].rename_axis("year").to_csv("heat.csv")
    found = run("growth regress norms.csv lp50 --age 1 --temperature heat.csv --out terms.csv")
    assert found.set_index("term").loc["cohort", "estimate"] == pytest.approx(-0.25, abs=0.15)
    with pytest.raises(UserError, match="choose with --age"):
        run("growth regress norms.csv lp50")


def test_spawners_and_refusals(tmp_path):
    saved(tmp_path, "year,quarter,length,age,stage\n2020,1,25,3,7\n2020,3,25,3,7\n", "fish.csv")
    found = run("growth spawners fish.csv --scale eight --out races.csv")
    assert found["spawner"].tolist() == ["autumn", "spring"]
    for command, message in {
        "growth trends fish.csv": "Choose one with --quarter",
        "growth curves fish.csv --bayesian": "Give them with --priors",
        "growth curves fish.csv --priors 9 0.3 3 9 0 1": "no estimate: no cohort has",
        "growth key fish.csv": "no estimate: no fish were measured",
        "growth trends fish.csv --rectangles 390000": "not an ICES rectangle",
        "harvest-rates fish.csv --quarter 1 --catchability 1": "needs hauls",
    }.items():
        with pytest.raises(UserError, match=message):
            run(command)
