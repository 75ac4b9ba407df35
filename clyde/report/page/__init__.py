"""Numbers in words, and putting them, figures, tables and guards on the page."""

from clyde import _moved

_moved.forward(__name__)
