import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_equal
from support.data import lowestoft

from clyde.errors import UserError
from clyde.other_stocks.lowestoft.parse import read_lowestoft
from clyde.readers import Findings


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lowestoft") / "cn.dat"


def read(path, text, found=None):
    path.write_bytes(text.encode())
    return read_lowestoft(path, found or Findings())


@pytest.mark.parametrize(
    ("code", "rows", "expected"),
    [
        (1, "1 0 -1\nNA 5 6", [[1, 0, nan], [nan, 5, 6]]),
        (1, "#N/A 2 3\n1\u00a0234.5\t5\t6", [[nan, 2, 3], [1234.5, 5, 6]]),
        (2, "1 2 3", [[1, 2, 3]] * 2),
        (3, "0.2", [[0.2] * 3] * 2),
        (5, "7\n8", [[7] * 3, [8] * 3]),
    ],
)
def test_format_codes(path, code, rows, expected):
    values = read(path, lowestoft(rows, code)).values
    assert_equal(values.to_numpy(), expected)
    assert (values.index.tolist(), values.columns.tolist()) == ([2001, 2002], [1, 2, 3])


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(
    shape=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    short_header=st.booleans(),
    gap=st.sampled_from([" ", "\t", "  \t", ", "]),
    ending=st.sampled_from(["\n", "\r\n", "\t\t\r\n\r\n", " # 1 remark\n", " end\n"]),
    form=st.sampled_from(["g", ".3E"]),
)
def test_a_table_reads_the_same_in_every_layout(path, shape, short_header, gap, ending, form):
    values = np.arange(shape[0] * shape[1]).reshape(shape) / 4
    lines = [[1990, 1989 + shape[0]], [1, f"{shape[1]}+"]]
    lines = lines if short_header else [[1, 2], *lines, [1]]
    lines += [[format(x, form) for x in row] for row in values]
    table = read(path, ending.join(gap.join(map(str, line)) for line in [["Cod"], *lines]))
    assert_equal(table.values.to_numpy(), values)
    assert table.plus_marked


def test_surveys_are_divided_by_effort_after_missing_values_are_found(path):
    first, second = read(
        path,
        "Title\n101\nIBTS\tQ1\n2001 2003\n1 1 0 0.25\n1 2\n10 50 0\n-1 -1 -1\n2 NA 8\n"
        "Acoustic\n2001 2001\n1 1 0.5 0.5\n-1 -1\n1 900\n",
    )
    assert (first.name, first.timing) == ("IBTS Q1", 0.125)
    assert_equal(first.values.to_numpy(), [[5, 0], [nan, nan], [nan, 4]])
    assert second.values[-1].tolist() == [900]


def test_a_single_survey_has_no_effort_column(path):
    (survey,) = read(path, "Title\n2001 2002\n1 2\n0.75 1.00\n3 4\n5 6")
    assert survey.timing == 0.875
    assert_equal(survey.values.to_numpy(), [[3, 4], [5, 6]])


def test_numbers_beyond_the_header_are_noted(path):
    found = Findings()
    read(path, lowestoft("1 2 3 4\n1 2 3\n7 8 9"), found)
    assert [note.split(":")[0] for note in found.notes] == ["cn.dat, row 6", "cn.dat, row 8"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lowestoft("1 2 3"), "row 6: the file ends before the row for 2002"),
        (lowestoft("1 2 3\n1 2"), "row 7: the row for 2002 has 2 values, not 3"),
        (lowestoft("1 2,5 3\n1 2 3"), "row 6: '2,5' in column 2"),
        (lowestoft("#REF! 2 3\n1 2 3"), "row 6: '#REF!' in column 1"),
        (lowestoft("1", code=4), "row 5: the format code is '4'"),
        (lowestoft("1", years="2002 2001"), "row 3: .* not a first and last year"),
        (lowestoft("1", code=3, years="1000 9999"), "limit of 2000 years"),
        (lowestoft("1", code=3, ages="0 99999999"), "from 0 to 200"),
        ("T\n101\nA\n2001 2001\n1 1 0 1\n1 1\n1 5\n1 6\n", "row 8: expected a survey's name"),
        ("T\n101\nA\n2001 2001\n1 1 3 6\n1 1\n1 5\n", "row 5: .* fractions of the year"),
        ("", "no Lowestoft header"),
    ],
)
def test_faults_name_their_row(path, text, message):
    with pytest.raises(UserError, match=f"cn.dat.*{message}"):
        read(path, text)


@pytest.mark.parametrize(
    "text",
    [
        lowestoft("1 2\n3\n4\n5 6"),
        lowestoft("2001 1 2 3\n2002 4 5 6"),
        lowestoft("1 2 3 2001\n4 5 6 2002"),
        lowestoft("1 2 3\n4 5 6").replace(" ", ","),
        lowestoft("1 2 3\n4 5 6").replace(" ", ";"),
    ],
)
def test_wrapped_labelled_and_delimited_rows(path, text):
    found = Findings()
    assert_equal(read(path, text, found).values.to_numpy(), [[1, 2, 3], [4, 5, 6]])
    assert not found.notes


def test_a_year_in_place_of_effort_is_not_divided_by(path):
    (survey,) = read(path, "T\n1\nA\n2001 2002\n1 1 0 1\n1 1\n2001 5\n2002 6\nEnd of file\n")
    assert survey.values[1].tolist() == [5, 6]
