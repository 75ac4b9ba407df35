import dataclasses

import numpy as np
import pytest
from support.diag import BAD, known

from clyde import runs
from clyde.analysis import retrospective
from clyde.errors import UserError
from clyde.report.figures import diagnostics as figures
from clyde.report.tables import diagnostics as tables

FULL = known("full", ssb=[100, 80, 50, 40])
ONE, TWO = known("one", ssb=[70, 90, 65]), known("two", ssb=[130, 72])


def test_rho_is_the_mean_change_in_each_peels_last_year():
    # (65 - 50) / 50 = 0.3 and (72 - 80) / 80 = -0.1. A sum, or any other year, gives another value.
    assert retrospective.mohns_rho(FULL, [TWO, ONE]).loc["ssb", "rho"] == pytest.approx(0.1)
    changes = retrospective.revisions(FULL, [TWO, ONE]).loc["ssb", "change"]
    assert changes.to_dict() == pytest.approx({2002: 0.3, 2001: -0.1})


def test_years_are_matched_by_label():
    late = known("late", first_year=2001, ssb=[1, 55])
    assert retrospective.mohns_rho(FULL, [late]).loc["ssb", "rho"] == pytest.approx(0.1)


def test_a_single_peel_works():
    assert retrospective.mohns_rho(FULL, [ONE]).loc["ssb", "rho"] == pytest.approx(0.3)
    (ax,) = figures.retrospective(FULL, [ONE]).axes
    assert ax.get_title("left").endswith("\nMohn's ρ = 0.30")


@pytest.mark.parametrize(
    ("last", "verdict"),
    [(59, "pass"), (43, "pass"), (42, "caution"), (61, "caution"), (90, "fail")],
)
def test_verdict(last, verdict):
    peel = known("peel", ssb=[100, 80, last])
    assert retrospective.mohns_rho(FULL, [peel]).loc["ssb", "verdict"] == verdict


def test_one_failed_peel_of_five_is_flagged_everywhere():
    full = known("full", ssb=[10.0] * 8)
    peels = [known(f"retro_{2006 - k}", ssb=[11.0] * (7 - k)) for k in range(5)]
    peels[2] = dataclasses.replace(known("retro_2004", ssb=[14.0] * 5), convergence=BAD)
    rho = retrospective.mohns_rho(full, peels)
    assert rho.loc["ssb", ["rho", "rho_converged"]].tolist() == pytest.approx([0.16, 0.1])
    assert rho.loc["ssb", "verdict"] == "caution"
    assert tables.rho(rho).loc["SSB", "Not converged"] == "retro_2004"
    assert "2004 (not converged)" in tables.revisions(retrospective.revisions(full, peels)).index
    assert "retro_2004" in figures.retrospective(full, peels).get_suptitle()


@pytest.mark.parametrize(
    ("peels", "message"),
    [
        ([], "at least one peel"),
        ([ONE, ONE], "both end in 2002"),
        ([FULL], "both end in 2003"),
        ([known("long", ssb=[1] * 5)], "ends later"),
    ],
)
def test_peels_that_remove_nothing_new_are_refused(peels, message):
    with pytest.raises(UserError, match=message):
        retrospective.mohns_rho(FULL, peels)


def test_an_unknown_quantity_suggests_the_nearest():
    with pytest.raises(UserError, match="Did you mean 'ssb'"):
        retrospective.mohns_rho(FULL, [ONE], ["sbb"])


def seen(run, stock):
    """What a run's likelihood is given."""
    model = run.model.resolved(stock)
    return model.prepare(stock.until(model.last_year) if model.last_year else stock).observed


@pytest.mark.parametrize("run", [runs.BASE, runs.SPM], ids=lambda run: run.name)
def test_the_data_shrink_by_one_calendar_year_with_each_peel(run, stock):
    observed = [seen(each, stock) for each in (run, *runs.peels(run, stock))]
    last = int(stock.data["year"][-1])
    assert [int(data["year"][-1]) for data in observed] == list(range(last, last - 7, -1))
    assert (np.diff([sum(int(x.count()) for x in data.values()) for data in observed]) < 0).all()


def test_a_survey_that_ends_before_the_catches_keeps_its_data(stock):
    full, peel = seen(runs.BASE, stock), seen(runs.peels(runs.BASE, stock)[-1], stock)
    for name in ("survey_total", "survey_at_age"):
        ended = full[name].sel(survey="Q1 part 1").dropna("year", how="all")
        assert ended["year"][-1] < peel["year"][-1]
        assert peel[name].sel(survey="Q1 part 1").dropna("year", how="all").equals(ended)


def test_a_peel_may_empty_a_survey(stock):
    totals = seen(runs.BASE.with_changes(last_year=2010), stock)["survey_total"]
    assert totals["survey"][totals.count("year") > 0].values.tolist() == ["Q1 part 1", "Q4 part 1"]


def test_a_peel_keeps_a_closure_year_apart_from_an_unsampled_year(stock):
    discards = seen(runs.peels(runs.BASE, stock)[-1], stock)["discards"].sel(fleet="Other gears")
    assert discards.sel(year=2010) == 0
    assert discards.sel(year=1985).isnull()
