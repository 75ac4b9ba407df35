import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_equal
from support.data import lowestoft, sam_folder

from clyde.errors import UserError
from clyde.models.age_structured import AgeStructured
from clyde.other_stocks.lowestoft.convert import import_lowestoft
from clyde.other_stocks.lowestoft.names import described
from clyde.readers import Findings, read_stock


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
        ({}, {"mo_raw": lowestoft("1", 3)}, "Choose: --file maturity"),
        ({}, {"sw": None, "x": lowestoft("1", 3)}, "x.dat: its role is not clear"),
        ({}, {"nm": None, "old_nm": lowestoft("1", 3, title="Maturity")}, "could hold maturity or"),
        ({}, {"survey": "Surveys\n101\nSpring\n201 2003\n"}, "survey.dat: has no Lowestoft"),
        ({}, {"la": lowestoft("1 2 3", 2)}, "la.dat: has values by age"),
        ({}, {"la": lowestoft("1e-5", 3)}, "times the total catch"),
        ({"units": {"numbers": "dozens"}}, {}, "unit of numbers"),
        ({"skip_files": ["cnn.dat"]}, {}, "Did you mean 'cn.dat'"),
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


def test_the_folder_starts_from_an_assessors_settings_and_keeps_its_assumptions(tmp_path):
    imported(tmp_path, readme="Ask Jo about the ages.")
    stock = read_stock(tmp_path / "out")
    model = AgeStructured().resolved(stock)
    assert (model.selectivity, model.yield_weights) == ("logistic", "catch")
    assert model.selectivity_drifts and model.recruitment == "random_walk"
    assert any("plus group" in each for each in stock.assumptions)
    assert not any("readme" in each for each in stock.assumptions)


# Which file is which

FLR = {"cn": "CANUM", "cw": "WECA", "lw": "WELAND", "dw": "WEDIS", "sw": "WEST", "mo": "MATPROP"}


@pytest.mark.parametrize(
    "rename",
    [
        lambda code: f"{code}_north.dat",
        lambda code: f"sw_{code}.txt",
        lambda code: f"{code}_se.dat",
        lambda code: f"cod7ek{code}fin.TXT",
        lambda code: f"COD.{code.upper()}",
        lambda code: f"{FLR.get(code, code)}_2018.txt",
    ],
)
def test_names_with_a_prefix_or_suffix(tmp_path, rename):
    source = sam_folder(tmp_path)
    for path in set(source.iterdir()) - {source / "survey.dat"}:
        path.rename(source / rename(path.stem))
    assert_hand_worked(import_lowestoft(source, tmp_path / "out").data)


def assert_hand_worked(data):
    assert_allclose(data.landings[:2, 0], [90, 120])
    assert_allclose(data.discards[:2, 0], [10, 20])
    assert_allclose(data.stock_weight[0], [0.25, 0.9, 1.8])
    assert_allclose(data.natural_mortality, 0.2)


@pytest.mark.parametrize(
    ("title", "role"),
    [
        ("North Sea stock, catch weights", "catch_weight"),
        ("Cod: mean weight in the stock (kg)", "stock_weight"),
        ("SOLE,COMBSEX,PLUSGROUP,CATCH NOS.", "catch_at_age"),
        ("discards-at-age - discards.n (units : thousands )", "discards_at_age"),
        ("landings fraction (numbers)", "landed_fraction"),
        ("proportion of M before spawning", "m_before_spawning"),
        ("stock numbers at age", "estimates"),
        ("Discard survival at age", None),
    ],
)
def test_titles(title, role):
    assert described(title) == {role} - {None}


def test_an_index_names_files_that_nothing_else_does_and_settles_a_rivalry(tmp_path):
    source = sam_folder(tmp_path, mo_raw=lowestoft("1", 3), la=lowestoft("90\n120", 5))
    (source / "sw.dat").rename(source / "file.004")
    (source / "nm.dat").rename(source / "five.dat")
    listed = ["la.dat", "CN.DAT", "cw.dat", r"C:\\cod\\file.004", "five.dat", "mo.dat"]
    (source / "cod.ndx").write_text("\n".join(["Cod", "1", *listed]))
    data = import_lowestoft(source, tmp_path / "out").data
    assert_hand_worked(data)
    assert_equal(data.maturity[0].values, [0, 0.5, 1])


