"""CSV that reads back to the same values and cannot run as a spreadsheet formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

MEDIA_TYPE = "text/csv; charset=utf-8"

# Leading apostrophes count too, so that text which already looks escaped still reads back.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)
_ROWS_PER_CHUNK = 5_000


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """A whole file in pieces, for a streamed answer."""
    yield csv_rows([header])
    remaining = iter(rows)
    while chunk := csv_rows(islice(remaining, _ROWS_PER_CHUNK)):
        yield chunk


def csv_rows(rows: Iterable[Sequence[object]]) -> bytes:
    """Rows as UTF-8 CSV. Floats keep every digit; None and NaN are blank."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_cell(value) for value in row] for row in rows)
    return buffer.getvalue().encode()


def unescape(text: str) -> str:
    """Undoes the apostrophe that an export puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return "'" + value
    return value
