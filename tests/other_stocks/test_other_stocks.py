"""The import's starting settings on real ICES stocks."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clyde
from clyde.other_stocks.assessment import against_published
from clyde.other_stocks.ices import read_ices_stock, read_ices_summary


def test_ratios_are_taken_year_by_year_where_both_have_a_value():
    yearly = {"ssb": [10, 40, 90], "f_mean": [0.2, 0.3, np.nan]}
    draws = xr.Dataset({k: ("year", v) for k, v in yearly.items()}, {"year": [2001, 2002, 2003]})
    fit = SimpleNamespace(
        draws=draws.expand_dims(sample=3),
        convergence=SimpleNamespace(converged=False),
        provenance={"stock": "Hake"},
    )
    theirs = pd.DataFrame({"ssb": [7, 10, 20, 30], "f_mean": [9, 0.4, 0.2, 9]}, range(2000, 2004))
    row = against_published([fit], [theirs]).loc["Hake"]
    assert list(row) == ["2.00 (1.00 to 3.00)", "3.00", "1.00 (0.50 to 1.50)", "1.50", "1.00", "no"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["north_sea_herring", "irish_sea_sole", "cod"])
def test_a_short_fit_follows_the_catches_and_the_published_assessment(name, external):
    external("cod6a_wgcse2018" if name == "cod" else f"ices_benchmark/{name}")
    stock, theirs = read_ices_stock(name), read_ices_summary(name)
    fit = clyde.fit(clyde.runs.for_stock(stock), stock, engine="embedded", draft=True)
    assert "f" not in fit.priors  # the Clyde's bound does not leak in
    ours = fit.draws[["expected_landings", "ssb", "f_mean"]].median("sample")
    assert float(abs(np.log(fit.observed.landings / ours.expected_landings)).median()) < 0.2
    for quantity in ("ssb", "f_mean"):
        assert 0.8 < (ours[quantity].to_series() / theirs[quantity]).median() < 1.25