def test_strays_are_named_and_do_no_harm(tmp_path):
    strays = {
        "tag": "Year Recapture\n1976 1986 1974\n1976 1987 1974",
        "catch by year": "year catch\n1981 5469.3\n1982 4030",
        "survey notes": "Notes\nThe ship changed in 2002.",
        "binary": "\0\1\2 and so on",
        "fn": lowestoft("0.5", 3),
        "N": lowestoft("NA", 3),
        "cn copy": lowestoft("100 50 10\n200 40 20"),
        "mystery": lowestoft("7", 3),
    }
    stock, notes = imported(tmp_path, **strays)
    assert_hand_worked(stock.data)
    assert all(f"{name}.dat" in notes for name in strays)


def test_two_versions_of_a_survey_are_not_both_fitted(tmp_path):
    survey = "T\n101\nSpring\n2001 2002\n1 1 0 0.5\n1 2\n1 7 3\n1 8 1\n"
    source = sam_folder(tmp_path, revised=survey)
    with pytest.raises(UserError, match="Choose: --file surveys=PATH"):
        import_lowestoft(source, tmp_path / "out")
    data = import_lowestoft(source, tmp_path / "out", files={"surveys": "revised.dat"}).data
    assert_equal(data.survey_total.values, [[10], [9]])


# The catch

UNAGED = lowestoft("100 50 10\n-1 -1 -1")


@pytest.mark.parametrize(
    ("changes", "landings", "discards"),
    [
        ({"cn": UNAGED, "la": lowestoft("90\n180", 5)}, 180, nan),
        ({"cn": lowestoft("100 50 10\n0 0 0"), "la": lowestoft("90\n180", 5)}, 180, nan),
        ({"cn": UNAGED, "la": lowestoft("100\n200", 5)}, 180, 20),  # the whole catch
        ({"cn": UNAGED, "LATON": lowestoft("90\n50", 5), "CATON": lowestoft("100\n80", 5)}, 50, 30),
        ({"cn": UNAGED, "LATON": lowestoft("90\n50", 5), "DISTON": lowestoft("10\n7", 5)}, 50, 7),
        ({"lf": lowestoft("0.5 1 1\nNA NA NA")}, 120, 20),
        ({"lf": None, "dn": lowestoft("50 0 0\n100 0 0")}, 120, 20),
        (
            {"ln": lowestoft("50 50 10\n200 40 20"), "DISNUM": lowestoft("50 0 0\nNA NA NA")},
            160,
            nan,
        ),
    ],
)
def test_the_tonnes_of_a_year_with_gaps(tmp_path, changes, landings, discards):
    data = imported(tmp_path, **changes)[0].data
    assert_allclose(data.landings[:2, 0], [90, landings])
    assert_allclose(data.discards[:2, 0], [10, discards])


def test_rounding_makes_neither_a_refusal_nor_discards(tmp_path):
    ln = lowestoft("0.5 2.349 0.951", 2)
    stock, _ = imported(tmp_path, lf=None, cn=lowestoft("1.5 2.3 1.0", 2), ln=ln)
    assert_equal(stock.data.discards_at_age[0, 0].values, [1, 0, 0])


def in_units(factor, title="A stock"):
    rows = "\n".join(
        " ".join(f"{n * factor:g}" for n in row) for row in [[100, 50, 10], [200, 40, 20]]
    )
    return lowestoft(rows, title=title)


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({}, {"cn": in_units(1e-3, "Catch numbers (millions)")}),
        ({}, {"cn": in_units(1e3), "la": lowestoft("90\n120", 5)}),
        ({}, {"cn": in_units(1e-3), "la": lowestoft("90\n120", 5)}),
        ({}, {"cn": in_units(1, "Catch (000s)"), "la": lowestoft("90000\n120000", 5)}),
        ({}, {"sw": lowestoft("250 900 1800", 2, title="Stock weights (g)")}),
        ({"units": {"stock_weight": "g"}}, {"sw": lowestoft("250 900 1800", 2)}),
        (
            {"units": {"numbers": "fish"}},
            {"cn": in_units(1e3), "lf": lowestoft("5e4 5e4 1e4\n1e5 4e4 2e4")},
        ),
    ],
)
def test_other_units(tmp_path, options, changes):
    data = imported(tmp_path, options, **changes)[0].data
    assert_hand_worked(data)
    assert_allclose(data.landings_at_age[0, 0], [50, 50, 10])


