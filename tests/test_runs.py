import numpy as np
import pytest

import clyde
from clyde import runs
from clyde.fitting import plan


@pytest.mark.parametrize("with_peels", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_named_run_is_a_different_fit(stock, with_peels):
    named = [run for name, run in runs.named(stock).items() if with_peels or "retro" not in name]
    plans = plan([(run, stock) for run in named], engine="embedded")
    same = {(a.run.name, b.run.name) for a in plans for b in plans if a.job.key == b.job.key}
    assert {(a, b) for a, b in same if a < b} == {("no_q1_surv", "without_q1_part_1")}


def test_peels_follow_the_last_year_and_shrink_by_calendar_year(stock):
    peels = runs.peels(runs.BASE, stock.until(2017))
    assert [run.name for run in peels] == [f"retro_{year}" for year in range(2016, 2010, -1)]
    observed = [each.prepared.observed for each in plan([(run, stock) for run in peels])]
    assert (np.diff([int(data.survey_total.count()) for data in observed]) < 0).all()
    assert {int(data.survey_total.sel(survey="Q1 part 1").count()) for data in observed} == {25}
    assert "Q4 part 2" not in observed[-1].survey  # emptied by the peel


@pytest.mark.slow
@pytest.mark.parametrize("run", runs.READINGS, ids=lambda run: run.name)
def test_a_reading_converges_on_every_parameter_from_far_apart_starts(run):
    assert run.dispersed and not run.reported_only
    assert clyde.fit(run, engine="embedded", draft=False).convergence.converged
