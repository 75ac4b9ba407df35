"""The built pages in a browser: on a phone, on a small laptop, and with a dark preference."""

import pytest
from selenium.common import WebDriverException
from selenium.webdriver.support.wait import WebDriverWait

from clyde import paths

pytestmark = pytest.mark.slow

PHONE = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
# Whatever reaches past the screen's edge without a scrolling box of its own.
OVERHANGING = """
const boxed = (tag) => tag.tagName != 'ARTICLE'
    && (/auto|scroll/.test(getComputedStyle(tag).overflowX) || boxed(tag.parentElement));
const edge = document.documentElement.clientWidth;
const over = [...document.querySelectorAll('article.bd-article *')].filter((tag) =>
    tag.getBoundingClientRect().right > edge + 1 && tag.checkVisibility()
    && !tag.closest('mjx-assistive-mml, svg *') && !boxed(tag.parentElement));
if (document.documentElement.scrollWidth > edge) over.push(document.documentElement);
return over.slice(0, 3).map((tag) => tag.outerHTML.slice(0, 100));
"""


@pytest.fixture(scope="module")
def site():
    if not (folder := paths.bundled() / "_build/html").is_dir():
        pytest.skip("needs the book in _build: run `make book ARGS=--draft`")
    return folder


def visit(browser, page, width):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE | {"width": width})
    browser.get(page.as_uri())
    browser.execute_script("return window.MathJax?.startup?.promise")


def those(browser, selector, condition):
    script = f"return [...document.querySelectorAll(arguments[0])].filter((e) => {condition})"
    return browser.execute_script(f"{script}.map((e) => e.textContent.slice(0, 60))", selector)


def test_on_a_phone_nothing_is_lost_beyond_the_edge(browser, site, tmp_path):
    (wide := tmp_path / "wide.html").write_text("<p style='width: 400px'>Too wide.</p>")
    visit(browser, wide, 390)
    assert browser.execute_script(OVERHANGING)
    cut = "e.scrollWidth > e.clientWidth + 2"
    faults = {}
    for page in sorted(site.glob("*.html")):
        visit(browser, page, 390)
        faults[page.name] = [
            *browser.execute_script(OVERHANGING),
            *those(browser, "div.math > mjx-container", cut),
            *those(browser, ".pst-scrollable-table-container:not(.scrolls)", cut),
            *those(browser, "article figure img", "e.parentElement.href != e.src"),
            *those(browser, "td:nth-child(2) .verdict", "e.getBoundingClientRect().left > 330"),
        ]
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize("width", [390, 1100, 1400])
@pytest.mark.parametrize("button", ["primary-toggle", "secondary-toggle"])
def test_no_button_leaves_the_links_dead(browser, site, width, button):
    visit(browser, site / "msy.html", width)
    for each in browser.find_elements("css selector", f".{button}"):
        if each.is_displayed():
            each.click()
            break
    side = button.removesuffix("-toggle")

    def follow(browser):
        """Click a link of that sidebar if it shows, and otherwise one in the text."""
        for where in (
            f"dialog[open] a.internal, .bd-sidebar-{side} a.internal",
            "article a.internal",
        ):
            for link in browser.find_elements("css selector", where):
                if link.is_displayed() and link.rect["x"] > 0:
                    link.click()
                    return True

    before = browser.current_url
    WebDriverWait(browser, 5, ignored_exceptions=[WebDriverException]).until(follow)
    assert browser.current_url != before and those(browser, "dialog[open]", "true") == []


def test_a_stored_dark_preference_leaves_the_page_legible(browser, site):
    dark = [{"name": "prefers-color-scheme", "value": "dark"}]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": dark})
    for mode in ("auto", "dark"):
        visit(browser, site / "index.html", 1100)
        browser.execute_script(f"localStorage.mode = '{mode}'; localStorage.theme = 'dark'")
        browser.refresh()
        pale = "getComputedStyle(e).color.match(/\\d+/g).slice(0, 3).every((x) => x > 140)"
        assert those(browser, "article :is(p, li, td)", "true")
        assert those(browser, "article :is(p, li, td)", pale) == []
    browser.execute_script("localStorage.clear()")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": []})
