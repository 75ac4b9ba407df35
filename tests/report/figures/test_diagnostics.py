import numpy as np
import pytest
from matplotlib.colors import same_color
from support.diag import composition_fit, known, steady_fit, steady_peels, surveys

from clyde.analysis import residuals
from clyde.errors import UserError
from clyde.report.figures import diagnostics as figures
from clyde.report.figures import style


def labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_each_peel_is_drawn_to_its_own_last_year():
    index = surveys(years=8)
    figure = figures.retrospective(steady_fit(index), steady_peels(index, 2))
    assert [line.get_xdata()[-1] for line in figure.axes[0].lines] == [1987, 1986, 1985]
    assert labels(figure) == ["All data, to 1987", "To 1986", "To 1985"]


@pytest.mark.parametrize(("trend", "colour"), [(0, style.BLUE), (-0.1, style.RED)])
def test_residuals_turn_red_with_too_few_runs(trend, colour):
    figure = figures.residuals(steady_fit(surveys(trend)))
    assert same_color(figure.axes[0].lines[-1].get_color(), colour)


def test_bubbles_grow_with_the_residual_and_zeros_are_hollow():
    fit = composition_fit([0.02, 0.5, 0.48], [0.02, 0.5, 0.48], years=10)
    table, (bubbles,) = residuals.age_residuals(fit), figures.bubbles(fit).axes[0].collections
    assert np.ptp(bubbles.get_sizes() / table["residual"].abs()) < 1e-9
    assert table["zero"].any()
    assert (bubbles.get_facecolors()[:, 3] == 0).tolist() == table["zero"].tolist()


def test_a_posterior_against_its_limit_is_marked():
    assert "Posterior, pressing on a limit" in labels(
        figures.priors(steady_fit(surveys(), prior=(1, 90)))
    )
    assert labels(figures.priors(steady_fit(surveys()))) == ["Posterior", "Prior"]


def test_ranks_name_the_last_year_and_a_parameter():
    titles = [ax.get_title("left") for ax in figures.ranks(steady_fit(surveys())).axes]
    assert titles == ["Exploited biomass, 2019", "Harvest rate, 2019", r"$B_\mathrm{MSY}$"]


@pytest.mark.parametrize("draw", [figures.bubbles, figures.residuals, figures.priors])
def test_nothing_to_draw_is_explained(draw):
    with pytest.raises(UserError, match="bare has no"):
        draw(known("bare", ssb=[1, 2]))
