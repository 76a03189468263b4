"""Tables in .xlsx, .xls and .ods workbooks."""

import io
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Mapping

import numpy as np

from app.tables.formats import sheets
from app.tables.formats.sheets import Sheet, load_sheets
from app.tables.formats.xlsx_size import check_size
from app.tables.layout.builder import TableBuilder
from app.tables.layout.header import HEAD_ROWS
from app.tables.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, MEGABYTE, check_bytes
from app.tables.model import ChoiceError, NoRowsError, ReadOptions, Report
from app.tables.table import Table, listed
from app.tables.values.cells import as_text, is_datum
from breakline.errors import InputError, LimitError

# A sheet with this many times the data of any other is the data; the others describe it.
_DOMINANCE = 5
_BATCH_ROWS = 5_000
_PARSER_BYTES = 1024 * MEGABYTE
_PARSER_SECONDS = 60


def read_xlsx(parts: Mapping[str, bytes], options: ReadOptions) -> Table:
    """The table in an unpacked .xlsx workbook."""
    check_size(parts)
    # The parser gets the bytes that were measured, whatever the original archive declared.
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    try:
        book = load_sheets(repacked.getvalue(), options.sheet, MAX_SHEET_CELLS)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        raise _unreadable("workbook", str(error)) from None
    return _table(book, "xlsx", options)


def read_other_workbook(data: bytes, file_format: str, options: ReadOptions) -> Table:
    """The table in an .xls or .ods workbook, whose size shows only while it is parsed."""
    check_bytes(len(data), MAX_UNPACKED_BYTES, "The workbook is")
    request = (data, options.sheet, MAX_SHEET_CELLS, _PARSER_BYTES, _PARSER_SECONDS)
    command = [sys.executable, "-P", sheets.__file__]
    parser = subprocess.run(command, input=pickle.dumps(request), capture_output=True, check=False)
    if parser.returncode:
        raise LimitError(
            f"The workbook is damaged, or past the limit of {MAX_SHEET_CELLS:,} cells, "
            f"{_PARSER_BYTES // MEGABYTE:,} MB of memory or {_PARSER_SECONDS} seconds. Save the "
            "sheet that you need as CSV."
        )
    check_bytes(len(parser.stdout), MAX_UNPACKED_BYTES, "The workbook's text is")
    book = pickle.loads(parser.stdout)
    if isinstance(book, str):
        raise _unreadable("old .xls workbook" if file_format == "xls" else "workbook", book)
    return _table(book, file_format, options)


def _unreadable(subject: str, reason: str) -> InputError:
    return InputError(
        f"The {subject} cannot be read ({reason[:80]}). Save it again as .xlsx or CSV, without a "
        "password."
    )


def _table(book: dict[str, Sheet | None], file_format: str, options: ReadOptions) -> Table:
    name, (first_line, rows) = _choose_sheet(book, options.sheet)
    builder = TableBuilder(Report(format=file_format, sheet=name), options)
    for start in range(0, len(rows), _BATCH_ROWS):
        batch = [list(map(as_text, row)) for row in rows[start : start + _BATCH_ROWS]]
        builder.add_rows(batch, np.arange(len(batch)) + first_line + start)
    return builder.finish()


def _choose_sheet(book: dict[str, Sheet | None], wanted: str | None) -> tuple[str, Sheet]:
    """The sheet asked for, or the only one that holds data."""
    loaded = {name: sheet for name, sheet in book.items() if sheet}
    if loaded:
        sizes = {name: _rows_of_data(sheet) for name, sheet in loaded.items()}
        most = max(sizes.values())
        names = [name for name, size in sizes.items() if size * _DOMINANCE > most or size > 20]
        if len(names) <= 1:
            name = max(sizes, key=sizes.__getitem__)
            return name, loaded[name]
        problem = "Several sheets hold data."
    elif wanted is None:
        raise NoRowsError
    else:
        names, problem = list(book), f"The workbook has no sheet {wanted[:40]!r}."
    raise ChoiceError(f"{problem} Choose with `sheet`: {listed(names)}.", "sheet", names)


def _rows_of_data(sheet: Sheet) -> int:
    return sum(any(is_datum(as_text(value)) for value in row) for row in sheet[1][:HEAD_ROWS])
