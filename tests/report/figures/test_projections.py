import numpy as np
import xarray as xr
from support.msy import aged_fit

from clyde.analysis import management, projections
from clyde.report.figures import projections as figures


def test_each_cell_of_the_grid_is_labelled_at_its_own_scenario():
    dims = ("multiplier", "shift")
    outcomes = xr.Dataset(
        {"rise": (dims, [[0.6, 1], [0, 0.3]]), "final_ssb": (dims, [[512, 1260], [0.2, 48]])},
        {"multiplier": [0.5, 1], "shift": [0, 2]},
    )
    rise, final = (
        {label.get_position(): label.get_text() for label in ax.texts}
        for ax in figures.grid(aged_fit(), outcomes).axes
    )
    assert rise == {(0.5, 0): "60", (0.5, 2): ">99", (1, 0): "<1", (1, 2): "30"}
    assert final == {(0.5, 0): "510", (0.5, 2): "1300", (1, 0): "<1", (1, 2): "48"}


def test_fans_and_rebuilding_draw_the_scenarios_asked_for():
    fit = aged_fit(sigma=0.3, draws=11)
    ssb = projections.grid(fit, [0.5, 1], [0, 1])
    (ax,) = figures.fans(fit, ssb, [(0.5, 1)]).axes
    expected = ssb.sel(multiplier=0.5, shift=1).median("sample")
    np.testing.assert_allclose(ax.lines[1].get_ydata(), expected)

    future = management.forecast(fit, [management.Option("Half", "current_f", 0.5)])
    for ax, fraction in zip(
        figures.rebuilding([(fit, future)], ["Half"]).axes, (0.1, 1), strict=True
    ):
        np.testing.assert_allclose(
            ax.lines[0].get_ydata(), management.rebuilding(future, fraction)[0]
        )
