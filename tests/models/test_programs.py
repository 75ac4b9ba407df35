"""stan/paper.stan is the base run, and a fit says when its Stan program has been edited."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
import stanli
from support import releases

import clyde
from clyde import paths
from clyde.fitting import plan
from clyde.models import _programs
from clyde.models.age_structured import paper
from clyde.sampling import convergence
from clyde.sampling.job import read_program
from clyde.sampling.program import Program

SAME_NAME = ("log_q", "z50", "zr", "sigma_f", "sigma_d50", "sigma_dr")
RENAMED = {
    "log_R": "log_recruitment",
    "log_N1": "log_initial_numbers",
    "alpha": "selectivity_shape",
    "mode": "selectivity_mode",
    "d50_1": "d50_first",
    "dr_1": "dr_first",
    "Phi_u": "survey_at_age_dispersion",
    "Phi_l": "landings_at_age_dispersion",
    "Phi_d": "discards_at_age_dispersion",
    "sigma_U": "survey_total_sd",
    "sigma_L": "landings_sd",
    "sigma_D": "discards_sd",
} | {name: name for name in SAME_NAME}


def chapter_lines():
    chapter = (paths.bundled() / "book" / "model.md").read_text("utf-8")
    (lines,) = re.findall(r"(?s)```python\n(.*?)```", chapter)
    return lines


def test_the_plain_program_has_the_density_of_the_base_run(stock):
    """Each is a density in its own coordinates, so they differ by the Jacobian between those."""
    job = plan(["base"], engine="embedded")[0].job
    full = Program.of(job.source, job.data)
    source = paths.stan("paper").read_text("utf-8")
    plain = Program.of(source, paper.inputs(stock)[0])

    def translated(points):
        draws = job.labelled(full.outputs(points[:, None])).isel(draw=0)
        values = {ours: draws[theirs].values for ours, theirs in RENAMED.items()}
        values |= {f"{walk}_later": draws[walk].values[:, 1:] for walk in ("f", "d50", "dr")}
        s50, sr = draws.s50.values, draws.sr.values  # of each quarter's curve
        values |= {"f_1": draws.f.values[:, 0], "sr": sr, "s50_Q1": s50[:, 0], "s50_Q4": s50[:, 1:]}
        each = [{name: x[i] for name, x in values.items()} for i in range(len(points))]
        return np.array([plain.point(one) for one in each]), draws.ssb.values[0]

    centre, gaps = full.point(job.start), []
    for point in centre + np.random.default_rng(3).normal(0, 0.2, (4, centre.size)):
        step = 1e-6 * np.eye(point.size)
        moved, ssb = translated(np.vstack([point, point + step, point - step]))
        jacobian = (moved[1 : point.size + 1] - moved[point.size + 1 :]) / 2e-6
        theirs = plain.densities(moved[:1])[0] + np.linalg.slogdet(jacobian)[1]
        gaps.append(full.densities(point[None])[0] - theirs)
        np.testing.assert_allclose(plain.outputs(moved[:1, None])["ssb"][0, 0], ssb)
    assert np.ptp(gaps) < 1e-4


def test_the_plain_program_stays_short():
    assert len(paths.stan("paper").read_text("utf-8").splitlines()) <= 144


def can_start(source, data, start):
    model = stanli.Model(stan_code=source, data=data)
    return np.isfinite(model.log_prob_grad(model.unconstrain(start))[1]).all()


@pytest.mark.parametrize("folder", [".", "book"])
def test_the_chapters_lines_find_the_program_and_can_start_it(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("cmdstanpy.CmdStanModel", compiled := MagicMock())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(paths.bundled() / folder)
    exec(chapter_lines(), {})
    source = Path(compiled.call_args.kwargs["stan_file"]).read_text("utf-8")
    sampled = compiled.return_value.sample.call_args
    assert source == paths.stan("paper").read_text("utf-8")
    assert can_start(source, *sampled.args, sampled.kwargs["inits"])


def test_an_earlier_releases_project_can_start_its_own_copy(tmp_path, monkeypatch):
    project = releases.unpack("a2c915b", tmp_path, "stan", "data/clyde")
    monkeypatch.setenv("CLYDE_PROJECT", str(project))
    source = (project / "stan" / "paper.stan").read_text("utf-8")
    assert can_start(source, *paper.inputs(clyde.load_stock()))


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("CLYDE_TEST_PAPER"), reason="CLYDE_TEST_PAPER is not set")
@pytest.mark.parametrize("folder", [".", "book"])
def test_the_chapters_lines_give_the_base_runs_posterior(folder, base_fit, tmp_path, monkeypatch):
    """They need CmdStan, and take many minutes."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(paths.bundled() / folder)
    exec(chapter_lines(), names := {})
    fit = names["plain"]
    moves = fit.chains * fit.num_draws_sampling
    print(f"{fit.divergences.sum()} divergences in {moves} moves")
    scores = []
    for name in ("ssb", "f_total"):
        plain = fit.stan_variable(name).reshape(fit.chains, fit.num_draws_sampling, -1)
        logs = [np.log(x) for x in (plain, base_fit.posterior[name].values)]
        errors = [x.var((0, 1)) / convergence.statistics({"x": x})["ess_bulk"] for x in logs]
        scores.extend((logs[0].mean((0, 1)) - logs[1].mean((0, 1))) / np.sqrt(sum(errors)))
        print(name, "in the last year:", *(np.exp(np.median(x[..., -1])) for x in logs))
    print("largest difference, in Monte Carlo errors:", np.abs(scores).max())
    assert np.abs(scores).max() < 4.2  # of 70 differences, one beyond this has a chance of 0.2%
    assert fit.divergences.sum() < convergence.MAX_DIVERGENT_SHARE * moves


def test_every_shipped_program_is_one_that_the_package_describes():
    for path in paths.bundled().glob("stan/*.stan"):
        if path.stem != "paper":
            found = _programs.digest(read_program(path))
            assert found in _programs._DESCRIBED[path.stem], f"add {found} for {path.stem}"


@pytest.mark.parametrize(("old", "new", "edited"), [
    ("// T1.1", "// a remark\n", False),
    ("inv_logit(-logit_p) + tiny", "inv_logit(-logit_p) / 0.7 + tiny", True),
])  # fmt: skip
def test_a_fit_of_an_edited_program_carries_a_caveat(old, new, edited, tmp_path, monkeypatch):
    stock = clyde.load_stock().until(1995)
    program = shutil.copytree(paths.bundled() / "stan", tmp_path / "stan") / "age_structured.stan"
    program.write_text(program.read_text("utf-8").replace(old, new), "utf-8")
    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    fit = clyde.fit("base", stock, engine="embedded", draft=True, draws=10)
    assert ("Stan program edited" in fit.title) == edited
