import pickle
from dataclasses import replace
from pathlib import Path

import arviz
import h5netcdf
import numpy as np
import pytest
import xarray as xr

import clyde
from clyde import Fit, UserError, fits, fitting

FORMAT_1 = Path(__file__).parent / "fixtures" / "fit_format_1.nc"


def test_a_saved_fit_opens_whole_here_and_in_arviz(base_fit, tmp_path):
    fit = replace(base_fit, posterior=base_fit.posterior.isel(draw=slice(20)))
    fit.save(tmp_path / "fit.nc")
    opened = Fit.open(tmp_path / "fit.nc")
    for name in ("posterior", "sample_stats", "observed", "constants"):
        xr.testing.assert_identical(getattr(opened, name), getattr(fit, name))
    for name in ("name", "settings", "priors", "parameters", "convergence", "provenance"):
        assert getattr(opened, name) == getattr(fit, name)
    for data in (arviz.from_netcdf(tmp_path / "fit.nc"), fit.to_arviz()):
        assert len(arviz.summary(data, var_names=["selectivity"])) == 6


def test_a_fit_saved_in_format_1_still_opens():
    fit = Fit.open(FORMAT_1)
    assert (fit.name, fit.program, fit.settings["f_max"]) == ("base", "age_structured", 2)
    assert str(fit.priors["sigma_f"]) == "uniform(0, 1)"
    assert fit.observed.landings.sel(year=1985, fleet="Other gears") == 1382.35
    assert fit.observed.landings_at_age.attrs["sample_size"] == 500
    weights = fit.constants.stock_weight * fit.constants.maturity
    np.testing.assert_allclose(fit.draws.ssb, (fit.draws.numbers * weights).sum("age"))
    assert "f_msy" in clyde.reference_points(fit)


def test_later_formats_and_other_files_are_refused(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes(FORMAT_1.read_bytes())
    with h5netcdf.File(path, "a") as file:
        file.attrs["clyde_format_version"] = 99
    with pytest.raises(UserError, match="format 99 by a later release"):
        Fit.open(path)
    path.write_text("year,ssb")
    with pytest.raises(UserError, match="not a saved fit"):
        Fit.open(path)


def test_draws_put_the_chains_end_to_end(base_fit):
    assert base_fit.draws.ssb.dims == ("sample", "year")
    np.testing.assert_array_equal(base_fit.draws.ssb[503], base_fit.posterior.ssb[1, 3])
    assert base_fit.thinned(1000).sizes["sample"] == 1000


def test_a_fit_records_where_it_came_from(base_fit, stock):
    expected = {"engine": "embedded", "seed": 1, "draft": False, "data_digest": stock.digest}
    assert expected.items() <= base_fit.provenance.items()


def test_a_lean_fit_keeps_its_estimates_and_leaves_the_whole_unread(base_fit):
    reads = []

    def read():
        reads.append(1)
        return base_fit.posterior

    whole = replace(base_fit, posterior=read)
    small = fits.lean(whole)
    assert not reads
    assert small.draws.numbers.equals(base_fit.draws.numbers)
    assert small.posterior.nbytes < 0.5 * base_fit.posterior.nbytes
    assert "expected_survey_at_age" in whole.posterior and len(reads) == 2


def test_a_damaged_fit_is_refused(base_fit, tmp_path):
    replace(base_fit, posterior=base_fit.posterior.isel(draw=slice(50))).save(tmp_path / "fit.nc")
    content = bytearray((tmp_path / "fit.nc").read_bytes())
    content[len(content) // 2 : len(content) // 2 + 4096] = bytes(4096)
    (tmp_path / "fit.nc").write_bytes(content)
    with pytest.raises(UserError, match="damaged"):
        Fit.open(tmp_path / "fit.nc")


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_damage_to_the_stored_text_is_refused_before_hdf5_can_loop_on_it(tmp_path, filler):
    content = bytearray(FORMAT_1.read_bytes())
    start = content.rfind(b"GCOL") + 16
    content[start : start + 512] = filler * 512
    (tmp_path / "fit.nc").write_bytes(content)
    with pytest.raises(UserError, match="damaged"):
        Fit.open(tmp_path / "fit.nc")


def test_an_unread_fit_can_be_pickled():
    whole = Fit.open(FORMAT_1)
    copy = pickle.loads(pickle.dumps(replace(whole, posterior=lambda: whole.posterior)))
    xr.testing.assert_identical(copy.draws, whole.draws)


def test_the_summary_is_tidy():
    fit = Fit.open(FORMAT_1)
    row = fit.summary().set_index(["quantity", "year"]).loc["ssb", 1990]
    expected = np.quantile(fit.draws.ssb.sel(year=1990), [0.025, 0.5, 0.975])
    np.testing.assert_allclose(row[["lower", "median", "upper"]], expected)


def test_tab_completion_offers_the_public_names():
    assert "fit_many" in dir(clyde) and "sys" not in dir(clyde)


def test_fit_many_takes_the_names_that_commands_take(stock, monkeypatch):
    monkeypatch.setattr(fitting, "complete", lambda plans, *_: plans)
    plans = clyde.fit_many("readings", stock.until(2015))
    assert [(p.run.name, p.stock.data.year[-1]) for p in plans] == [
        ("same_net", 2015),
        ("same_net_loss", 2015),
    ]
    assert [p.run.name for p in clyde.fit_many("spm")] == ["spm"]
    with pytest.raises(UserError, match="fit_many"):
        clyde.fit("readings")
