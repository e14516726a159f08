"""CSV in which text stays text."""

from spreadmark.saving import csv_line, from_cell

__all__ = ["csv_line", "from_cell"]
