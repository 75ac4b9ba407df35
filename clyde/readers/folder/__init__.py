"""The stock folder: its description, its tables, and writing one."""

from clyde import _moved
from clyde.readers.folder.assembly import MAX_CELLS, MAX_YEARS, read_stock

__all__ = ["MAX_CELLS", "MAX_YEARS", "read_stock"]

_moved.forward(__name__)
