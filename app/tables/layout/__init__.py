"""Cells to columns: where the table is, and which column is the time and which the value."""
