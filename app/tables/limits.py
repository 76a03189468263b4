"""How large a table may be. The service's cap on a request body applies on top of these."""

from breakline.errors import LimitError

MEGABYTE = 1 << 20
MAX_BYTES = 512 * MEGABYTE
#: For what a workbook or an archive unpacks to, and for JSON, which grows tenfold in memory.
MAX_UNPACKED_BYTES = 100 * MEGABYTE
MAX_ROWS = 10_000_000
MAX_ROWS_OVER_HTTP = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
#: For formats that are held as one object a cell: workbooks, JSON and pivoted long tables.
MAX_SHEET_CELLS = 5_000_000


def check_bytes(size: int, limit: int = MAX_BYTES, subject: str = "The file is") -> None:
    """Refuses a size past the limit."""
    if size > limit:
        raise LimitError(
            f"{subject} larger than the limit of {limit // MEGABYTE} MB. Split it, or leave out "
            "the columns that you do not need."
        )


def check_shape(rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    """Refuses a table with too many rows, columns or cells."""
    check_count(rows, MAX_ROWS, "rows")
    check_count(columns, MAX_COLUMNS, "columns")
    check_count(rows * columns, cells, "cells")


def check_count(count: int, limit: int, unit: str) -> None:
    """Refuses a count of rows, columns or cells past the limit."""
    if count > limit:
        raise LimitError(
            f"The file has more than the limit of {limit:,} {unit}. Split it, or leave out what "
            "you do not need."
        )
