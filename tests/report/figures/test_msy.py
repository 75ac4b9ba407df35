import dataclasses

import numpy as np
import pytest
from support.msy import aged_fit, production_fit, with_draws

from clyde.analysis import msy
from clyde.report.figures import msy as figures


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def test_the_replacement_line_at_f_crash_has_the_slope_of_the_curve_at_the_origin():
    ax = figures.stock_recruitment(aged_fit(a=8, first_age=1)).axes[0]
    ssb, recruits = line(ax, r"$F_\mathrm{crash}$").get_data()
    assert recruits / ssb == pytest.approx(8, 1e-5)


def test_the_overview_plots_status_and_a_catch_curve_that_peaks_at_msy():
    fit = aged_fit(draws=1)
    _, status, _, catch, _ = figures.overview(fit).axes
    ratio = line(status, r"SSB / $B_\mathrm{MSY}$").get_ydata()
    np.testing.assert_allclose(ratio, msy.status(fit)["b_over_b_msy"][0])
    assert catch.lines[0].get_ydata().max() == pytest.approx(
        msy.reference_points(fit)["msy"].item(), 1e-3
    )


def test_kobe_writes_each_probability_in_its_own_quadrant():
    fit = with_draws(production_fit(), b_msy=[100, 200, 200, 200])
    labels = {note.xy: note.get_text() for note in figures.kobe(fit).axes[0].texts}
    top_left, bottom_left, top_right, bottom_right = (
        labels[x, y] for x in (0.02, 0.98) for y in (0.98, 0.02)
    )
    assert (top_left, bottom_left, top_right, bottom_right) == ("50%", "25%", "<1%", "25%")
    assert {str(int(year)) for year in fit.draws.year[[0, -1]]} <= set(labels.values())
    assert figures.status(fit).legends[0].texts[-1].get_text().startswith("Biomass")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("draw", [figures.overview, figures.kobe])
def test_a_fit_without_reference_points_says_so(draw):
    fit = aged_fit()
    figure = draw(with_draws(fit, recruitment=4 * fit.draws["ssb"].values ** 1.02))
    figure.draw_without_rendering()
    assert "No draw has MSY reference points" in [
        t.get_text() for a in figure.axes for t in a.texts
    ]


@pytest.mark.filterwarnings("error")
def test_a_last_year_without_catch_gives_way_to_the_last_one_fished():
    fit = aged_fit()
    fished = int(fit.draws.year[-2])
    unknown = fit.posterior[["f_total", "f_at_age", "catch"]].where(fit.posterior.year <= fished)
    fit = dataclasses.replace(fit, posterior=fit.posterior.assign(unknown))
    assert np.isfinite(line(figures.kobe(fit).axes[0], str(fished)).get_ydata()).all()
    assert np.isfinite(
        line(figures.overview(fit).axes[0], f"Fishing in {fished}").get_ydata()
    ).all()
