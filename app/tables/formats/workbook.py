"""Tables in .xlsx workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.tables.layout.builder import TableBuilder
from app.tables.layout.header import HEAD_ROWS
from app.tables.limits import (
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    check_bytes,
    check_count,
    check_shape,
)
from app.tables.model import ChoiceError, ReadOptions, Report
from app.tables.table import Table, listed
from app.tables.values.cells import as_text, is_datum
from breakline.errors import InputError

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
# A sheet with this many times the data of any other is the data; the others describe it.
_DOMINANCE = 5
_BATCH_ROWS = 5_000


def read_workbook(parts: Mapping[str, bytes], options: ReadOptions) -> Table:
    """The table on the chosen sheet, or on the only one that holds data."""
    _check_size(parts)
    # The parser gets the bytes that were measured, whatever the original archive declared.
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    repacked.seek(0)
    with _parsing():
        book = CalamineWorkbook.from_filelike(repacked)
        name, sheet = _choose_sheet(book, options.sheet)
        rows = sheet.to_python()
    first_line = sheet.start[0] + 1 if sheet.start else 1
    builder = TableBuilder(Report(format="xlsx", sheet=name), options)
    for start in range(0, len(rows), _BATCH_ROWS):
        batch = [list(map(as_text, row)) for row in rows[start : start + _BATCH_ROWS]]
        builder.add_rows(batch, np.arange(len(batch)) + first_line + start)
    return builder.finish()


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        raise InputError(
            f"The workbook cannot be read ({str(error)[:80]}). Save it again as .xlsx or CSV."
        ) from None


def _check_size(parts: Mapping[str, bytes]) -> None:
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


def _choose_sheet(book: CalamineWorkbook, wanted: str | None) -> tuple[str, Any]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        for name in names:
            if name.strip().casefold() == wanted.strip().casefold():
                return name, book.get_sheet_by_name(name)
        problem = f"The workbook has no sheet {wanted[:40]!r}."
    else:
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        loaded = {name: book.get_sheet_by_name(name) for name in shown or names}
        sizes = {name: _rows_of_data(sheet) for name, sheet in loaded.items()}
        most = max(sizes.values())
        names = [name for name, size in sizes.items() if size * _DOMINANCE > most or size > 20]
        if len(names) <= 1:
            name = max(sizes, key=sizes.__getitem__)
            return name, loaded[name]
        problem = "Several sheets hold data."
    raise ChoiceError(f"{problem} Choose with `sheet`: {listed(names)}.", "sheet", names)


def _rows_of_data(sheet: Any) -> int:
    rows = sheet.to_python(nrows=HEAD_ROWS)
    return sum(any(is_datum(as_text(value)) for value in row) for row in rows)
