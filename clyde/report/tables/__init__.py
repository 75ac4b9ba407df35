"""Results as tables for reading, one module per topic."""

from clyde import _moved

_moved.forward(__name__)
