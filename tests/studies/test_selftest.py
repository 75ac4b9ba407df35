import numpy as np
import pandas as pd
import pytest
import xarray as xr
from models import test_age_structured_density as density
from support.diag import GOOD, steady_fit, surveys

from clyde import fitting, runs
from clyde.analysis import hindcast, influence, predictive, priors, residuals, simulation
from clyde.cli import main
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.readers import write_stock
from clyde.stock import Stock
from clyde.studies import selftest

untidy = density.untidy
UNTIDY = runs.BASE.with_changes(
    recruitment="beverton_holt",
    survey_hurdle=True,
    drifting_surveys=("Q1 part 1",),
    last_catch_year=2003,
)


def unsampled(run, stock):
    """A fit whose draws are points near the sampler's start."""
    (plan,) = fitting.plan([(run, stock)], engine="embedded")
    raw = plan.job.labelled(density.outputs(*density.random_points(plan, 8)))
    known = {name: getattr(plan.prepared, name) for name in ("observed", "constants", "priors")}
    posterior, settings = plan.run.model.derive(raw, plan.prepared), plan.run.model.settings()
    return Fit(name=run.name, posterior=posterior, convergence=GOOD, settings=settings, **known)


@pytest.mark.parametrize(
    "run",
    [
        runs.BASE.with_changes(use_survey_ages=False),
        runs.ENSEMBLE[0].with_changes(natural_mortality_multiplier=1.3),
        UNTIDY,
    ],
    ids=["no survey ages", "plus group", "untidy"],
)
def test_the_model_sees_exactly_what_was_simulated(run, stock, untidy):
    stock = untidy if run is UNTIDY else stock
    fit = unsampled(run, stock)
    design, truth = selftest._with_empty_surveys_aged(fit), fit.draws.isel(sample=[7])
    made = simulation.replicate(design, truth, np.random.default_rng(1)).isel(sample=0)
    simulated = selftest.simulated_stock(fit, stock, 7, np.random.default_rng(1))
    again = fitting.plan([(run, simulated)], engine="embedded")[0].prepared
    if "survey_at_age" in made:  # a survey has ages just when it has fish
        aged = again.observed.survey_at_age.notnull().any("age")
        assert (aged == (made.survey_total > 0)).all()
        made["survey_at_age"] = made.survey_at_age.where(made.survey_total != 0)
    assert simulated.simulated and set(made) == {n for n, x in fit.observed.items() if x.count()}
    for name, values in made.items():
        seen = again.observed[name]
        np.testing.assert_allclose(seen, values.transpose(*seen.dims), atol=1e-12, err_msg=name)
        assert not seen.equals(fit.observed[name])
    for name in set(fit.constants) - {"youngest_caught"}:
        xr.testing.assert_allclose(again.constants[name], fit.constants[name])


def test_every_check_copes_with_untidy_records(untidy):
    fit = unsampled(UNTIDY, untidy)
    peel = unsampled(runs.peels(UNTIDY, untidy)[0], untidy)
    coverage, ages = predictive.coverage(fit), residuals.age_residuals(fit)
    assert coverage["points"].sum() == sum(values.count() for values in fit.observed.values())
    assert coverage.loc["Q4 part 1 survey", "zeros"] == 5  # 1985, 1997, 2001, 2003 and 2004
    assert np.isfinite(ages["residual"]).all()
    assert ages.query("series == 'Q1 part 1 survey' and year == 1990 and age == 1").empty
    assert residuals.runs_tests(fit).loc["Q4 part 2 biomass index", "points"] == 8
    assert {"log_k", "sigma_r", "q_drift"} <= set(priors.summary(fit)["parameter"])
    scores = hindcast.mase(fit, [peel])["mase"]
    assert np.isfinite(scores[["Q1 part 1", "Q1 part 2", "Q4 part 2"]]).all()
    recovery = simulation.recovery(
        simulation.errors(fit.draws[["f_mean"]].isel(sample=0), fit.draws).assign(
            replicate=1, converged=True
        )
    )
    assert np.isfinite(recovery["bias"]).all() and len(recovery) == 2
    with pytest.raises(UserError, match="no expected landings"):
        influence.reweighted(fit, "landings", fit.observed.landings.fillna(5), "later")


@pytest.fixture
def steady(monkeypatch):
    """A small stock, an exact posterior in place of the sampler, and the stocks given to it."""
    given = []

    def fit_many(requests, **options):
        given.extend(stock for _, stock in requests)
        return [steady_fit(stock.data["survey_biomass"], run.name) for run, stock in requests]

    monkeypatch.setattr(fitting, "fit_many", fit_many)
    index = surveys(years=12)
    catch = xr.DataArray(np.full((12, 1), 20.0), {"year": index["year"], "fleet": ["Trawl"]})
    timing = xr.full_like(index["survey"], 0.5, float)
    data = xr.Dataset({"survey_biomass": index, "landings": catch, "survey_timing": timing})
    return Stock("Steady", data), given


def test_replicates_differ_and_a_longer_study_repeats_a_shorter_one(steady):
    stock, given = steady
    two, three = (selftest.replicates(runs.SPM, stock, count) for count in (2, 3))
    pd.testing.assert_frame_equal(two, three[three["replicate"] < 3])
    assert len({each.digest for each in given if each.simulated}) == 3
    assert three.query("quantity == 'b_msy'")["truth"].nunique() == 3
    assert not selftest.replicates(runs.SPM, stock, 2, seed=2).equals(two)


def test_no_replicates_is_refused(steady):
    with pytest.raises(UserError, match="at least one replicate"):
        selftest.replicates(runs.SPM, steady[0], 0)


def test_the_command_reports_and_loses_nothing(steady, tmp_path, capsys):
    stock, given = steady
    write_stock(stock, tmp_path / "stock")
    command = ["selftest", "--replicates", "3", "--stock", f"{tmp_path}/stock"]
    command += ["--out", f"{tmp_path}/out"]
    assert not main(command)
    printed = capsys.readouterr().out
    assert "simulated data" in printed and "BMSY" in printed and "3 of 3" in printed
    assert set(pd.read_csv(tmp_path / "out/selftest_summary.csv")["replicates"]) == {3}
    assert (tmp_path / "out/selftest.png").stat().st_size > 10_000

    assert not main([*command, "--seed", "2"])
    assert len(list(tmp_path.glob("out/earlier/*/selftest_summary.csv"))) == 1

    given.clear()
    (tmp_path / "out/selftest_summary.csv").write_text("my own notes")
    assert main(command) == 2
    assert "other files" in capsys.readouterr().err and not given


def test_simulated_zeros_never_pass_for_a_closure(stock, monkeypatch):
    fit, replicate, sets = unsampled(runs.BASE, stock), simulation.replicate, []

    def with_no_catch_at_first(*args):
        made = replicate(*args)
        if not sets:
            for part in ("landings", "discards"):
                made[part].loc[{"year": 2010}] = 0
        sets.append(made)
        return made

    monkeypatch.setattr(simulation, "replicate", with_no_catch_at_first)
    simulated = selftest.simulated_stock(fit, stock, 7, np.random.default_rng(1))
    (plan,) = fitting.plan([(runs.BASE, simulated)], engine="embedded")
    assert len(sets) > 1 and "fleet_open" not in plan.prepared.constants
