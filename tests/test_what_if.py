"""A page says how its data and settings differ from the shipped ones."""

import json
from dataclasses import replace

import pytest
import xarray as xr

from clyde import _what_if, runs
from clyde.errors import UserError
from clyde.report import _notice, what_if


@pytest.fixture
def notice(monkeypatch):
    def said(*arguments):
        heard = []
        monkeypatch.setattr(_notice, "say", heard.append)
        what_if(*arguments)
        return "".join(heard)

    return said


def extended(stock):
    """With one more year, in which a new survey starts."""
    data = stock.data.reindex(
        year=[*stock.data.year.values, 2020], survey=[*stock.data.survey.values, "New"]
    ).copy(deep=True)
    data["survey_total"].loc[2020, "New"] = 40
    data["survey_timing"].loc["New"] = 0.5
    return replace(stock, data=data)


def fingerprint(stock):
    """What _shipped.json holds: the settings, and a short hash of each variable in each year."""
    years = stock.data.year.values.tolist()
    ages = {name: getattr(stock, name) for name in _what_if._AGES}
    data = {name: " ".join(hashes) for name, hashes in _what_if._hashes(stock, years).items()}
    return {"years": [years[0], years[-1]], "ages": ages, "settings": stock.settings, "data": data}


def test_the_fingerprint_is_that_of_the_shipped_stock(stock, tmp_path):
    now = json.dumps(fingerprint(stock.until(runs.PAPER_LAST_YEAR)), indent=1) + "\n"
    (new := tmp_path / "_shipped.json").write_text(now)
    assert _what_if._FILE.read_text() == now, f"If the change is to ship, copy {new} to clyde/."


def test_the_shipped_stock_and_added_years_get_no_notice(stock, notice):
    for each in (stock, stock.until(2019), extended(stock), extended(stock).until(2019)):
        assert notice(each, runs.BASE, "spm", *runs.STATES, *runs.peels(runs.BASE, each)) == ""


def test_a_changed_setting_is_named_with_the_runs_that_override_it(stock, notice):
    said = notice(stock.with_settings(natural_mortality_multiplier=1.2), runs.BASE, "m_times_0.7")
    assert "`natural_mortality_multiplier` is 1.2, in place of 1." in said
    assert "M times 0.7" in said and runs.BASE.title not in said
    assert "Recorded catches" in notice(stock.with_settings(f_max=1), runs.STATES[0])
    assert "`plus_group` is true, in place of false" in notice(replace(stock, plus_group=True))
    assert "`q_max` is 5," in notice(stock.with_settings("surplus_production", q_max=5))
    assert "`landings_sample_size` is 100," in notice(replace(stock, settings={}))


def test_changed_past_data_are_named_with_their_years(stock, notice):
    landings = stock.data.landings * xr.where(stock.data.year.isin([1990, 1991]), 2, 1)
    said = notice(stock.with_data(landings=landings, maturity=stock.data.maturity / 2))
    assert said.endswith("changed: landings (1990–1991) and maturity (1985–2019).")
    assert notice(stock.until(2015)).endswith("result.** The data stop in 2015.")


def test_a_changed_run_is_named(stock, notice):
    run = runs.STATES[2]
    for changed in (run.with_changes(efficiency=2), run.with_changes(run.name, efficiency=2)):
        assert notice(stock, changed).endswith("`efficiency` is 2, in place of 1.")


def test_with_settings_is_an_edit_to_stock_toml(stock, notice):
    changed = stock.with_settings(f_max=3)
    model = runs.BASE.model.resolved(changed)
    assert (model.f_max, model.landings_sample_size) == (3, 500)
    assert runs.BASE.model.resolved(stock).f_max != 3
    with pytest.raises(UserError, match="surplus_production"):
        stock.with_settings("surplus_productoin", q_max=5)
    with pytest.raises(UserError, match="f_max"):
        notice(stock.with_settings(fmax=3))


def test_a_clyde_run_names_what_it_brings_to_another_stock(stock):
    model = runs.INTEGRATED.model
    heavier = stock.with_data(landings=3 * stock.data.landings)
    unrelated = replace(stock, data=stock.data * 1.1)
    for other in (unrelated, *(replace(heavier, name=n) for n in ("Clyde whiting", "Arran cod"))):
        (caveat,) = _what_if.borrowed(model, other)
        assert "log_k_prior" in caveat and "tied_surveys" in caveat
        assert _what_if.borrowed(runs.BASE.model, other) == []
    for same in (stock, heavier, extended(stock), stock.until(2013)):
        assert _what_if.borrowed(model, same) == []
