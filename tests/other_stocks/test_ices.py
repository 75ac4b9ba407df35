"""Real working-group files against the summaries that ICES published from them."""

import pytest
from numpy.testing import assert_allclose

from clyde.errors import UserError
from clyde.other_stocks.ices import read_ices_stock, read_ices_summary
from clyde.other_stocks.lowestoft.parse import read_lowestoft
from clyde.readers import Findings


def compared(name, found=None):
    stock = read_ices_stock(name, findings=found)
    ices = read_ices_summary(name).dropna(subset="landings")
    assert len(ices) >= 37
    return stock, stock.data.isel(fleet=0).sel(year=ices.index.values), ices


def test_whiting_totals_match(companion_data):
    stock, ours, ices = compared("whiting")
    assert stock.data.sizes["survey"] == 5
    assert_allclose(ours.landings, ices.landings, rtol=1e-4)
    assert_allclose(ours.discards, ices.discards, rtol=1e-4)


def test_cod_totals_match_but_for_fish_of_no_weight(companion_data):
    stock, ours, ices = compared("cod")
    assert stock.data.sizes["survey"] == 6  # not the second copy of one, nor its variances
    assert_allclose(ours.landings, ices.landings, rtol=1e-3)
    # In two years the files give 2,000 discards of age 3 a weight of 0. We give them the mean.
    filled = (2 * ours.discards_weight.sel(age=3)).where(ours.year.isin([1988, 1991]), 0)
    assert_allclose(ours.discards - filled, ices.discards, rtol=1e-3, atol=0.5)  # whole tonnes


def test_haddock_landings_match_and_the_weights_explain_the_discards(external):
    folder, found = external("haddock_nshelf_2018"), Findings()
    _, ours, ices = compared("haddock", found)
    assert_allclose(ours.landings, ices.landings, rtol=2e-3)
    # The files do not separate industrial bycatch, so its fish take the discards' weights.
    excess = ours.discards.values / (ices.discards + ices.industrial_bycatch) - 1
    assert excess.max() > 0.5
    assert any("industrial bycatch" in note for note in found.notes)
    # At the weights of the whole catch, the same numbers give ICES's total.
    weights = read_lowestoft(folder / "cw.dat", found).values
    numbers = (ours.landings_at_age + ours.discards_at_age).values
    assert_allclose((numbers * weights.loc[ices.index]).sum(axis=1), ices.catch, rtol=2e-3)


@pytest.mark.parametrize(
    ("name", "last_year", "surveys", "spawns_late"),
    [
        ("north_sea_cod", 2015, 2, False),
        ("north_sea_herring", 2015, 3, True),
        ("mackerel", 2016, 3, True),
        ("irish_sea_plaice", 2017, 3, False),
        ("irish_sea_sole", 2017, 1, False),
        ("celtic_sea_cod", 2017, 2, False),
    ],
)
def test_real_folders_import_unedited(external, name, last_year, surveys, spawns_late):
    external(f"ices_benchmark/{name}")
    data = read_ices_stock(name).data
    assert (data.year[0], data.year[-1]) == (read_ices_summary(name).index[0], last_year)
    assert data.sizes["survey"] == surveys
    assert ("m_before_spawning" in data) == spawns_late


def test_absent_files_are_named(monkeypatch):
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    with pytest.raises(UserError, match="cod6a_wgcse2018 .* CLYDE_EXTERNAL_DATA"):
        read_ices_stock("cod")
