"""Tables as people save them, in any common compression, encoding, separator and decimal mark; and result rows."""

from .decimals import DecimalMark
from .table import Table, open_table

__all__ = ["DecimalMark", "Table", "open_table"]
