import numpy as np
import xarray as xr
from support.msy import aged_fit

from clyde.analysis import management, projections
from clyde.report.figures import projections as figures


def test_the_contours_lie_where_the_scenarios_reach_their_levels():
    multiplier = xr.DataArray([0.4, 0.8, 1.2], {"multiplier": [0.4, 0.8, 1.2]})
    shift = xr.DataArray([0.0, 1, 2], {"shift": [0.0, 1, 2]})
    outcomes = xr.Dataset({"rise": 1.3 - multiplier + 0 * shift, "final_ssb": 300 * (shift + 1)})
    axes = figures.grid(aged_fit(), outcomes.broadcast_like(outcomes.rise)).axes
    rise, final = ({x.get_text(): x.get_position() for x in ax.texts} for ax in axes)
    np.testing.assert_allclose([rise["50"][0], rise["70"][0], final["500"][1]], [0.8, 0.6, 2 / 3])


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
