"""Tables as people save them: any common compression, encoding, separator, title rows and decimal mark."""

from .decimals import DecimalMark
from .table import Table, open_table

__all__ = ["DecimalMark", "Table", "open_table"]
