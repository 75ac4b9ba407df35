"""Files in, a checked Stock or table out."""

from clyde.readers.findings import Findings
from clyde.readers.folder import read_stock
from clyde.readers.lowestoft_import import import_lowestoft
from clyde.readers.table import read_table
from clyde.readers.writer import write_blank_stock, write_stock

__all__ = [
    "Findings",
    "import_lowestoft",
    "read_stock",
    "read_table",
    "write_blank_stock",
    "write_stock",
]
