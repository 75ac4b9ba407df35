import numpy as np
import pandas as pd
import pytest
import xarray as xr

from clyde import paths
from clyde.stock import Stock
from clyde.studies import reproduction


@pytest.fixture(scope="module")
def paper(stock, base_fit):
    paper = reproduction.Reproduction(stock)
    paper.base = base_fit
    return paper


def test_the_claims_cover_the_paper_and_take_table_2_from_its_own_file():
    published = reproduction.published()
    assert len(published) >= 30
    assert published.groupby("section").size().min() >= 4
    assert list(published.loc["b_msy", ["lower", "published", "upper"]]) == [1807, 2431, 3473]
    assert list(published.loc["spm_msy", ["lower", "published", "upper"]]) == [309, 942, 1466]


def test_added_years_do_not_reach_the_scorecard(stock):
    years = np.arange(int(stock.data.year[0]), int(stock.data.year[-1]) + 3)
    data = stock.data.reindex(year=years, method="ffill")
    longer = Stock(
        stock.name, data, stock.oldest_age, stock.plus_group, stock.mean_f_ages, stock.settings
    )
    cut = reproduction.Reproduction(longer).stock
    assert int(cut.data.year[-1]) == 2019
    assert cut.digest == stock.until(2019).digest != longer.digest


def test_a_claim_is_measured_over_its_own_years(paper):
    years = xr.DataArray(np.arange(1985.0, 2020), {"year": np.arange(1985, 2020)})
    assert paper.mean("ssb_late_1980s", years) == 1988


def test_every_claim_about_the_base_run_is_measured(paper):
    measured = paper.own_measures() | {"retrospective_inside": 100}
    other_runs = ["Sensitivity", "Production model", "Creels"]
    assert set(measured) == set(paper.claims.index[~paper.claims.section.isin(other_runs)])
    assert all(np.isfinite(values).any() for values in measured.values())
    assert float(measured["three_gears"]) == pytest.approx(56.91 + 26.05 + 12.61, abs=0.02)


def test_a_claim_about_every_year_is_judged_on_its_worst(paper):
    status, draws = paper.status(), paper.base.draws
    ratio = (draws.ssb / status["b_msy"]).median("sample")
    assert status["collapsed"].median() == ratio.sel(year=slice(2001, 2019)).max()
    assert (
        status["f_over_f_msy"].median() == (draws.f_total / status["f_msy"]).median("sample").min()
    )


def test_the_map_has_every_figure_and_table_and_says_why_any_is_missing():
    items = pd.read_csv(paths.data("published", "clyde_figures.csv"), keep_default_na=False)
    counts = {
        "Figure": {"": 14, "A": 2, "C": 11, "D": 5, "E": 3, "F": 2},
        "Table": {"": 2, "A": 7, "B": 4, "D": 2, "E": 1, "F": 8},
    }
    expected = [
        f"{kind} {part}{n + 1}"
        for kind, parts in counts.items()
        for part, count in parts.items()
        for n in range(count)
    ]
    assert sorted(items.item) == sorted(expected)
    assert all(items.note[items.labels == ""])
    here = reproduction.counterparts().set_index("In the paper")["Here"]
    assert here["Figure 1"] == "[Figure](data.md#fig-data-coverage)" and pd.isna(here["Figure F2"])
