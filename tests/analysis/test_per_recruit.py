import numpy as np
import pytest

from clyde.analysis.per_recruit import Schedule


def schedule(ages=3, **changes):
    ones = np.ones(ages)
    plain = {
        "natural_mortality": 0.2 * ones,
        "selectivity": ones,
        "maturity": ones,
        "stock_weight": ones,
        "catch_weight": ones,
    }
    return Schedule(**(plain | changes))


def test_three_ages_worked_by_hand():
    # Half survive natural causes; fishing halves the older two ages again.
    halving = schedule(
        natural_mortality=np.full(3, np.log(2)),
        selectivity=np.array([0.0, 1, 1]),
        maturity=np.array([0, 0.5, 1]),
        stock_weight=np.array([1.0, 2, 4]),
        catch_weight=np.array([1.0, 4, 8]),
    )
    f = np.log(2)
    assert halving.survivors(f) == pytest.approx([1, 1 / 2, 1 / 8])
    assert halving.spawners_per_recruit(f) == pytest.approx(1 / 2 + 1 / 2)
    assert halving.yield_per_recruit(f) == pytest.approx(3 / 8 * (4 / 2 + 8 / 8))
    assert halving.step(np.array([80.0, 40, 20]), f) == pytest.approx([0, 40, 10])


def test_a_plus_group_sums_the_geometric_series():
    immortal = schedule(plus_group=True)
    assert immortal.spawners_per_recruit(0.3) == pytest.approx(1 / (1 - np.exp(-0.5)))
    assert immortal.yield_per_recruit(0.3) == pytest.approx(0.3 / 0.5)
    steady = immortal.survivors(0.3)
    assert immortal.step(steady, 0.3)[1:] == pytest.approx(steady[1:])


def test_f_at_a_fraction_of_unfished_spawners_by_draw():
    m = np.array([0.1, 0.2, 0.3])
    draws = schedule(natural_mortality=m[:, None] * np.ones(3), plus_group=True)
    f = draws.f_at_spawners(0.3 * draws.spawners_per_recruit(0))
    assert f == pytest.approx(-np.log(1 - (1 - np.exp(-m)) / 0.3) - m, rel=1e-12)


def test_targets_out_of_reach_have_no_f():
    plain = schedule()
    assert np.isnan(plain.f_at_spawners([0.5, 3.0])).all()  # recruits alone weigh 1; unfished 2.5
    assert np.isnan(plain.f_at_catch(np.full(3, 10.0), 31))


def test_f_at_catch_takes_that_catch():
    plain, numbers = schedule(), np.full(3, 10.0)
    assert plain.f_at_catch(numbers, 30 * 0.6 * (1 - np.exp(-0.5))) == pytest.approx(0.3, rel=1e-12)
    assert plain.f_at_catch(numbers, 0) == 0


def test_the_sums_go_on_to_the_per_recruit_age(base_fit, stock):
    """Against a loop over ages 0 to 6, in one draw."""
    draw, biology = base_fit.draws.isel(sample=3), stock.data.sel(year=2019)
    shape, mode = float(draw.selectivity_shape), float(draw.selectivity_mode)
    alive, spawners, caught = 1.0, 0.0, 0.0
    for age in range(7):
        fish = biology.sel(age=age)
        f = 0.6 * ((age + 0.5) / mode * np.exp(1 - (age + 0.5) / mode)) ** (shape - 1)
        z = f + float(fish.natural_mortality)
        spawners += alive * float(fish.stock_weight * fish.maturity)
        caught += alive * f / z * (1 - np.exp(-z)) * float(fish.stock_weight)
        alive *= np.exp(-z)
    lifelong = Schedule.per_recruit(base_fit)
    assert lifelong.spawners_per_recruit(0.6)[3] == pytest.approx(spawners)
    assert lifelong.yield_per_recruit(0.6)[3] == pytest.approx(caught)
    assert Schedule.of(base_fit).selectivity.shape[1] == 6
