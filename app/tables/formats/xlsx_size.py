"""Measures an .xlsx workbook before it is parsed."""

import re
from collections.abc import Mapping

from app.tables.limits import (
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    check_bytes,
    check_count,
    check_shape,
)

_PREFIX = rb"(?:[\w.-]{1,40}:)?"
_ROW = re.compile(rb"<%brow[\s>/]" % _PREFIX)
_BARE_ROW, _BARE_CELL = (
    re.compile(rb"<%b%b(?![^<>]{0,200}\sr\s*=)[\s>/]" % (_PREFIX, tag)) for tag in (b"row", b"c")
)
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})""")
# A cell that closes itself holds only a style, and takes no room.
_FILLED_ADDRESS = re.compile(_ADDRESS.pattern + rb"(?![^<>]{0,200}/>)")
_STRING_USE = re.compile(rb"""["']s["'][^<>]{0,200}>\s*<%bv>\s*(\d{1,9})""" % _PREFIX)
_STRING_START = re.compile(rb"<%bsi[\s>/]" % _PREFIX)
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,30})""")


def check_size(parts: Mapping[str, bytes]) -> None:
    """Refuses a small workbook that the parser would blow up into a huge grid or many copies."""
    strings = b"".join(part for name, part in parts.items() if "sharedstrings" in name.lower())
    check_count(max(map(int, _STRING_COUNT.findall(strings)), default=0), MAX_SHEET_CELLS, "cells")
    lengths = [len(item) for item in _STRING_START.split(strings)[1:]]
    cells = copied = 0
    for part in parts.values():
        if b"sheetData" in part:
            rows, columns = _extent(part)
            check_shape(rows, columns, MAX_SHEET_CELLS)
            cells += rows * columns
            uses = map(int, _STRING_USE.findall(part))
            copied += sum(lengths[use] for use in uses if use < len(lengths))
    check_count(cells, MAX_SHEET_CELLS, "cells")
    check_bytes(copied, MAX_UNPACKED_BYTES, "The workbook's text is")


def _extent(sheet: bytes) -> tuple[int, int]:
    """At least the rows and columns that a sheet's filled cells span."""
    has_bare_cells = _BARE_CELL.search(sheet) is not None
    rows, letters = 0, set()
    for match in (_ADDRESS if has_bare_cells else _FILLED_ADDRESS).finditer(sheet):
        rows = max(rows, int(match[2]))
        letters.add(match[1].upper())
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name), default=b""):
        columns = 26 * columns + letter - ord("A") + 1
    if has_bare_cells:
        # A row or cell without an address follows the one before it.
        rows += len(_BARE_ROW.findall(sheet))
        columns += max(len(_BARE_CELL.findall(row)) for row in _ROW.split(sheet))
    return rows, columns
