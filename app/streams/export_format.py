"""The CSV of an export, and how it reads back where an ordinary table would not.

An ordinary table cannot have a second column called y or time, nor rows without a time.
"""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from app.errors import Invalid
from app.streams.ingest.parse import check_size, parse_rows
from app.streams.rows import Rows
from app.streams.time_forms import NO_TIME as NO_MICROS
from app.tables.export import csv_rows
from app.tables.times import Times, parse_times

#: In place of the time of a row that was sent without one.
NO_TIME = "untimed"

# Also the names that already look prefixed, so that no two columns are called the same.
_TAKEN = re.compile(r"(x\.)*(y|time)", re.IGNORECASE)


def header(regressors: Sequence[str], has_times: bool) -> bytes:
    names = [f"x.{name}" if _TAKEN.fullmatch(name) else name for name in regressors]
    return csv_rows([["time"] * has_times + ["y", *names]])


def read_back(data: bytes, regressors: Sequence[str]) -> Rows | None:
    """The rows of an export that needs this reader; None for any other file."""
    if not (any(map(_TAKEN.fullmatch, regressors)) or f"\n{NO_TIME},".encode() in data):
        return None
    has_times = data.startswith(b"time,")
    first_line, _, body = data.partition(b"\n")
    if first_line.rstrip(b"\r") != header(regressors, has_times).rstrip(b"\r\n"):
        return None
    check_size(body.count(b"\n"))
    try:
        lines = list(filter(None, csv.reader(io.StringIO(body.decode(errors="replace")))))
    except csv.Error as error:
        raise Invalid(f"The export cannot be read: {error}.") from None
    width = has_times + 1 + len(regressors)
    for row, line in enumerate(lines):
        if len(line) != width:
            raise Invalid(f"Row {row + 1} has {len(line)} cells, but the header has {width}.")
    columns = [[line[column] for line in lines] for column in range(width)]
    y, *x = columns[has_times:]
    rows = parse_rows({"y": y, "x": dict(zip(regressors, x, strict=True))})
    if has_times and (timed := [row for row, cell in enumerate(columns[0]) if cell != NO_TIME]):
        times = parse_times(
            [columns[0][row] for row in timed], where=lambda i: rows.where(timed[i])
        )
        rows.times = Times(np.full(len(y), NO_MICROS), times.form)
        rows.times.micros[timed] = times.micros
    return rows
