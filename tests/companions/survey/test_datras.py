import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.survey import CA, EXCHANGE, HH, HL, saved

from clyde.companions.survey import (
    SurveyWarning,
    exchange,
    irish_survey,
    read_datras,
    read_survey,
    rectangles,
)
from clyde.errors import UserError

pytestmark = pytest.mark.filterwarnings("error::clyde.companions.survey.SurveyWarning")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_datras(saved(tmp_path_factory.mktemp("datras")))


def assert_same(found, expected):
    for table in ("hauls", "lengths", "fish"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table))


def test_only_valid_hauls_are_kept_and_those_without_the_species_stay(clean):
    hauls = clean.select("cod").hauls
    assert hauls["rectangle"].tolist() == ["39E4", "39E5", "40E4", "42E1"]
    np.testing.assert_equal(hauls["distance"].to_numpy(), [3.6, 2.4, np.nan, 7.2])


def test_counts_are_raised_to_the_haul_and_summed(clean):
    found = clean.catches().set_index(["species", "rectangle", "length", "width"])["number"]
    assert found.to_dict() == {
        ("cod", "39E4", 20, 1): 2 * 2.5 + 1,
        ("cod", "39E4", 40, 1): 2,
        ("cod", "39E5", 40, 0.1): 6 * 20 / 60,
        ("cod", "42E1", 40, 1): 50,
        ("herring", "40E4", 14.5, 0.5): 1.5,
    }


def test_fish_records(clean):
    assert clean.fish["rectangle"].tolist() == ["39E4", "39E4", "39E5", "42E1"]
    assert clean.fish["sex"].tolist() == ["M", "F", "F", "U"]
    assert clean.fish["plus"].tolist() == [False, False, False, True]
    np.testing.assert_equal(clean.fish["mature"].to_numpy(), [0, 1, np.nan, 1])
    np.testing.assert_equal(clean.fish["weight"].to_numpy(), [80, 700, np.nan, np.nan])


@pytest.mark.parametrize(
    "raw",
    [
        gzip.compress(EXCHANGE.encode()),
        ("Downloaded today\n\n" + CA + HL + "\n" + HH).replace("\n", "\r\n").encode("utf-16"),
        EXCHANGE.replace(",", ";").replace(".", ",").replace("\n", ";;\n").encode("utf-8-sig"),
        EXCHANGE.replace(",-9,", ",-9.000,").replace("LngtClass", "lngtclas").encode(),
        EXCHANGE.replace(",Age,NoAtALK", ",AgeRings,CANoAtLngt").replace(",-9,", ",,").encode(),
    ],
    ids=["gzip", "reordered UTF-16", "decimal commas", "old names", "new names"],
)
def test_other_forms_read_the_same(tmp_path, clean, raw):
    (tmp_path / "file").write_bytes(raw)
    assert_same(read_survey(tmp_path / "file"), clean)


def test_a_zip_may_split_the_blocks_and_hold_other_files(tmp_path, clean):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        members = {"hh.csv": HH, "rest.csv": HL + CA, "terms.txt": "Cite us", "a.pdf": "\0"}
        for name, text in members.items():
            archive.writestr(name, text)
    assert_same(read_survey(tmp_path / "download.zip"), clean)


def test_damaged_rectangles_are_repaired_with_a_warning(tmp_path, clean):
    text = EXCHANGE.replace("39E4", "390000").replace("39E5", "3.90E+06").replace("40E4", "4e5")
    with pytest.warns(SurveyWarning, match="390000 in row .* is 39E4"):
        assert_same(read_datras(saved(tmp_path, text)), clean)


def test_the_position_settles_an_ambiguous_rectangle(tmp_path):
    text = EXCHANGE.replace("56.6,-8.5,42E1", "36.7,-7.5,200")
    with pytest.warns(SurveyWarning):
        assert read_datras(saved(tmp_path, text)).hauls["rectangle"].iloc[-1] == "02E2"
    with pytest.warns(SurveyWarning, match="200 is taken as 20E1, not 02E2"):
        read_datras(saved(tmp_path, CA.replace("42E1", "200").replace("39E4", "390000")))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(1, 99), st.integers(0, 9), st.sampled_from(["{:.0f}", "{:.2E}", "{}", "{:g}"]))
def test_any_damaged_code_is_among_its_readings(row, column, form):
    code = f"{row:02}E{column}"
    assert code in rectangles.readings(form.format(float(code)))


def test_rectangle_area():
    # 30 nautical miles by 60 cos(latitude), at 1.853 km a mile
    assert rectangles.area("39E4") == pytest.approx(1800 * np.cos(np.radians(55.25)) * 3.435, 1e-3)


