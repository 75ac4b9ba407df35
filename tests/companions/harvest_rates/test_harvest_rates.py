import math

import numpy as np
import pandas as pd
import pytest

from clyde.companions.harvest_rates import biomass, celtic_sea, rates, scorecard, simulation
from clyde.companions.survey import Survey, SurveyWarning
from clyde.errors import UserError

ONE_KG = (1000.0, 0.0)


def two_hauls(**changes):
    hauls = {"haul": ["a", "b"], "rectangle": "30E1", "distance": 4, "wing_spread": 25}
    lengths = {"haul": "a", "length": [28.0, 29.0], "width": 1.0, "number": [3, 15]}
    hauls |= {"door_spread": 100, **changes}
    return Survey(pd.DataFrame(hauls), pd.DataFrame(lengths), pd.DataFrame())


@pytest.mark.parametrize(
    ("herding", "expected"),
    [("none", 36 / 0.1), ("doors", (6 / 0.3 + 30 / 0.75) / 0.4), ("partial", 360 * 8 / 15)],
)
def test_density_by_hand(herding, expected):
    found = biomass.haul_densities(two_hauls(), ONE_KG, lambda length: 0.5, herding)
    assert found["density"].tolist() == pytest.approx([expected, 0])


def test_a_haul_with_no_swept_area_is_left_out_with_a_warning():
    with pytest.warns(SurveyWarning, match="1 of 2 hauls"):
        found = biomass.haul_densities(two_hauls(distance=[4, np.nan]), ONE_KG, np.ones_like)
    assert len(found) == 1


def test_stratification_by_hand():
    hauls = {"year": 1, "rectangle": ["A"] * 8 + ["B"] * 2, "density": [10] * 8 + [40, 60]}
    hauls = pd.DataFrame(hauls).assign(fish=5)
    found = biomass.biomass(hauls, {"A": 3000, "B": 1000}, replicates=20_000).loc[1]
    assert found["biomass"] == pytest.approx(30 + 50)
    # Deleting one haul moves the total by 10 t, twice in ten.
    assert (found["sd"], found["se"]) == pytest.approx((20**0.5, 3 * 20**0.5), rel=0.03)
    wider = biomass.biomass(hauls, {"A": 3000, "B": 1000, "C": 4000}).loc[1]
    assert (wider["biomass"], wider["sampled"]) == pytest.approx((160, 0.5))


@pytest.mark.parametrize(
    ("fish", "reason"),
    [([9] * 5, "5 hauls"), ([50] + [0] * 29, "1 of 30 hauls"), ([1] * 12, "12 fish")],
)
def test_too_few_gives_a_reason(fish, reason):
    hauls = pd.DataFrame({"year": 1, "rectangle": "A", "density": fish, "fish": fish})
    found = biomass.biomass(hauls, {"A": 1}).loc[1]
    assert np.isnan(found["biomass"]) and reason in found["reason"]


def test_raising_by_hand():
    trips = pd.DataFrame(
        {"gear": ["otter", "otter", "beam"], "effort": [10, 20, 5], "discards": [1, 6, 3]}
    ).assign(year=1, quarter=1, inside=[1, 0.5, 1])
    effort = pd.DataFrame(
        {"year": [1, 1, 1, 2], "gear": ["otter", "beam", "seine", "otter"], "quarter": 1}
    ).assign(effort=[1000, 100, 50, 70])
    found = rates.raise_discards(trips, effort, share=0.5)
    assert found[1] == pytest.approx((1000 * 4 / 20 + 100 * 3 / 5 + 50 * 7 / 25) / 0.5)
    assert np.isnan(found[2])
    with pytest.raises(UserError, match="beam: observed effort"):
        rates.raise_discards(trips, effort[effort["gear"] != "beam"])


def test_rates_and_reference_levels_by_hand():
    table = pd.DataFrame({"biomass": [300], "sd": 50, "landings": 50, "discards": 50})
    expected = [1 / 4, 100 / 450, 100 / 350, 90 / 440, 110 / 360]
    assert rates.harvest_rates(table).iloc[0].tolist() == pytest.approx(expected)
    levels = rates.reference_levels(2, elasmobranch=True, f_40=np.log(2))
    assert list(levels.values()) == pytest.approx([1 - np.exp(-0.82), 1 - np.exp(-1), 0.5])
    assert (rates.allowable_catch(table, 0.2, 0.1), rates.allowable_catch(table, 0.2)) == (25, 50)
    assert rates.mortality_from_longevity(21) == pytest.approx(0.212, abs=1e-3)


def test_popes_postulate_uses_the_hardest_fished_target_of_the_year():
    targets = pd.DataFrame({"year": 1, "lowest": [0.1, 0.4], "highest": [0.2, 0.5]})
    lowest = np.array([0.25, 0.45, 0.55, 0.9])
    others = pd.DataFrame({"year": [1, 1, 1, 2], "lowest": lowest, "highest": lowest + 0.1})
    found = rates.popes_postulate(others, targets).fillna("").tolist()
    assert found == ["holds", "unclear", "fails", ""]


def test_recovery_of_simulated_biomass_and_harvest_rate():
    trial = simulation.recovery(years=150, seed=7)
    assert (trial["biomass"] / trial["true_biomass"]).mean() == pytest.approx(1, abs=0.035)
    assert (trial["harvest_rate"] - trial["true_harvest_rate"]).mean() == pytest.approx(0, abs=0.01)
    miss = (trial["biomass"] - trial["true_biomass"]).abs()
    assert (miss < trial["sd"]).mean() < 0.45 < 0.6 < (miss < trial["se"]).mean()


def test_printed_inputs_give_the_printed_results(monkeypatch):
    ours = celtic_sea.target_rates()[["lower", "upper"]]
    printed = celtic_sea.published("harvest_rates").loc[ours.index, ["lower", "upper"]]
    np.testing.assert_allclose(ours, printed, atol=0.005)
    columns = ["hr_msy", "hr_lim"]
    gap = celtic_sea.reference_levels()[columns] - celtic_sea.published("reference_levels")[columns]
    # Both the level and the M behind it are rounded to two places, and d(level)/dM is below 1.
    assert gap.drop("witch").abs().max(axis=None) < 0.005 + 0.005

    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    card = scorecard()
    assert len(card) == 21
    missed = card.filter(like="Allowable catch", axis=0).query("verdict != 'reproduced'").index
    assert {name.partition(", ")[2] for name in missed} == {
        *("lesser spotted dogfish", "witch", "poor cod", "Norway pout")
    }
    assert (card.loc[card["verdict"] == "differs", "explanation"] != "").all()


def test_irish_cod_biomass_has_the_published_scale(companion_data):
    cod = celtic_sea.irish_biomass().loc["cod"]
    assert cod["hauls"].tolist() == [33, 35, 48, 45]
    assert (cod["biomass"] / cod["published"]).between(0.85, 1.15).all()


def test_land_is_not_sea():
    areas = biomass.study_area(pd.DataFrame({"rectangle": ["31E2", "33E2"]}))
    assert areas["31E2"] == pytest.approx(111.2**2 / 2 * math.cos(math.radians(51.25)), rel=0.001)
    assert 400 < areas["33E2"] < 700  # most of it is County Waterford
    with pytest.raises(UserError, match="35E2 has hauls, but no sea"):
        biomass.study_area(pd.DataFrame({"rectangle": ["35E2"]}))
