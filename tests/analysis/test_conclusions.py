from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.diag import made_up

from clyde import runs
from clyde.analysis import conclusions
from clyde.report.tables import conclusions as tables
from clyde.studies import review

FLEETS = {"fleet": ["Nephrops trawl", "Other gears"]}


def production(last_year=2019, other_catch=0.0):
    """A stock that falls from 1000 t to 10, 20, ... 400 t by draw, with a B_MSY of 1000 t."""
    years = xr.DataArray(np.arange(1995, last_year + 1), dims="year")
    years = years.assign_coords(year=years)
    final = xr.DataArray(10.0 * np.arange(1, 41) - 1e-6, dims="sample")
    each = xr.ones_like(final)
    f = each * xr.where(years == last_year, 0.5, 1.0)
    draws = xr.Dataset(
        {
            "peb": final.where(years == last_year, 1000),
            "f_total": f,
            "f": f * xr.DataArray([0.4, 0.6], FLEETS),
            "b_msy": 1000 * each,
            "f_msy": 0.4 * each,
            "msy": 400 * each,
        }
    )
    landings = xr.ones_like(years) * xr.DataArray([5, other_catch], FLEETS)
    return made_up(draws, xr.Dataset({"landings": landings}))


def test_chances_by_hand():
    found = conclusions.chances(production())
    assert found["chance"].dropna().to_dict() == {
        "Decline": 0.5,
        "Depleted": 0.75,
        "Collapsed": 0.25,
        "Past crash": 1,
        "Eased": 1,
    }
    assert set(found["state"][["Overfishing", "Near crash", "Trawls"]]) == {"built in"}
    assert found["state"]["Productive"] == "no test"


def test_the_trawls_share_is_tested_only_if_another_gear_has_a_catch():
    assert conclusions.chances(production(other_catch=7))["chance"]["Trawls"] == 0


def test_a_run_that_ends_too_early_cannot_say_that_fishing_has_eased():
    assert set(conclusions.chances(production(2013))["state"][["Eased", "Past crash"]]) == {
        "no test"
    }


def test_the_base_run_tests_all_but_the_trawls_share(base_fit):
    found, f = conclusions.chances(base_fit), base_fit.draws.f_mean.values
    assert list(found.index[found["state"] != "tested"]) == ["Trawls"]
    assert found["chance"]["Eased"] == pytest.approx(np.mean(f[:, -1] < f[:, 16:30].mean(1)))


@pytest.mark.parametrize(
    ("chance", "verdict", "cell"),
    [(0.9, "holds", "90"), (0.68, "holds (borderline)", "68†"), (0.3, "depends", "**30**")],
)
def test_one_run_decides_a_verdict_and_untested_runs_are_counted_apart(chance, verdict, cell):
    def run(title, state, chance):
        row = {"state": state, "chance": chance, "error": 0.01, "family": "Main", "title": title}
        return pd.DataFrame(row, list(conclusions.STATEMENTS))

    every = {
        "z": run("Sure", "tested", 0.95),
        "b": run("Doubtful", "tested", chance),
        "c": run("Assumed", "built in", np.nan),
    }
    chances = pd.concat(every, names=["run", "conclusion"])
    row = tables.summary(chances).loc["Decline"]
    assert (row["Verdict"], row["Built in"], row["Holds in"] + row["Fails in"]) == (verdict, 1, 2)
    assert tables.by_run(chances)["Decline"].tolist() == ["95", cell, "built in"]


def test_every_named_run_is_tested(stock, monkeypatch):
    def stand_ins(names, stock):
        fit = made_up(xr.Dataset({"x": ("sample", [1, 2])}))
        return (replace(fit, name=name, provenance={"key": name}) for name in names)

    monkeypatch.setattr(review, "one_at_a_time", stand_ins)
    monkeypatch.setattr(conclusions, "chances", lambda fit: pd.DataFrame({"chance": [1]}))
    assert sorted(review.chances(stock).index.unique("run")) == sorted(runs.named(stock))
