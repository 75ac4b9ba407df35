"""What the age-structured model is given is used as it should be, or is named."""

import pytest

from clyde import runs
from clyde.cli import main
from clyde.fitting import plan


def prepared(stock, **settings):
    return plan([(runs.BASE.with_changes(**settings), stock)], engine="embedded")[0].prepared


@pytest.mark.parametrize(("year", "marked"), [(2019, False), (1990, True)])
def test_a_year_without_catch_weights_takes_those_of_the_year_before(stock, year, marked):
    rising = stock.data.landings_weight * (1 + (stock.data.year - 1985) / 100)
    gap = stock.with_data(landings_weight=rising.where(rising.year != year))
    found = prepared(gap, last_catch_year=2018)
    used = found.constants.landings_weight.sel(year=year, age=2)
    assert used == rising.sel(year=year - 1, age=2)
    assert bool(found.caveats) == marked  # only if fish were landed in that year


def test_a_setting_that_can_have_no_effect_is_named(stock):
    note = "m_multiplier_sd: it needs estimate_m"
    assert note in prepared(stock, m_multiplier_sd=0.1).unused
    assert note not in prepared(stock, m_multiplier_sd=0.1, estimate_m=True).unused


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"plus_group": True}, "per_recruit_age"),
        ({"tied_catchability_sd": 0.1}, "tied_catchability_sd"),
        ({"discards_multiplier_from": 2002}, "discards_multiplier_from"),
        ({"discards_multiplier": 2, "use_catch": False}, "discards_multiplier"),
    ],
)
def test_a_setting_that_another_makes_idle_is_named(stock, settings, note):
    assert any(each.startswith(f"{note}:") for each in prepared(stock, **settings).unused)


def test_a_second_file_for_a_role_does_not_displace_the_first(tmp_path, capsys):
    files = ["--file", "surveys=a.dat", "--file", "surveys=b.dat"]
    assert main(["import", "lowestoft", str(tmp_path), str(tmp_path / "new"), *files]) == 2
    assert "--file surveys is given twice" in capsys.readouterr().err
