"""The explorer, driven by keyboard in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest
from support.msy import aged_fit

import clyde
from clyde.analysis import msy, projections
from clyde.report import text
from clyde.report.explorer import explanations, explorer


@pytest.fixture(scope="module")
def fit():
    return aged_fit(sigma=0.3, draws=100)


@pytest.fixture(scope="module")
def ssb(fit):
    return projections.grid(fit)


@pytest.fixture(scope="module")
def address(fit, ssb, tmp_path_factory):
    file = tmp_path_factory.mktemp("explorer") / "page.html"
    listener = (
        "<script>document.addEventListener('keydown', (e) => (window.heard = e.key))</script>"
    )
    head = '<!doctype html><meta charset="utf-8"><title>Explorer</title>'
    file.write_text(head + listener + explorer(fit, ssb), encoding="utf-8")
    return file.as_uri()


@pytest.fixture
def page(browser, address):
    browser.get(address)
    return browser


def press(page, *names):
    from selenium.webdriver import ActionChains, Keys

    ActionChains(page).send_keys(*(getattr(Keys, name) for name in names)).perform()


def each(page, selector, expression="e.textContent"):
    script = f"return [...document.querySelectorAll(arguments[0])].map((e) => {expression})"
    return page.execute_script(script, selector)


def assert_shows(page, fit, scenario):
    paths = scenario.transpose("year", "sample").values
    b_msy = msy.reference_points(fit)["b_msy"].values
    shown = [float(cell.strip("<>% t").replace(",", "")) for cell in each(page, "tbody td")]
    assert shown[:2] == pytest.approx(np.median(paths[[5, 30]], axis=1), rel=0.05)
    chances = [
        (paths[y] > level).mean() for level in (paths[0], b_msy / 10, b_msy) for y in (5, 30)
    ]
    assert shown[2:] == pytest.approx(np.clip(100 * np.array(chances), 1, 99), abs=0.51)

    # The drawn median, read back through the chart's own lines at B_MSY and a tenth of it.
    full, tenth = each(page, ".level", "e.y1.baseVal.value")
    (heights,) = each(page, ".future polyline", "[...e.points].map((p) => p.y)")
    drawn = np.nanmedian(b_msy) * 10 ** ((full - np.array(heights)) / (tenth - full))
    assert drawn == pytest.approx(np.median(paths, axis=1), rel=0.006)


def test_it_opens_on_current_fishing_without_errors_or_requests(page, fit, ssb):
    assert each(page, "label span") == ["100% of 2029", "unchanged"]
    assert_shows(page, fit, ssb.sel(multiplier=1, shift=0))
    assert page.get_log("browser") == []
    assert page.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_keyboard_alone_moves_the_fan_and_the_chances(page, fit, ssb):
    press(page, "TAB", "ARROW_LEFT", "ARROW_LEFT")
    assert_shows(page, fit, ssb.sel(multiplier=0.8, shift=0))
    press(page, "HOME", "TAB", "END", "ARROW_LEFT")
    assert_shows(page, fit, ssb.sel(multiplier=0.4, shift=1.75))
    spoken = each(page, "input", "e.getAttribute('aria-valuetext')")
    assert spoken == ["40% of 2029", "1.75 years older"]
    assert page.switch_to.active_element.accessible_name.startswith("Selectivity")
    assert page.execute_script("return window.heard") == "End"  # no arrow reached the page


def test_it_names_nothing_outside_the_page(fit, ssb):
    source = explorer(fit, ssb.isel(shift=[2], multiplier=[6]))
    assert not [word for word in ("http", "src=", "href=", "url(", "fetch(") if word in source]


def test_the_keyboard_chooses_an_explanation_that_agrees_with_the_decision(browser, fit, tmp_path):
    one_fleet = aged_fit(sigma=0.8, draws=100, final_f=(1, 0))
    fits = [replace(fit, name="First"), replace(one_fleet, name="Second")]
    grids = [(each, projections.grid(each, [0, 0.5, 1], [0])) for each in fits]
    (file := tmp_path / "page.html").write_text(
        '<!doctype html><meta charset="utf-8">' + explanations(grids), encoding="utf-8"
    )
    browser.get(file.as_uri())
    press(browser, "TAB", "ARROW_DOWN", "TAB", "HOME")
    assert each(browser, "select", "e.value") == ["Second"]
    assert each(browser, "label span")[0].startswith("0% of")
    decision = clyde.project(fits[1], f_multiplier=0, pool=False).outcomes.squeeze()
    cells = each(browser, "tbody td")
    assert each(browser, "thead th")[1] == f"In {decision.ssb_year:d}"
    assert (cells[2], cells[4]) == (text.number(decision.gain, 2), text.probability(decision.rise))

    browser.execute_script("addEventListener('unload', () => {})")  # or the page is kept alive
    browser.get("about:blank")
    browser.back()
    assert each(browser, "select", "e.value") == ["Second"] and each(browser, "tbody td") == cells


@pytest.mark.parametrize("width", [300, 430, 520, 700])
def test_the_sliders_stay_put_as_their_words_change(page, width):
    page.execute_script(f"document.body.style.width = '{width}px'")
    place = "JSON.stringify(e.getBoundingClientRect())"
    before = each(page, "input", place)
    press(page, "TAB", "HOME", "TAB", "HOME", "ARROW_RIGHT")
    assert each(page, "label span")[1] == "0.25 years younger"
    assert each(page, "input", place) == before
