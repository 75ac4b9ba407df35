"""What the age-structured model makes of the things that ICES files hold."""

import numpy as np
import pytest
import stanli
from numpy import nan
from numpy.testing import assert_allclose, assert_equal
from support import appendix_b
from support.data import lowestoft, sam_folder

from clyde import runs
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.other_stocks.lowestoft.convert import import_lowestoft

YEARS = "2001 2004"


def table(rows, code=2):
    return lowestoft(rows, code, YEARS)


def planned(tmp_path, options=None, settings=None, **changes):
    files = {
        "cn": table("100 30 10\n90 10 30\n80 20 -1\n70 20 20", 1),
        "lf": table("0.5 0.9 1"),
        "lw": table("0.4 1 2"),
        "dw": table("0.2 0.5 0.5"),
        "cw": None,
        "sw": table("0.25 1 3"),
        "mo": table("0 0.5 1"),
        "nm": table("0.2", 3),
        "survey": "T\n102\nAges\n2002 2005\n1 1 0 0.5\n1 3\n1 9 4 2\n1 -1 3 1\n1 8 4 1\n1 7 3 2\n"
        "Recruits\n2003 2005\n1 1 0 0.5\n1 1\n1 5\n1 6\n1 4\n",
    }
    source = sam_folder(tmp_path, **files | changes)
    stock = import_lowestoft(source, tmp_path / "out", **options or {})
    run = runs.BASE.with_changes(**settings) if settings else runs.BASE
    return plan([(run, stock)], engine="embedded")[0]


def test_a_missing_age_is_left_out_of_its_years_composition_and_total(tmp_path):
    prepared = planned(tmp_path).prepared
    observed, constants = prepared.observed.sel(year=2003), prepared.constants.sel(year=2003)
    assert_allclose(observed.landings, 40 * 0.4 + 18 * 1)
    assert_allclose(observed.landings_at_age[0], [40 / 58, 18 / 58, nan])
    assert_equal(constants.landings_counted.values.ravel(), [1, 1, 0])
    assert_allclose(observed.survey_at_age, [[nan, 0.75, 0.25], [nan] * 3])
    assert_equal(observed.survey_total.values, [4, 5])


def test_an_age_that_is_never_reported_is_not_in_the_expected_total(tmp_path):
    counted = planned(tmp_path, cn=table("-1 30 10")).prepared.constants.landings_counted
    assert_equal(counted.sel(year=2002).values.ravel(), [0, 1, 1])


def test_pooling_keeps_biomass_and_spawning_biomass(tmp_path):
    options = {"oldest_age": 2, "mean_f_ages": (1, 2)}
    pooled = planned(tmp_path, options, lf=None).prepared.constants.sel(age=2)
    # 2003 lacks an age, so takes the mix of the other years: 60 fish of each age.
    assert_allclose(pooled.stock_weight[:3], [(30 + 30) / 40, (10 + 90) / 40, 2])
    assert_allclose(pooled.maturity[:3], [(15 + 30) / 60, (5 + 90) / 100, (30 + 180) / 240])


def test_the_density_of_a_drifting_selectivity(tmp_path):
    # With only a biomass index, no Jacobian depends on the selectivity.
    eggs = "T\n101\nEggs\n2003 2005\n1 1 0 0.5\n-1 -1\n1 5\n1 6\n1 4\n"
    run = planned(tmp_path, cn=table("100 30 10"), survey=eggs)
    job, observed, constants = run.job, run.prepared.observed, run.prepared.constants
    model = stanli.Model(stan_code=job.source, data=job.data)
    rng, gaps = np.random.default_rng(3), []
    for _ in range(3):
        a50, log_range = rng.normal(1.5, 0.3, 3), rng.normal(0, 0.2, 3)
        point = model.unconstrain(job.start | {"earlier_a50": a50, "earlier_log_range": log_range})
        still = model.sample(
            chains=1, inits=[point], warmup=0, samples=1, adapt_engaged=False,
            step_size=1e-30, max_depth=1, refresh=0,
        )  # fmt: skip
        draws = job.labelled({name: still.draws(name) for name in still.variables})
        p = {name: draws[name].values[0, 0] for name in draws}
        # 2005 has no catch, so shares the curve of 2004.
        a50 = np.append(a50, [p["selectivity_a50"]] * 2)
        log_range = np.append(log_range, [np.log(p["selectivity_range"])] * 2)
        p["selectivity_a50"] = a50[:, None, None]
        p["selectivity_range"] = np.exp(log_range)[:, None, None]
        first_numbers = job.data["first_numbers_mean"]
        ours = appendix_b.log_density(p, observed, constants, run.run.model, first_numbers)
        ours += appendix_b.normal(np.diff(a50), 0, 0.3).sum()
        ours += appendix_b.normal(np.diff(log_range), 0, 0.1).sum()
        gaps.append(model.log_prob_grad(point)[0] - ours)
    assert np.ptp(gaps) < 1e-6

    truth = appendix_b.expected(p, constants)
    derived = run.run.model.derive(draws, run.prepared).isel(chain=0, draw=0)
    assert_allclose(derived.f_at_age[:4], truth["z"][:4] - 0.2)
    assert_allclose(derived.expected_landings[:4], truth["landings"][:4] @ [0.4, 1, 2])
    assert derived.f_mean[4].isnull() and derived.ssb[4] > 0


def test_drift_lapses_with_a_domed_curve_and_says_so(tmp_path):
    run = planned(tmp_path, settings={"selectivity": "gamma"})
    assert run.job.data["n_earlier"] == 0
    assert any("selectivity_drift" in each for each in run.prepared.unused)


def test_drift_needs_both_steps(tmp_path):
    with pytest.raises(UserError, match="selectivity_drift must be"):
        planned(tmp_path, settings={"selectivity_drift": (0.3, 0)})
