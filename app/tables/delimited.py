"""Delimited text: CSV, TSV and their relatives."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from app.tables.builder import BATCH_ROWS, Batch, build_table
from app.tables.cells import is_datum, kind_of
from app.tables.layout import HEAD_ROWS, Row
from app.tables.limits import MAX_COLUMNS, check_shape
from app.tables.model import ChoiceError, ReadOptions, Report
from app.tables.table import Table
from breakline.arrays import Integers
from breakline.errors import InputError

# Most telling first: a comma also occurs within numbers and dates.
_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SAMPLE_CHARACTERS = 200_000


def read_delimited(
    data: bytes, encoding: str, options: ReadOptions, progress: Callable[[float], None] | None
) -> Table:
    """The table in delimited text."""
    check_shape(max(data.count(b"\n"), data.count(b"\r")) - HEAD_ROWS, 1)
    source = io.BytesIO(data)
    text = io.TextIOWrapper(source, encoding)
    sample = text.read(_SAMPLE_CHARACTERS).lstrip("\ufeff \n").split("\n")[:HEAD_ROWS]
    text.seek(0)
    declared = _DECLARED.fullmatch(sample[0])
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(sample, options)

    def batches() -> Iterator[Batch]:
        for batch in _batches(text, separator or ";"):
            yield batch
            if progress:
                progress(source.tell() / len(data))

    report = Report(format="csv", encoding=encoding.removesuffix("-sig"), separator=separator)
    return build_table(batches(), report, options)


def _find_separator(sample: list[str], options: ReadOptions) -> str | None:
    """The separator that sets free the most dates and numbers; None for a single column."""
    lines = [line for line in sample if line.strip()]
    body = lines[len(lines) // 2 :][:50]

    def data_cells(separator: str) -> int:
        rows = (_split(line, separator) for line in body)
        return sum(is_datum(cell) for row in rows if len(row) > 1 for cell in row[:MAX_COLUMNS])

    best = max(_SEPARATORS, key=data_cells)
    whole = [line for line in body if is_datum(line.strip('"'))]
    if not data_cells(best):
        if not whole and _has_even_rows(lines[-len(body) - 1 :], " ") and data_cells(" "):
            return " "
        return None if whole else max(_SEPARATORS, key="".join(lines).count)
    texts = [line for line in lines if kind_of(line) == "text"]
    if best == "," and 2 * len(whole) > len(body) and not any("," in line for line in texts):
        # Lines such as 1,5 with no header of two names: one column or two?
        if options.decimal:
            return None
        if texts or not _has_even_rows(body, ","):
            example = next(line for line in body if "," in line)
            raise ChoiceError(
                f"A line such as {example[:40]!r} can be one number or two columns. Set `decimal` "
                "to comma or point for one number, or give each column a name.",
                "decimal",
                ["point", "comma"],
            )
    return best


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _has_even_rows(lines: list[str], separator: str) -> bool:
    return len({len(_split(line, separator)) for line in lines}) == 1


def _batches(text: io.TextIOWrapper, separator: str) -> Iterator[Batch]:
    lines = map(str.strip, text) if separator == " " else text
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        first = reader.line_num + 1
        rows: list[Row] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error:
            raise InputError(
                f"Line {first + len(rows)} has a cell of more than {csv.field_size_limit():,} "
                "characters. Look for a quote that is never closed."
            ) from None
        if not rows:
            return
        if reader.line_num - first + 1 == len(rows):
            yield rows, np.arange(first, first + len(rows))
        else:
            yield rows, _first_lines(rows, first, separator)


def _first_lines(rows: Sequence[Row], line: int, separator: str) -> Integers:
    """Line numbers where quoted cells span lines. Refuses a quote that has swallowed rows."""
    starts = []
    for row in rows:
        starts.append(line)
        inner = [part for cell in row for part in cell.split("\n")[1:]]
        for part in inner:
            cells = part.split(separator)
            if len(cells) >= len(row) and sum(map(is_datum, cells)) >= min(len(cells), 2):
                raise InputError(
                    f"Line {line} opens a quote that swallows the next rows. Close or remove it."
                )
        line += 1 + len(inner)
    return np.array(starts)
