import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.diag import BAD, made_up
from support.msy import aged_fit, production_fit

from clyde.errors import UserError
from clyde.report.tables import comparison, differences


def named(fit, name, **fields):
    return dataclasses.replace(fit, name=name, **fields)


def rows(base, other):
    return comparison.table([base, other]).set_index(["run", "quantity"]).loc[other.name]


@pytest.fixture(scope="module")
def base():
    return named(aged_fit(), "base")


def test_a_stock_twice_the_size_doubles_biomass_but_not_rates_or_status(base):
    change = rows(base, named(aged_fit(scale=2), "twice")).change
    assert change[["ssb", "recruitment", "b_msy", "msy"]].values == pytest.approx(1, abs=1e-3)
    assert change[["f_total", "f_msy", "b_over_b_msy"]].values == pytest.approx(0, abs=1e-3)
    assert comparison.table([base]).change.isna().all()


def test_fits_that_end_in_different_years_are_compared_in_the_same_one(base):
    peel = named(base, "peel", posterior=base.posterior.isel(year=slice(-3)))
    assert tuple(rows(base, peel).loc["ssb", ["year", "change"]]) == (2026, 0)
    assert np.isnan(rows(peel, base).change["ssb"])


def test_a_production_models_f_is_not_set_against_a_mortality_rate(base):
    production = rows(base, production_fit())
    assert not {"f_total", "f_msy", "b_msy"} & set(production.index)
    assert production["median"]["yield_per_peb_msy"] == pytest.approx(0.3)


def test_biomass_without_a_scale_gets_a_caveat_and_no_change(base):
    found = rows(base, named(base, "surveys", posterior=base.posterior.drop_vars("catch")))
    assert np.isnan(found.change["ssb"]) and "relative" in found.caveats["ssb"]
    assert found.change["f_total"] == 0


def test_caveats_and_missing_reference_points_are_reported(base):
    found = rows(base, named(aged_fit(b=0), "straight", convergence=BAD))
    assert found.caveats["ssb"] == "not converged"
    assert found.caveats["b_msy"] == "not converged; cannot be estimated, as most draws have no MSY"


def test_display_and_overview_are_in_words(base):
    shown = comparison.display(comparison.table([base, named(aged_fit(scale=0.5), "half")]))
    assert list(shown.iloc[1][["Run", "Year", "Change"]]) == ["half", "2029", "−50%"]
    assert "Caveats" not in shown
    posterior = base.posterior.assign(f_mean=base.posterior.f_total / 2)
    overview = comparison.overview([named(base, "shaky", convergence=BAD, posterior=posterior)])
    assert overview.loc["shaky (not converged)", "Mean $F$"] == "0.50 (0.50 to 0.50)"


def test_write_gives_a_table_and_a_figure(base, tmp_path):
    table, figure = comparison.write([base, named(base, "base (f_max=3)")], tmp_path / "new")
    assert set(pd.read_csv(table).run) == {"base", "base (f_max=3)"}
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_a_repeated_or_missing_run_is_refused_before_anything_is_written(base, tmp_path):
    for fits, message in (([base, base], "'base' is named twice"), ([], "at least one")):
        with pytest.raises(UserError, match=message):
            comparison.write(fits, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_only_a_real_change_exceeds_monte_carlo_error():
    def run(name, seed, level=100):
        ssb = np.random.default_rng(seed).normal(level, 20, (2000, 1))
        return made_up(xr.Dataset({"ssb": (("sample", "year"), ssb)}, {"year": [2019]}), name=name)

    compared = comparison.table([run("base", 1), run("reseeded", 2), run("higher", 3, 105)])
    # The median of n normal draws has a standard error of 1.253 sd / sqrt(n).
    expected = 3 * np.sqrt(2) * 1.253 * 0.2 / np.sqrt(2000)
    assert compared.monte_carlo_error[1] == pytest.approx(expected, rel=0.3)
    verdicts = comparison.display(compared)["Exceeds Monte Carlo error"]
    assert [cell.partition(" ")[0] for cell in verdicts] == ["", "no", "yes"]


def test_differences_name_the_cell_the_setting_and_the_years(base):
    catch = xr.DataArray([[4.0], [6.0]], {"year": [2015, 2016], "fleet": ["Trawl"]})
    first = named(base, "a", observed=xr.Dataset({"discards": catch}), settings={"x": 2.0, "y": 1})
    edited = catch.copy(data=[[2.0], [np.nan]])
    other = named(base, "b", observed=xr.Dataset({"discards": edited}), settings={"x": 3.0, "y": 1})
    assert differences.settings([first, other]).values.tolist() == [["x", "2", "3"]]
    assert differences.data([first, other]).values.tolist() == [
        ["b", "discards", "2015, Trawl", "4", "2"],
        ["b", "discards", "2016, Trawl", "6", "missing"],
    ]
    short = named(base, "c", constants=base.constants.sel(year=slice(2020)) * 1.5)
    found = differences.data([base, short]).set_index("Input")["In this run"]
    assert found["years"] == "2000–2020" and found["natural_mortality"] == "times 1.5"


def test_many_runs_print_only_the_main_quantities(base):
    fits = [named(base, name, provenance={"engine": "embedded"}) for name in "abcd"]
    few, many = (comparison.summary(x, comparison.table(x)) for x in (fits[:2], fits))
    assert "Recruitment" in few and "comparison.csv" not in few
    assert "Recruitment" not in many and "SSB (t)" in many and "comparison.csv" in many
