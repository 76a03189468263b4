"""Delimited text: CSV, TSV and their relatives."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, takewhile

import numpy as np

from app.tables.formats.spaced import SpacedRows, spaced_width
from app.tables.layout.builder import TableBuilder
from app.tables.layout.comments import is_comment
from app.tables.layout.header import HEAD_ROWS, Row
from app.tables.limits import MAX_COLUMNS, check_count
from app.tables.model import ChoiceError, ReadOptions, Report
from app.tables.table import Table
from app.tables.values.cells import is_datum, kind_of
from breakline.arrays import Integers
from breakline.errors import InputError

# Most telling first: a comma also occurs within numbers and dates.
_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SAMPLE_CHARACTERS = 200_000
_COMMENTS_KEPT = 20
_ALL_BUT_MARKS = {
    separator: bytes(byte for byte in range(256) if chr(byte) not in f'{separator}"\n')
    for separator in _SEPARATORS
}
BLOCK_CHARACTERS = 1 << 17


def read_delimited(
    data: bytes, encoding: str, options: ReadOptions, progress: Callable[[float], None] | None
) -> Table:
    """The table in delimited text."""
    check_count((data.count(b"\n") or data.count(b"\r")) - HEAD_ROWS, options.max_rows, "rows")
    source = io.BytesIO(data)
    text = io.TextIOWrapper(source, encoding)
    skipped = _surplus_comments(text)
    _go_to_line(text, skipped)
    sample = text.read(_SAMPLE_CHARACTERS).lstrip("\ufeff \n").split("\n")[:HEAD_ROWS]
    _go_to_line(text, skipped)
    declared = _DECLARED.fullmatch(sample[0])
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(sample, options)
    report = Report(format="csv", encoding=encoding.removesuffix("-sig"), separator=separator)
    builder = TableBuilder(report, options)
    if skipped:
        report.note(f"Left out {skipped:,} lines of comments at the top.")
    spaced = SpacedRows(spaced_width(_uncommented(sample)) or 1) if separator == " " else None
    line, block = skipped + 1, "".join(islice(text, 2 * HEAD_ROWS))
    while block and not builder.is_complete:
        columns = split_simple(block, separator or ";")
        if columns and builder.add_columns(columns, np.arange(line, line + len(columns[0]))):
            line += len(columns[0])
        elif spaced:
            rows = spaced.split(block.removesuffix("\n").split("\n"))
            builder.add_rows(rows, np.arange(line, line + len(rows)))
            line += len(rows)
        else:
            rows, lines = _split_quoted(block, text, line, separator or ";")
            builder.add_rows(rows, lines[:-1])
            line = int(lines[-1])
        if progress:
            progress(source.tell() / len(data))
        block = text.read(BLOCK_CHARACTERS) + text.readline()
    return builder.finish()


def _surplus_comments(text: Iterator[str]) -> int:
    """How many comments to pass over at the top, so that the first rows show the layout."""
    count = sum(1 for _ in takewhile(lambda line: is_comment(line) or line.isspace(), text))
    return count - _COMMENTS_KEPT if count > HEAD_ROWS // 2 else 0


def _go_to_line(text: io.TextIOWrapper, skipped: int) -> None:
    text.seek(0)
    for _ in range(skipped):
        text.readline()


def _uncommented(sample: list[str]) -> list[str]:
    return [line for line in sample if line.strip() and not is_comment(line)]


def _find_separator(sample: list[str], options: ReadOptions) -> str | None:
    """The separator that sets free the most dates and numbers; None for a single column."""
    lines = _uncommented(sample) or sample
    body = lines[len(lines) // 2 :]

    def data_cells(separator: str) -> int:
        rows = (_split(line, separator) for line in body)
        return sum(is_datum(cell) for row in rows if len(row) > 1 for cell in row[:MAX_COLUMNS])

    best = max(_SEPARATORS, key=data_cells)
    whole = [line for line in body if is_datum(line.strip('"'))]
    if not data_cells(best) and all("\t" in line.strip() for line in lines):
        return "\t"
    # A comma in a note, or a decimal comma, does not part the columns of a file that spaces do.
    if 2 * len(whole) <= len(body) and spaced_width(lines) and _is_spaced(lines, best):
        return " "
    if not data_cells(best):
        return None if whole else max(_SEPARATORS, key="".join(lines).count)
    texts = [line for line in sample if kind_of(line) == "text"]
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


def _is_spaced(lines: list[str], other: str) -> bool:
    """Whether spaces leave more lines of nothing but dates and numbers than `other` does."""

    def merit(separator: str) -> tuple[bool, int]:
        rows = [row for line in lines if len(row := _split(line, separator)[:MAX_COLUMNS]) > 1]
        kinds = [[kind_of(cell) for cell in row] for row in rows]
        with_data = [row for row in kinds if "number" in row or "date" in row]
        return 2 * len(with_data) > len(lines), sum("text" not in row for row in with_data)

    spaces, others = merit(" "), merit(other)
    if not others[0]:
        return spaces[0] or spaces[1] > len(lines) / 10
    is_decimal_comma = other == "," and not any(re.search(r"(?<!\d),|,(?!\d)", s) for s in lines)
    return is_decimal_comma and spaces > others


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _has_even_rows(lines: list[str], separator: str) -> bool:
    return len({len(_split(line, separator)) for line in lines}) == 1


def split_simple(block: str, separator: str) -> list[list[str]] | None:
    """The columns of whole lines, split without the `csv` module, which is several times slower.

    None unless all lines have equally many cells, and no quotes do more than wrap a plain cell.
    """
    if separator not in _SEPARATORS or not block.endswith("\n"):
        return None
    marks = block.encode().translate(None, _ALL_BUT_MARKS[separator]).decode()
    if '"' in marks:
        openings = block.count(f'{separator}"') + block.count('\n"') + block.startswith('"')
        if 2 * openings != marks.count('"'):
            return None
        marks, block = marks.replace('""', ""), block.replace('"', "")
    width = marks.index("\n") + 1
    if width > MAX_COLUMNS or marks != (separator * (width - 1) + "\n") * (len(marks) // width):
        return None
    cells = block[:-1].replace("\n", separator).split(separator)
    return [cells[column::width] for column in range(width)]


def _split_quoted(
    block: str, rest: Iterator[str], first: int, separator: str
) -> tuple[list[Row], Integers]:
    """Any rows, the line that each begins on, and the next. A quote may run on into `rest`."""
    own = io.StringIO(block).readlines()
    # A quote in a comment opens nothing.
    closed = (s.replace('"', "'") if s[:1] == "#" and s.count('"') % 2 else s for s in own)
    reader = csv.reader(chain(closed, rest), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for row in reader:
            rows.append(row)
            if reader.line_num >= len(own):
                break
    except csv.Error:
        raise InputError(
            f"Line {first + len(rows)} has a cell of more than {csv.field_size_limit():,} "
            "characters. Look for a quote that is never closed."
        ) from None
    if reader.line_num == len(rows):
        return rows, np.arange(first, first + len(rows) + 1)
    return rows, _first_lines(rows, first, separator)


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
    return np.array([*starts, line])
