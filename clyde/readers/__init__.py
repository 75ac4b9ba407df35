"""Files in, a checked Stock or table out."""

from clyde import _moved
from clyde.readers.findings import Findings
from clyde.readers.folder.assembly import read_stock
from clyde.readers.folder.writer import write_blank_stock, write_stock
from clyde.readers.tables.table import read_table

__all__ = ["Findings", "read_stock", "read_table", "write_blank_stock", "write_stock"]

_moved.forward(__name__)
