"""A normal mean with a known posterior, in a project of its own, for testing the sampler."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

from clyde.models.base import Model, Prepared, Run
from clyde.stock import Stock

PROGRAM = """functions {
#include include/prior.stan
}
data { int Y; vector[Y] y; real sd; }
parameters { real mu; vector[Y] effect; }
model { target += prior(mu); y ~ normal(mu, sd); effect ~ normal(mu, 1); }
"""


@dataclass(frozen=True, kw_only=True)
class Toy(Model):
    program = "toy"
    sd: float = 2.0

    def prepare(self, stock):
        y = stock.data.landings.values[:, 0]
        return Prepared(
            data={"Y": len(y), "y": y, "sd": self.sd},
            start={"mu": 0.0, "effect": np.zeros(len(y))},
            dims={"effect": ("year",)},
            coords={"year": stock.data.year.values},
        )


RUN = Run("toy", "A normal mean", Toy(), stock=None)


def stock(values=(1.0, 2.0, 3.0, 6.0)):
    coords = {"year": 2000 + np.arange(len(values)), "fleet": ["all"]}
    return Stock("toy", xr.Dataset({"landings": (("year", "fleet"), np.c_[list(values)])}, coords))


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "stan" / "include").mkdir(parents=True)
    (tmp_path / "stan" / "toy.stan").write_text(PROGRAM)
    (tmp_path / "stan" / "include" / "prior.stan").write_text("real prior(real x) { return 0; }")
    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    monkeypatch.setenv("CLYDE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CLYDE_ENGINE", "embedded")
    for name in ("CLYDE_DRAFT", "CLYDE_PROGRESS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path
