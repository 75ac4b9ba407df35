import pytest
import xarray as xr
from support.data import FORMAT_1

from clyde.readers import read_stock
from clyde.report.figures import data as figures
from clyde.stock import Stock


def test_coverage_draws_zeros_hollow_and_gaps_not_at_all():
    figure = figures.coverage(read_stock(FORMAT_1))
    ax = figure.axes[0]
    row = [label.get_text() for label in ax.get_yticklabels()].index("Discarded weight: Trawl")
    observed, zero = ax.lines[2 * row : 2 * row + 2]
    assert (list(observed.get_xdata()), list(zero.get_xdata())) == ([2001, 2002], [2003])
    assert zero.get_markerfacecolor() == "white"
    assert figure.get_suptitle() == "Simulated data"


def test_the_parts_of_a_survey_share_a_panel(stock):
    titles = [ax.get_title("left") for ax in figures.compositions(stock).axes]
    assert len(titles) == 5 and titles[3].endswith("Q1 part 1 and Q1 part 2")


def test_catch_bars_add_up_to_the_catch(stock):
    drawn = sum(bar.get_height() for ax in figures.catches(stock).axes for bar in ax.patches)
    assert drawn == pytest.approx(float(stock.data.landings.sum() + stock.data.discards.sum()))


def test_a_stock_without_ages_and_with_awkward_names_can_be_drawn():
    data = xr.Dataset(
        {
            "landings": (("year", "fleet"), [[1], [2]]),
            "survey_biomass": (("year", "survey"), [[3], [0]]),
        },
        {"year": [1, 2], "fleet": [r"$\nonsense$"], "survey": ["CPUE"]},
    )
    for draw in (figures.coverage, figures.catches, figures.surveys):
        figure = draw(Stock("Bare", data))
        figure.draw_without_rendering()
        assert len(figure.axes) == 1
