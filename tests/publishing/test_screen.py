"""The built pages in a browser: on a phone, on a small laptop, and with a dark preference."""

from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import quote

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
HIDDEN_VERDICT = "/^[✓△✗○]/.test(e.textContent) && e.getBoundingClientRect().right > 390"


@pytest.fixture(scope="module")
def site():
    if not (folder := paths.bundled() / "_build/html").is_dir():
        pytest.skip("needs the book in _build: run `make book ARGS=--draft`")
    return folder


@pytest.fixture(scope="module")
def served(site):
    """The site's address, since a page opened as a file may not read others to quote them."""
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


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
            *those(browser, "article td > p", HIDDEN_VERDICT),
        ]
    assert {name: found for name, found in faults.items() if found} == {}


def test_a_resized_page_is_set_as_if_opened_at_that_width(browser, site):
    layout = "return [...document.querySelectorAll('.pst-scrollable-table-container')]"
    layout += ".map((e) => [[...e.classList].sort(), e.scrollWidth > e.clientWidth + 2])"
    for before, after in ((390, 1280), (1600, 1000), (800, 1000), (1280, 390)):
        visit(browser, site / "index.html", after)
        expected = browser.execute_script(layout)
        visit(browser, site / "index.html", before)
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE | {"width": after})
        WebDriverWait(browser, 10).until(lambda b, x=expected: b.execute_script(layout) == x)


def test_a_figure_on_a_phone_opens_at_twice_the_screens_width(browser, site):
    visit(browser, site / "index.html", 390)
    browser.execute_script("document.querySelector('article figure img').click()")
    assert browser.find_element("css selector", "dialog[open] img").rect["width"] > 780
    browser.find_element("css selector", "dialog[open] button").click()
    assert not browser.find_elements("css selector", "dialog.enlarged[open]")


def test_the_summary_opens_with_prose_and_keeps_its_code(browser, site):
    visit(browser, site / "index.html", 1280)
    first = browser.find_element("css selector", "article > section > p").rect["y"]
    folds = browser.find_elements("css selector", "article details")
    assert min(fold.rect["y"] for fold in folds if fold.is_displayed()) > first
    assert "what_if" in folds[0].get_attribute("textContent")


@pytest.mark.parametrize(
    ("query", "page"), [("Mohn's rho", "retrospective"), ("Stan code", "model")]
)
def test_search_finds_the_page_and_opens_it_at_the_words(browser, served, query, page):
    def search():
        browser.get(f"{served}/search.html?q={quote(query)}")
        done = (
            "return Search.status?.innerText && !document.querySelector('.search li:not(:has(p))')"
        )
        WebDriverWait(browser, 20).until(lambda b: b.execute_script(done))
        return browser.find_elements("css selector", "ul.search a")

    pages = [link.get_dom_attribute("href") for link in search()]
    assert any(name.startswith(f"{page}.html") for name in pages)
    assert those(browser, ".highlighted", "e.textContent.length < 2") == []
    seen = "e.getBoundingClientRect().top > 0 && e.getBoundingClientRect().top < innerHeight"
    search()[0].click()
    WebDriverWait(browser, 20).until(lambda b: those(b, "article.bd-article .highlighted", seen))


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
