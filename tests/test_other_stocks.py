"""The age-structured model on ICES stocks, with priors scaled to each."""

import numpy as np
import pytest

import clyde
from clyde.readers.ices import read_ices_stock, read_ices_summary


@pytest.mark.usefixtures("external")
@pytest.mark.parametrize("name", ["whiting", "cod"])
def test_a_short_fit_follows_the_catches_and_the_trend_that_ices_found(name):
    stock = read_ices_stock(name)
    fit = clyde.fit(clyde.runs.for_stock(stock), stock, engine="embedded", draft=False, draws=30)
    assert fit.constants.attrs["plus_group"] and int(fit.constants.age[0]) == 1
    assert "f" not in fit.priors  # the Clyde's bound does not leak in
    residuals = np.log(fit.observed.landings / fit.draws.expected_landings.median("sample"))
    assert float(abs(residuals).median()) < 0.2
    ours = np.log(fit.draws.ssb.median("sample").to_series())
    assert ours.corr(np.log(read_ices_summary(name).ssb)) > 0.8
