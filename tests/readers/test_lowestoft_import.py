import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_equal
from support.data import lowestoft, sam_folder

from clyde.errors import UserError
from clyde.readers import Findings, import_lowestoft, read_stock


def imported(tmp_path, options=None, **changes):
    found = Findings()
    source = sam_folder(tmp_path, **changes)
    stock = import_lowestoft(source, tmp_path / "out", findings=found, **options or {})
    return stock, "\n".join(found.notes)


def test_a_hand_worked_import(tmp_path):
    stock, notes = imported(tmp_path)
    data = stock.data
    assert (stock.oldest_age, stock.plus_group, stock.mean_f_ages) == (3, True, (1, 3))
    assert_equal(data.landings.values[:, 0], [20 + 50 + 20, 40 + 40 + 40, nan])
    assert_equal(data.discards.values[:, 0], [10, 20, nan])
    assert_equal(
        data.survey_at_age.sel(survey="Spring").values, [[4, 2, 1], [6, 2, 0], [4, nan, 1]]
    )
    assert_equal(data.stock_weight.values[1:], [[0.26, 0.9, 1.9]] * 2)
    for said in ["age 0 is left out", "age 4 is added to age 3", "2003 is assumed to repeat"]:
        assert said in notes
        assert said in (tmp_path / "out" / "README.md").read_text()
    assert read_stock(tmp_path / "out").digest == stock.digest


def test_landed_numbers_in_place_of_a_fraction(tmp_path):
    stock, notes = imported(tmp_path, lf=lowestoft("50 50 10\n100 40 20"))
    assert_equal(stock.data.discards.values[:2, 0], [10, 20])
    assert "read as numbers landed" in notes


def test_a_catch_all_landed_has_unknown_discards_and_may_have_its_own_total(tmp_path):
    stock, _ = imported(tmp_path, lf=lowestoft("1", code=3), caton=lowestoft("99\n-1", code=5))
    assert stock.data.discards.isnull().all()
    assert_equal(stock.data.landings.values[:2, 0], [99, 80 + 40 + 40])


def test_missing_biology_is_assumed_and_declared(tmp_path):
    stock, notes = imported(tmp_path, sw=None, cw=None, nm=None)
    assert_allclose(stock.data.stock_weight[0], [0.3, 1, 2])
    assert_allclose(stock.data.natural_mortality[0, 1], 3.69 * 1000**-0.305)
    assert "Lorenzen" in notes and "mean weight is assumed" in notes


def test_options(tmp_path):
    (tmp_path / "more.csv").write_text("year,age,m\n2002,1,0.5\n2002,2,0.4\n2002,3,0.3\n")
    (tmp_path / "ogive.txt").write_text(lowestoft("1", code=3))
    options = {
        "biology": tmp_path / "more.csv",
        "files": {"maturity": tmp_path / "ogive.txt"},
        "skip_surveys": ["Spring"],
    }
    stock, notes = imported(tmp_path, options, nm=None)
    assert_equal(stock.data.natural_mortality.values, [[0.5, 0.4, 0.3]])
    assert (stock.data.maturity == 1).all() and stock.data.sizes["survey"] == 0
    assert "2001 is left out, for lack of biology" in notes


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({}, {"cn": None}, "no catch or landings numbers"),
        ({}, {"mo": None}, "no maturity"),
        ({}, {"mo": lowestoft("0 1", 2, ages="1 2")}, "mo.dat: holds ages 1-2, but cn.dat"),
        ({}, {"mo": "x", "nm": lowestoft("")}, "2 problems"),
        ({}, {"lf": lowestoft("500 1 1", 2)}, "less than its part in 2001-2002"),
        ({}, {"canum": lowestoft("1", 3)}, "Choose: --file catch_at_age"),
        ({}, {"sw": lowestoft("250 900 1800", 2)}, "looks like grams"),
        ({"years": (1950, 1960)}, {}, "do not overlap"),
        ({"oldest_age": 9}, {}, "hold ages 1 to 3"),
        ({"skip_surveys": ["Sprung"]}, {}, "Did you mean 'Spring'"),
    ],
)
def test_a_refused_import_writes_nothing(tmp_path, options, changes, message):
    with pytest.raises(UserError, match=message):
        imported(tmp_path, options, **changes)
    assert not (tmp_path / "out").exists()
