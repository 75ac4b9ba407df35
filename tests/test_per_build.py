"""Work that a build's chapters share."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from threading import Barrier

import pytest
import xarray as xr
from support import toy
from support.toy import project  # noqa: F401

from clyde import _per_build, runs
from clyde.fitting import plan
from clyde.models.age_structured import AgeStructured


@pytest.fixture
def building(tmp_path, monkeypatch):
    monkeypatch.setenv(_per_build.VARIABLE, str(tmp_path / "shared"))


def test_outside_a_build_nothing_is_kept(monkeypatch):
    monkeypatch.delenv(_per_build.VARIABLE, raising=False)
    assert [_per_build.once("key", lambda n=n: n) for n in (1, 2)] == [1, 2]


@pytest.mark.usefixtures("building")
def test_chapters_that_ask_together_make_it_once():
    made, together = [], Barrier(4)

    def ask(number):
        together.wait()
        return _per_build.once("key", lambda: made.append(number) or number)

    with ThreadPoolExecutor(4) as chapters:
        assert list(chapters.map(ask, range(4))) == made * 4
    assert _per_build.once("another key", lambda: "new") == "new"


@pytest.mark.usefixtures("building")
def test_a_failure_is_not_kept():
    with pytest.raises(ZeroDivisionError):
        _per_build.once("key", lambda: 1 / 0)
    assert _per_build.once("key", lambda: 1) == 1


@pytest.mark.usefixtures("building")
def test_inputs_are_prepared_again_only_for_other_data_or_settings(stock, monkeypatch):
    prepare, calls = AgeStructured.prepare, []
    monkeypatch.setattr(AgeStructured, "prepare", lambda *a: calls.append(a) or prepare(*a))
    first, again = (plan([(runs.BASE, each)])[0] for each in (stock, replace(stock)))
    assert len(calls) == 1 and first.key == again.key
    xr.testing.assert_identical(first.prepared.constants, again.prepared.constants)

    heavier = stock.with_data(landings=2 * stock.data.landings)
    others = plan([(runs.BASE, heavier), (runs.CAPPED, stock)])
    assert len(calls) == 3 and len({first.key, *(each.key for each in others)}) == 3


def test_an_idle_setting_at_its_default_is_named_in_its_own_run_alone(stock):
    idle = runs.BASE.with_changes(drift_sd=AgeStructured().drift_sd)
    plans = plan([(runs.BASE, stock), (idle, stock)])
    assert ["drift_sd" in str(each.prepared.unused) for each in plans] == [False, True]


@pytest.mark.usefixtures("building", "project")
def test_a_users_models_that_print_alike_keep_their_own_inputs():
    @dataclass(frozen=True, kw_only=True)
    class Quiet(toy.Toy):
        sd: float = field(default=2.0, repr=False)

    stock = toy.stock()
    plans = plan([(replace(toy.RUN, model=Quiet(sd=sd)), stock) for sd in (1.0, 3.0)])
    assert [each.job.data["sd"] for each in plans] == [1.0, 3.0]
