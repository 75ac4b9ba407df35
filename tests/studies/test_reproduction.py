from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from clyde import paths
from clyde.analysis import projections, recruitment
from clyde.errors import UserError
from clyde.report.tables import scorecard
from clyde.stock import Stock
from clyde.studies import reproduction


@pytest.fixture(scope="module")
def paper(stock, base_fit):
    paper = reproduction.Reproduction(stock)
    paper.base = base_fit
    return paper


@pytest.fixture(scope="module")
def own(paper):
    return paper.own_measures()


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


def test_every_claim_about_the_base_run_is_measured(paper, own):
    measured = own | {"retrospective_inside": 100}
    other_runs = ["Sensitivity", "Production model", "Creels"]
    assert set(measured) == set(paper.claims.index[~paper.claims.section.isin(other_runs)])
    assert all(np.isfinite(values).any() for values in measured.values())
    assert float(measured["three_gears"]) == pytest.approx(56.91 + 26.05 + 12.61, abs=0.02)


def test_the_base_run_reconstructs_table_2_and_four_of_five_claims_about_the_future(paper, own):
    card = scorecard.score(paper.claims, own)
    table_2, future = card[card.source == "Table 2"], card[card.source == "Figure 12"]
    assert len(table_2) == len(future) == 5
    np.testing.assert_allclose(table_2.reproduced, table_2.published, rtol=0.15)
    # Another processor gives other draws, which may put a borderline verdict on either side.
    assert (future.verdict.isin(["reproduced", "close"]) | future.borderline).sum() >= 4


def test_no_claim_about_the_base_run_is_called_a_test(paper, own):
    card = scorecard.score(paper.claims, own)
    assert set(card.kind) == {"tuned", "prior", "input"}
    assert set(card.model) == {"Base run", "Data alone"}


def test_mean_f_and_r_squared_are_measured_on_the_basis_that_the_file_gives(paper, own):
    now = paper.base.draws.sel(year=2019)
    older = now.f_total * now.selectivity.sel(age=[2, 3, 4, 5]).mean("age")
    np.testing.assert_allclose(own["f_mean_last"], older, rtol=1e-5)
    medians = paper.base.draws[["ssb", "recruitment"]].median("sample")
    ssb, logs = medians.ssb.values, np.log(medians.recruitment.values)
    least = min(np.var(logs - np.log(ssb / (1 + ssb / k))) for k in np.geomspace(1, 1e5, 2000))
    assert own["r_squared"] == pytest.approx(1 - least / logs.var(), abs=1e-4)


def test_an_earlier_release_s_claims_and_settings_score_as_they_did(stock, base_fit, monkeypatch):
    settings = {k: v for k, v in base_fit.settings.items() if k != "scenario_recruitment"}
    claims = reproduction.published().drop(columns=["basis", "model"])
    monkeypatch.setattr("clyde.studies.reproduction.published", lambda: claims)
    old = reproduction.Reproduction(stock)
    old.base = fit = replace(
        base_fit, settings=settings, posterior=base_fit.posterior.isel(draw=slice(20))
    )
    np.testing.assert_allclose(old.stock_and_fishery()["f_mean_last"], fit.draws.f_mean[:, -1])
    np.testing.assert_allclose(old.status()["r_squared"], recruitment.beverton_holt(fit).r_squared)
    noisy = projections.Projection(fit).run(fit.draws.f.sel(year=2019, fleet="Nephrops trawl"))
    assert old.projections()["ssb_unchanged"] == pytest.approx(float(noisy.ssb[:, -1].median()))


def test_a_mistyped_basis_is_refused(tmp_path, monkeypatch):
    claims = paths.data("published", "clyde_claims.csv").read_text("utf-8")
    (tmp_path / "clyde_claims.csv").write_text(claims.replace("ages 2 to 5", "2-5"), "utf-8")
    monkeypatch.setattr(paths, "data", lambda *parts: tmp_path / parts[-1])
    with pytest.raises(UserError, match="claim 'f_mean_last': basis must be"):
        scorecard.read_claims("clyde")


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
