import os

import numpy as np
import pytest
from support import toy

import clyde
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.sampling import convergence, engines, tuning
from clyde.sampling.program import STATS, Kernel, Program


@pytest.fixture
def no_cmdstan(monkeypatch, tmp_path):
    monkeypatch.delenv("CMDSTAN", raising=False)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))


@pytest.mark.usefixtures("no_cmdstan")
def test_without_cmdstan_auto_is_embedded_and_cmdstan_says_how_to_install():
    assert engines.choose("auto")[0] == "embedded"
    with pytest.raises(UserError, match="python -m cmdstanpy.install_cmdstan"):
        engines.choose("cmdstan")


def test_an_unknown_engine_suggests_the_nearest():
    with pytest.raises(UserError, match="Did you mean 'embedded'"):
        engines.choose("embeded")


def test_cmdstans_draws_come_back_as_the_points_that_they_were(project, monkeypatch):
    bounded = toy.PROGRAM.replace("real mu;", "real<lower=-1, upper=9> mu;")
    (project / "stan" / "toy.stan").write_text(bounded)
    job = plan([(toy.RUN, toy.stock())])[0].job
    program = Program.of(job.source, job.data)
    kernel, starts = Kernel(np.eye(5), 0.3, 4), np.arange(10.0).reshape(2, 5) / 9

    def run(self, inits, threads, *, iter_sampling, seed, **options):
        first = np.array([program.point(each) for each in inits])
        points, stats = program.nuts(kernel, first, iter_sampling, seed)
        return program.outputs(points), stats

    monkeypatch.setattr(engines, "compiled", lambda source: None)
    monkeypatch.setattr(engines.CmdStan, "run", run)
    points, _ = engines.CmdStan(job, program).nuts(kernel, starts, 5, 1, 1)
    np.testing.assert_allclose(points, program.nuts(kernel, starts, 5, 1)[0], atol=1e-9)


def test_the_c_interface_gives_what_stanlis_own_does(project):
    job = plan([(toy.RUN, toy.stock())])[0].job
    program, metric, starts = Program.of(job.source, job.data), np.eye(5) + 0.5, np.eye(5)[:2]
    points, stats = program.nuts(Kernel(metric, 0.3, 4), starts, 20, seed=7)
    theirs = program.model.sample(
        chains=2, seed=7, inits=starts, warmup=0, samples=20, max_depth=4, metric="dense_e",
        inv_metric=metric, step_size=0.3, adapt_engaged=False, refresh=0,
    )  # fmt: skip
    for name, values in program.outputs(points).items():
        np.testing.assert_array_equal(values, theirs.draws(name))
    for column, name in STATS.items():
        np.testing.assert_array_equal(stats[name].ravel(), theirs[column])


@pytest.mark.skipif(
    not os.environ.get("CLYDE_TEST_CMDSTAN"), reason="CLYDE_TEST_CMDSTAN is not set"
)
@pytest.mark.slow
def test_cmdstan_agrees_with_the_embedded_engine(base_fit, monkeypatch):
    monkeypatch.setenv("CMDSTAN", os.environ["CLYDE_TEST_CMDSTAN"])
    other = clyde.fit("base", engine="auto", seed=2, draft=False, draws=500)
    assert other.provenance["engine"] == "cmdstan"
    assert set(other.posterior) == set(base_fit.posterior)

    scores = []
    for name in ("ssb", "recruitment", "f", "d50", "selectivity_mode", "sigma_f", "zr"):
        logs = [np.log(fit.posterior[name].values) for fit in (base_fit, other)]
        errors = [
            x.var((0, 1)).ravel() / convergence.statistics({"x": x})["ess_bulk"] for x in logs
        ]
        gap = (logs[0].mean((0, 1)) - logs[1].mean((0, 1))).ravel()
        scores.extend(gap / np.sqrt(sum(errors)))
    # About 180 differences in Monte Carlo standard errors: beyond 4.5 has a chance of 0.1%.
    assert np.abs(scores).max() < 4.5


@pytest.mark.parametrize("fault", ["cannot compile", "There is no CmdStan in"])
def test_auto_gives_way_to_the_embedded_engine_in_one_line(fault, project, monkeypatch, capsys):
    folder = project / "cmdstan-2.39.0"
    if fault == "cannot compile":
        (folder / "bin").mkdir(parents=True)
        (folder / "bin" / "stanc").touch()
        (folder / "makefile").write_text("CMDSTAN_VERSION := 2.39.0\n")
    monkeypatch.setenv("CMDSTAN", str(folder))
    assert clyde.fit(toy.RUN, toy.stock(), engine="auto").provenance["engine"] == "embedded"
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "CmdStan" in line)
    assert fault in line and "embedded engine is used" in line
    with pytest.raises(UserError, match=fault):
        clyde.fit(toy.RUN, toy.stock(), engine="cmdstan")


def test_the_first_releases_entry_points_still_sample(project):
    job = plan([(toy.RUN, toy.stock())])[0].job
    engine = engines.Embedded(job, 1)
    kernel, starts = tuning.tune(engine.model, job, None, False, 1)
    assert engine.sample(kernel, starts, 400, 1)[0]["mu"].mean() == pytest.approx(3, abs=0.2)
