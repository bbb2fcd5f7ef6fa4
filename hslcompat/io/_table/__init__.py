"""Tables of numbers, as programs write them and as spreadsheets export them."""

from hslcompat.io._table.columns import read_table

__all__ = ["read_table"]
