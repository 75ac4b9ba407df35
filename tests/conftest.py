import pytest

import clyde
from clyde import paths


@pytest.fixture(scope="session")
def stock():
    return clyde.load_stock()


@pytest.fixture(scope="session")
def base_fit():
    return clyde.fit("base", engine="embedded", draft=False)


@pytest.fixture(scope="session")
def external():
    return paths.external() or pytest.skip("CLYDE_EXTERNAL_DATA is not set")