def test_heavy_fish_are_told_from_grams_by_the_size_of_the_catch(tmp_path):
    heavy = {"lf": None, "lw": None, "dw": None, "sw": None, "cw": lowestoft("20 90 160", 2)}
    stock, notes = imported(tmp_path, **heavy)
    assert stock.data.landings[0, 0] == 2000 + 4500 + 1600 and "very heavy" in notes
    (tmp_path / "sam" / "cn.dat").write_text(in_units(1e3))
    with pytest.raises(UserError, match="looks like grams"):
        import_lowestoft(tmp_path / "sam", tmp_path / "herring")


# Surveys and spawning

SURVEYS = (
    "T\n104\nYoung\n2001 2002\n1 1 0 1\n1 2+\n1 5 6\n1 7 8\n"
    "Old\n2001 2002\n1 1 0 1\n2 4\n1 9 2 1\n1 8 3 -1\n"
    "Eggs\n2001 2002\n1 1 0 1\n-1 -1\n1 30\n1 40\n"
    "TSB\n2002 2002\n1 1 0 1\n-1 -1\n1 50\n"
)


def test_each_kind_of_survey(tmp_path):
    data = imported(tmp_path, survey=SURVEYS)[0].data
    assert_equal(data.survey_plus_age.values, [2, nan, nan, nan])
    assert_equal(data.survey_spawning.values, [0, 0, 1, 0])
    assert_equal(data.survey_biomass.values[1], [nan, nan, 40, 50])
    # A plus group that lacks one of its ages is missing.
    assert_equal(data.survey_at_age.sel(survey="Old").values, [[nan, 9, 3], [nan, 8, nan]])


def test_options_reach_every_series(tmp_path):
    options = {"plus_group": False, "years": (2001, 2001), "skip_surveys": ["Young"]}
    stock, notes = imported(tmp_path, options, survey=SURVEYS, la=lowestoft("91\n120", 5))
    assert_equal(stock.data.survey_at_age.sel(survey="Old").values, [[nan, 9, 2]])
    assert_equal(stock.data.survey_biomass.values, [[nan, 30]])
    assert_equal(stock.data.landings.values, [[91]])
    assert "TSB: not used" in notes


def test_spawning_time_is_kept(tmp_path):
    data = imported(tmp_path, pf=lowestoft("0 0.2 0.4", 2), pm=lowestoft("0.25", 3))[0].data
    assert_equal(data.f_before_spawning.values, [[0, 0.2, 0.4]] * 3)
    assert (data.m_before_spawning == 0.25).all()


def test_rounding_is_judged_year_by_year(tmp_path):
    catch, landed = "100.0004 50.0004 2.2004\n100.0000 50.1000 2.2000", "50 50 2.2\n50 50.1 2.248"
    stock, _ = imported(tmp_path, cn=lowestoft(catch), ln=lowestoft(landed), lf=None)
    assert stock.data.discards_at_age.sel(year=2002).values[0].tolist() == [50, 0, 0]


def test_another_programs_input_is_named_and_not_read(tmp_path):
    _, notes = imported(tmp_path, settings="# A model\n18\n2001\n6\n1\n0.2 0.2 0.2\n")
    assert "settings.dat: not read" in notes


def test_biology_outside_the_stocks_years_is_named(tmp_path):
    weights = lowestoft("0.2 1 2\n" * 5 + "NA NA NA", years="2000 2005")
    stock, _ = imported(tmp_path, sw=weights, mo=lowestoft("0 0.5 1", code=2, years="2000 2004"))
    assert list(stock.data.year) == [2001, 2002, 2003]
    (said,) = (each for each in stock.assumptions if "2000, 2004 is outside" in each)
    assert said.endswith("stock_weight, maturity.")
