import pytest
from support.diag import known

from clyde.analysis import agreement


def test_shifts_by_hand():
    reference, other = known("base", ssb=[100, 100, 40]), known("other", ssb=[160, 100, 50])
    row = agreement.shifts(reference, [other]).loc["other", "ssb"]
    # The reference is even over 50 to 150 in the first year, so its quartiles are 50 apart.
    assert row["change"] == pytest.approx(0.25)
    assert row["largest"] == pytest.approx(60 / (50 / 1.349))
    assert (row["inside"], row["share_inside"]) == (True, pytest.approx(2 / 3))
