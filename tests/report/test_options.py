import numpy as np
import xarray as xr

from clyde.report.tables.options import catch_options, rebuilding_chances


def two_draws(unmet=(False, False)):
    dims = ("option", "sample", "year")
    return xr.Dataset(
        {
            "ssb": (dims, [[[10, 10, 30, 200.0], [20, 20, 30, 5]]]),
            "catch": (dims, [[[np.nan, 4, 9, 9], [np.nan, 4, 9, 9]]]),
            "f": (dims[:2], [[0.2, 0.4]]),
            "unmet": (dims[:2], [list(unmet)]),
            "b_msy": ("sample", [250.0, 400]),
        },
        {"option": ["Quota"], "year": [2000, 2001, 2002, 2003]},
    )


def test_catch_options_worked_by_hand():
    assert catch_options(two_draws(), horizon=3).loc["Quota"].to_dict() == {
        "Summed $f$": "0.30",
        "Catch 2001 (t)": "4.0 (4.0 to 4.0)",
        "SSB 2002 (t)": "30 (30 to 30)",
        "SSB 2003 (t)": "100 (9.9 to 200)",
        "Rise by 2003": "50%",
        "Risk 2003": "50%",
    }


def test_draws_that_cannot_follow_an_option_are_counted():
    assert catch_options(two_draws((True, False)), 3)["Draws unable to follow it"].item() == 1


def test_rebuilding_gives_the_year_of_an_even_chance_if_there_is_one():
    assert rebuilding_chances({"run": two_draws()}).loc["Quota"].tolist() == [
        "2002 (50%)",
        ">2003 (<1%)",
    ]
