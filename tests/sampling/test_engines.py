import os

import numpy as np
import pytest

import clyde
from clyde.errors import UserError
from clyde.sampling import convergence, engines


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


def test_cmdstan_agrees_with_the_embedded_engine(base_fit, monkeypatch):
    folder = os.environ.get("CLYDE_TEST_CMDSTAN") or pytest.skip("CLYDE_TEST_CMDSTAN is not set")
    monkeypatch.setenv("CMDSTAN", folder)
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
