"""Bytes to cells: one small reader for each format, and `detect` to pick it."""
