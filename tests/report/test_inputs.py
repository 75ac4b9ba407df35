import numpy as np
import pytest
from support.asm import observed_fit

from clyde.models.base import Prior
from clyde.report.tables import inputs


def test_the_tables_give_back_the_papers_values(stock):
    series, formats = inputs.series(stock)
    assert list(series.loc[2012, ["Nephrops trawl discards (t)", "Q1 numbers"]]) == [56.1, 1778]
    assert series.loc[1985, "Q4 numbers"] == 0 and np.isnan(series.loc[1986, "Q4 numbers"])
    assert set(formats) == set(series)
    assert inputs.biology(stock)[0].loc[2, "$M$"] == pytest.approx(0.46)


def test_percentages_leave_out_unsampled_years_and_fleets(stock):
    tables = inputs.percentages_at_age(stock)
    assert len(tables) == 3 and 2003 not in tables["the Q4 survey"].index
    assert list(tables["the Q4 survey"].loc[2019, :"Age 2"]) == [50, 50, 0]


def test_priors_name_what_they_know_and_keep_what_they_do_not():
    priors = {
        "creel_f": Prior("half_normal", 0, 1),
        "landings_sd": Prior("uniform", -1, 4),
        "f": Prior("uniform", 0, 2),
    }
    fit = observed_fit(priors=priors)
    fit.posterior["creel_f"] = fit.posterior.creel_f * (fit.posterior.year % 7)  # two share one
    table = inputs.priors(fit)
    assert list(table.iloc[0, 1:]) == ["Error of landings", 1, "uniform(−1, 4)", "0.30"]
    assert list(table.iloc[1, 1:4]) == ["Creel f", 7, "half-normal(0, 1)"] and len(table) == 2
