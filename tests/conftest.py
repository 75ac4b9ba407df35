import os
import shutil

import pytest

import clyde
from clyde import _per_build, paths


@pytest.fixture(scope="session")
def stock():
    return clyde.load_stock()


@pytest.fixture(scope="session")
def base_fit():
    return clyde.fit("base", engine="embedded", draft=False)


@pytest.fixture
def prepared_once(tmp_path_factory, monkeypatch):
    """For tests that ask for the same runs again and again: they share the work, as chapters do."""
    monkeypatch.setenv(_per_build.VARIABLE, str(tmp_path_factory.getbasetemp() / "prepared"))


@pytest.fixture(scope="session")
def companion_data():
    return paths.external() or pytest.skip("needs the companions' data: run `make data`")


@pytest.fixture(scope="session")
def external():
    """Gives the path of a third party's data, or skips the test that needs them."""

    def find(name):
        reason = f"needs {name} among the external data: see CONTRIBUTING.md"
        return paths.external(name) or pytest.skip(reason)

    return find


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.add_argument("--headless")
    options.add_argument("--disable-dev-shm-usage")
    options.add_argument("--disable-background-networking")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root with it
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome
