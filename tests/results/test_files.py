from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from support.msy import aged_fit, as_fit

from clyde.report.tables import provenance
from clyde.results import files

PROVENANCE = {
    "engine": "embedded",
    "engine_version": "1.2",
    "seed": 7,
    "caveats": ["simulated data"],
    "seconds": 12.34,
    "key": "abcdef0123",
    "data_digest": "0123456789",
}


@pytest.fixture
def fit():
    """A production fit whose draws are 0 to 1000, times a factor for each year and quantity."""
    draw = xr.DataArray(np.arange(1001.0), dims="draw")
    yearly = draw * xr.DataArray([1.0, 2.0], {"year": [2001, 2002]})
    fleets = xr.DataArray([1.0, 2.0], {"fleet": ["a", "b"]})
    draws = {
        "peb": 10 * yearly,
        "f_total": yearly / 1000,
        "catch": 4 * yearly,
        "expected_landings": yearly * fleets,
        "f_msy": draw / 1000,
        "b_msy": 5 * draw,
        "msy": draw,
    }
    made = as_fit(xr.Dataset(draws), program="surplus_production")
    return replace(made, provenance=PROVENANCE, description="=HYPERLINK(1)")


def test_result_files_hold_the_quantiles(fit, tmp_path):
    files.write(fit, tmp_path)
    summary = (tmp_path / "summary.csv").read_text().splitlines()
    assert summary[0] == "quantity,year,lower,median,upper"
    assert "peb,2002,500,10000,19500" in summary
    points = (tmp_path / "reference_points.csv").read_text().splitlines()
    assert points[0] == "quantity,lower,median,upper"
    assert "b_msy,125,2500,4875" in points
    assert not (tmp_path / "fit.nc").exists()


def test_the_ices_table_sums_fleets_and_carries_caveats(fit):
    stuck = replace(fit, convergence=replace(fit.convergence, max_rhat=1.5))
    row = files.ices_summary(stuck).set_index("Year").loc[2001]
    assert list(row[["Low_StockSize", "StockSize", "High_StockSize"]]) == [250, 5000, 9750]
    assert list(row[["FishingPressure", "Landings", "Catches"]]) == [0.5, 1500, 2000]
    assert row["StockSizeDescription"] == "Exploited biomass"
    assert "not converged" in row["Caveats"]


def test_the_workbook_and_provenance_gather_every_run(fit, tmp_path, monkeypatch):
    fits = [fit, replace(fit, name="other")]
    for each in fits:
        files.write(each, tmp_path / each.name)
    files.write_runs(fits, tmp_path / "runs.csv")
    assert (tmp_path / "runs.csv").read_text().splitlines()[:2] == [
        "run,engine,seconds,max_rhat,min_ess,divergences,draws,transitions,"
        "attempts,attempts_max_rhat,attempts_divergences",
        "made_up,embedded,12.3,1,1000,0,1001,1001,,,",
    ]
    files.write_workbook(tmp_path)
    summary = pd.read_excel(tmp_path / "results.xlsx", "summary").set_index("run")
    pd.testing.assert_frame_equal(
        summary.loc["other"].reset_index(drop=True), pd.read_csv(tmp_path / "other/summary.csv")
    )
    description = openpyxl.load_workbook(tmp_path / "results.xlsx")["about"]["C3"]
    assert (description.value, description.data_type) == ("=HYPERLINK(1)", "s")

    monkeypatch.setenv("CLYDE_RUNS", str(tmp_path))
    listed = provenance.runs().iloc[1]
    assert list(listed[:5]) == ["other", "embedded 1.2", 7, "01234567", "abcdef01"]
    assert listed["Caveats"] == "simulated data"


def test_tables_at_age_hold_each_cell_and_a_year_without_catch_has_no_f(tmp_path):
    whole = aged_fit()
    draws = whole.posterior.assign(f_mean=whole.posterior.f_total / 2)
    draws["expected_landings"] = draws.f * 10
    fishing = draws[["f", "f_total", "f_mean", "f_at_age", "catch", "expected_landings"]]
    told = {"assumptions": ["Catch is in tonnes"], "unused": ["a survey"]}
    unfished = draws.assign(fishing.where(draws.year < 2029))
    files.write(replace(whole, posterior=unfished, provenance=told), tmp_path, save=True)
    sheets = pd.read_excel(tmp_path / "results.xlsx", None)

    numbers, f = (pd.read_csv(tmp_path / f"{name}_at_age.csv") for name in ("numbers", "f"))
    assert list(numbers) == list(sheets["f_at_age"]) == ["year", "age", "lower", "median", "upper"]
    cell = numbers.set_index(["year", "age"])["median"][2029, 3]
    assert cell == pytest.approx(np.median(whole.draws.numbers[:, -1, 3]), rel=1e-5)
    assert f.year.max() == 2028
    assert set(sheets["summary"].query("year == 2029").quantity) == {"ssb", "recruitment"}
    assert sheets["ices_summary"].iloc[-1][["FishingPressure", "Landings", "Catches"]].isna().all()

    units, about = sheets["units"].set_index("quantity").unit, sheets["about"].set_index("item")
    assert units["ssb"] == "tonnes" and units["numbers_at_age"] == "thousands of fish"
    assert "summed f" in units["f_msy"] and "ages 1 to 3" in units["f_mean_msy"]
    assert list(about.value[["assumption 1", "unused 1"]]) == ["Catch is in tonnes", "a survey"]