@pytest.mark.parametrize("record", ["4,1,-9,-9,-9", "0,1,1,30,5"])
def test_an_unmeasured_catch_is_not_a_zero(tmp_path, record):
    survey = read_datras(saved(tmp_path, f"{HH}{HL}HL,1,SCO,A1,GOV,9,3,2020,126436,{record}\n"))
    with pytest.warns(SurveyWarning, match="not counted as zero"):
        assert len(survey.select("cod").hauls) == 3
    assert len(survey.select("herring").hauls) == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("HL,1,SCO,A1,GOV,11,5", "HL,1,SCO,A1,GOV,11,6", "1 HL records have no HH record"),
        (",V,S,", ",V,X,", "DataType other than"),
        ("F,62", "F,Z", "stages Z are unknown"),
        (
            "HH,1,SCO,A1,GOV,10,4,2020,30,55.6,-5.2,40E4,I",
            "HH,4,SCO,A1,GOV,1,4,2020,30,,,40E4,V",
            "HL",
        ),
    ],
)
def test_nothing_is_left_out_silently(tmp_path, old, new, message):
    with pytest.warns(SurveyWarning, match=message):
        read_datras(saved(tmp_path, EXCHANGE.replace(old, new)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            EXCHANGE.replace("2.5,1,20,2", "2.5,1,20,two"),
            "row 8, column 'HLNoAtLngt': 'two' is not",
        ),
        (EXCHANGE.replace("2.5,1,20,2", "2.5,1,20,-2"), "row 8, .* is negative"),
        (EXCHANGE.replace("2.5,1,20,2", "2.5,7,20,2"), "row 8, column 'LngtCode'"),
        (EXCHANGE.replace("39E5", "Clyde"), "row 3, column 'StatRec'"),
        (EXCHANGE.replace("DataType", "Kind"), "no column DataType"),
        (EXCHANGE[:-12], "row 19: .* cut short"),
        (HH + HL.split("\n", 1)[1], "row 7"),
        (HH + HH.splitlines()[1] + "\n" + HL, "given twice: exchange.csv row 2 and .* row 7"),
        (CA + CA, "CA records repeat"),
        ("year,length\n", "no DATRAS records"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        read_datras(saved(tmp_path, text))


def test_headings_alone_are_not_taken_for_a_plain_table(tmp_path):
    with pytest.raises(UserError, match="no DATRAS records under its headings"):
        read_survey(saved(tmp_path, HH.splitlines()[0]))


def test_broken_and_oversized_archives(tmp_path, monkeypatch):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(EXCHANGE.encode())[:-20])
    with pytest.raises(UserError, match="cannot be read"):
        read_datras(path)
    path.write_bytes(gzip.compress(EXCHANGE.encode()))
    monkeypatch.setattr(exchange, "MAX_BYTES", 100)
    with pytest.raises(UserError, match="larger than the limit"):
        read_datras(path)


def test_a_species_that_is_absent_is_not_a_zero(clean):
    with pytest.raises(UserError, match="no record of 'hadock'. They hold: cod, herring"):
        clean.select("hadock")


def test_plain_tables(tmp_path):
    saved(
        tmp_path,
        "Haul;Year;Rectangle;Duration (min)\nA;2020;390000;30\nB;2020;39E4;30\n",
        "hauls.csv",
    )
    saved(tmp_path, "haul,length,number\nA,20,2.5\n", "lengths.csv")
    saved(tmp_path, "year,species,length,age,stage\n2020,Cod,20,1,62\n", "fish.csv")
    with pytest.warns(SurveyWarning, match="390000 in row 2"):
        survey = read_survey(tmp_path).select("cod", rectangles=["39E4"])
    assert (len(survey.hauls), survey.lengths["number"].sum()) == (2, 2.5)

    saved(tmp_path, "haul,length (mm),number\nC,200,2\n", "lengths.csv")
    with pytest.warns(SurveyWarning), pytest.raises(UserError, match="(?s)in mm.*no such haul"):
        read_survey(tmp_path)


def test_a_full_stop_does_not_make_another_species(tmp_path):
    path = saved(tmp_path, "year,species,length\n2020,cod,20\n2020,Cod.,30\n", "fish.csv")
    assert read_survey(path).select("cod").fish["length"].tolist() == [20, 30]


def test_irish_exchange_file_agrees_with_the_marine_institute(external):
    ices = read_datras(external("datras_exchange_samples/IE-IGFS_2018.csv.gz"))
    assert len(ices.hauls) == 153
    national = irish_survey("VIIg").select("whiting", years=[2018]).lengths
    ours, theirs = (
        table.groupby(table["haul"].str.split(":").str[-1])["number"].sum()
        for table in (ices.select("whiting").lengths, national)
    )
    assert len(theirs) > 20
    np.testing.assert_allclose(ours[theirs.index], theirs, rtol=0.01)


def test_old_north_sea_file_agrees_with_its_own_totals(external):
    path = external("datras_exchange_samples/NS-IBTS_2009_Q1.csv.gz")
    survey = read_datras(path)
    assert (len(survey.hauls), len(survey.fish)) == (398, 17012)
    # TotalNo is the whole catch of a category: per hour under DataType C, else per haul.
    rows = [line.split(",") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    valid = [r for r in rows if r[0] == "HH" and r[23] == "V"]
    hours = {tuple(r[1:11]): int(r[15]) / 60 if r[27] == "C" else 1 for r in valid}
    cod = [r for r in rows if r[0] == "HL" and r[12] == "164712" and tuple(r[1:11]) in hours]
    totals = {(*r[1:11], r[14], r[16]): float(r[15]) * hours[tuple(r[1:11])] for r in cod}
    assert survey.select("cod").lengths["number"].sum() == pytest.approx(sum(totals.values()), 0.01)


def test_repair_of_really_damaged_codes(external):
    path = external("datras_ca_scotland_ireland/SCOWCGFS_CA.csv.gz")
    with pytest.warns(SurveyWarning, match="repaired"):
        fish = read_datras(path).fish
    checked = pd.read_csv(path, usecols=["StatRec"], dtype=str)["StatRec"]
    assert fish["rectangle"].fillna("").tolist() == checked.fillna("").tolist()


def test_the_downloads_two_headings_without_cells_are_allowed_for(clean, tmp_path):
    text = EXCHANGE.replace("HaulVal,", "HaulVal,EDOM,ReasonHaulDisruption,")
    (path := tmp_path / "exchange.csv").write_text(text)
    assert_same(read_datras(path), clean)
    path.write_text(text.replace("V,C,2400,-9,20", "V,C,2400,-9"))
    with pytest.raises(UserError, match="row 3: 16 cells under 17 headings"):
        read_datras(path)
