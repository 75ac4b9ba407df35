from types import SimpleNamespace

import numpy as np
import xarray as xr

from clyde.report.figures import style


def test_a_band_is_the_median_and_95_percent_interval():
    values = np.outer(np.arange(1001.0), [1, 2, np.nan])
    draws = xr.DataArray(values, {"year": [2000, 2001, 2002]}, ("sample", "year"))
    _, ax = style.figure()
    style.band(ax, draws)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [500, 1000, np.nan])
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(edges), [25, 50, 975, 1950])


def test_a_name_keeps_its_colour_and_neighbours_differ():
    names = [f"survey {n}" for n in range(6)]
    first = [style.colour(name) for name in names]
    assert len(set(first)) == len(names)
    assert [style.colour(name) for name in reversed(names)] == first[::-1]


def test_caveats_name_the_fits_they_apply_to():
    good = SimpleNamespace(name="a", caveats=(), provenance={})
    bad = SimpleNamespace(name="b_2", caveats=("stuck",), provenance={"title": "b"})
    assert style.mark(style.figure()[0], good).get_suptitle() == ""
    assert style.mark(style.figure()[0], bad).get_suptitle() == "Stuck"
    assert (
        style.mark(style.figure()[0], good, bad, "made up").get_suptitle() == "Made up; stuck (b)"
    )
    assert style.mark(style.figure()[0], good, *[bad] * 3).get_suptitle() == "Stuck (all but a)"


def test_a_legend_with_long_labels_stays_on_the_page():
    figure, ax = style.figure()
    for year in range(2012, 2019):
        ax.plot([], label=f"To {year} (not converged)")
    style.legend(figure, columns=4)
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width


def test_a_log_axis_has_plain_labels():
    _, ax = style.figure()
    ax.plot([1, 1000], [100, 2000])
    style.log_scale(ax)
    style.log_scale(ax, "x")
    assert {"200", "1,000"} <= {label.get_text() for label in ax.get_yticklabels()}
    assert "200" not in {label.get_text() for label in ax.get_xticklabels()}
