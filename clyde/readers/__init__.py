"""Files in, a checked Stock or table out."""

from clyde.readers.findings import Findings
from clyde.readers.folder import read_stock
from clyde.readers.table import read_table

__all__ = ["Findings", "read_stock", "read_table"]
