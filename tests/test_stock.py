import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from clyde import _per_build
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.stock import Stock


def test_an_edit_in_place_is_used_and_leaves_earlier_fits_alone(stock, tmp_path, monkeypatch):
    monkeypatch.setenv(_per_build.VARIABLE, str(tmp_path))  # as in a build
    edited = replace(stock)
    (before,) = plan([("base", edited)])
    edited.data["landings"] = 2 * edited.data.landings
    edited.data.maturity.loc[{"age": 1}] = 0.5
    after, untouched = plan([("base", edited), ("base", stock)])
    xr.testing.assert_allclose(after.prepared.observed.landings, 2 * stock.data.landings)
    assert [each.prepared.constants.maturity[0, 1] for each in (before, after)] == [0, 0.5]
    assert before.key == untouched.key != after.key
    edited.data["maturity"] = 0.5
    with pytest.raises(UserError, match="with_data"):
        plan([("base", edited)])


def test_until_cuts_by_calendar_year_so_an_older_survey_keeps_its_data(stock):
    peeled = stock.until(2015).data
    assert peeled.year[-1] == 2015
    assert peeled.survey_total.count("year").values.tolist() == [25, 5, 15, 3]
    with pytest.raises(UserError, match="first year is 1985"):
        stock.until(1900)


def test_with_data_spreads_values_and_leaves_the_original(stock):
    changed = stock.with_data(natural_mortality=xr.DataArray(0.2))
    assert changed.data.natural_mortality.dims == ("year", "age")
    assert (changed.data.natural_mortality == 0.2).all()
    assert stock.data.natural_mortality[0, 0] == 1.04
    doubled = stock.with_data(landings_at_age=stock.data.landings_at_age.drop_attrs() * 2)
    assert doubled.data.landings_at_age.attrs["kind"] == "numbers"


def test_the_digest_follows_content_and_not_the_name(stock):
    assert replace(stock, name="Another").digest == stock.digest
    assert pickle.loads(pickle.dumps(replace(stock))).digest == stock.digest
    others = [
        stock.until(2018),
        stock.with_data(discards=stock.data.discards.fillna(0)),
        replace(stock, plus_group=True),
        replace(stock, settings={"age_structured": {"last_year": 2010}}),
    ]
    assert len({other.digest for other in [stock, *others]}) == 5


def test_variables_not_supplied_are_missing():
    data = Stock("Bare", xr.Dataset(coords={"year": [1, 2], "fleet": ["A"], "survey": ["B"]})).data
    assert np.isnan(data.landings).all() and "landings_at_age" not in data
