"""Gathers rows into a table, leaving out what is not data and saying so."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.tables.layout.comments import is_comment
from app.tables.layout.dates_across import SeriesInRows, find_dated_header
from app.tables.layout.header import HEAD_ROWS, Layout, Row, find_layout
from app.tables.layout.names import is_year_name
from app.tables.layout.second_table import (
    another_table,
    end_of_first_table,
    start_of_new_comments,
    start_of_next_table,
    starts_over,
)
from app.tables.limits import check_shape
from app.tables.model import NoRowsError, ReadOptions, Report, line_word
from app.tables.table import Column, Table, join_cells
from app.tables.values.cells import is_datum, kind_of, shape_of, shapes_of
from app.tables.values.units import split_suffix
from breakline.arrays import Integers
from breakline.errors import InputError

_LONGEST_FOOTER = 200
_LONGEST_HEADING = 30
_TOTAL = re.compile(r"\s*((grand )?totals?|sum|summe|gesamt|average|mean):?\s*", re.IGNORECASE)
_PROSE = re.compile(r".*:.*|\S+ \S+ .+|```|\(\d+ rows?\)|\x1a")


class TableBuilder:
    """Takes a file's rows in batches. The first that is not empty must show the layout."""

    def __init__(self, report: Report, options: ReadOptions) -> None:
        self._report = report
        self._options = options
        self._body: _Body | SeriesInRows | None = None

    @property
    def is_complete(self) -> bool:
        """Whether another table has begun, so that further rows would be ignored."""
        return self._body is not None and self._body.is_complete

    def add_rows(self, rows: Sequence[Row], lines: Integers) -> None:
        """Adds rows of any kind, given the line on which each begins."""
        if self._body is None:
            first = next((i for i, row in enumerate(rows) if "".join(row).strip()), None)
            if first is None:
                return
            rows, lines = rows[first:], lines[first:]
            check_shape(0, max(map(len, rows)))
            self._body, start = self._begin(rows[:HEAD_ROWS], lines)
            rows, lines = rows[start:], lines[start:]
        if self._body.is_complete:
            return
        is_even = len(set(map(len, rows))) == 1
        if not (is_even and self.add_columns(list(zip(*rows, strict=True)), lines)):
            self._body.add_rows(rows, lines)

    def add_columns(self, columns: Sequence[Sequence[str]], lines: Integers) -> bool:
        """The fast path. Adds a batch if every row of it is plainly data, and says if it did."""
        return self._body is not None and self._body.add_columns(columns, lines)

    def finish(self) -> Table:
        """The table, without its footer."""
        if self._body is None:
            raise InputError("The file is empty. Check that the download or export finished.")
        return self._body.finish()

    def _begin(self, head: Sequence[Row], lines: Integers) -> tuple["_Body | SeriesInRows", int]:
        """What takes the rows of data, and the position of the first."""
        report, options = self._report, self._options
        if dated := find_dated_header(head, options.value_names):
            report.header_line = int(lines[dated.row])
            return SeriesInRows(head[dated.row], dated.periods, report, options), dated.row + 1
        wanted = options.value_names | ({options.time} if options.time else set())
        first_table = head[: end_of_first_table(head)]
        layout = find_layout(first_table, wanted, by_spaces=report.separator == " ")
        return _Body(layout, head, lines, report), layout.start


class _Body:
    """The rows under the header."""

    def __init__(
        self, layout: Layout, head: Sequence[Row], lines: Integers, report: Report
    ) -> None:
        self.is_complete = False
        self._layout = layout
        self._first = head[layout.start]
        self._above = [row for row in head[: layout.start] if "".join(row).strip()]
        self._report = report
        self._word = line_word(report.format)
        self._header = [] if layout.header is None else list(head[layout.header])
        # In delimited text, a cell beyond the header means that a value was split in two.
        self._width = len(layout.names)
        if self._header and report.format == "csv":
            self._width = max(len(self._header), layout.anchor + 1)
        self._chunks: list[list[str]] = [[] for _ in range(self._width)]
        self._lines: list[Integers] = []
        self._count = 0
        # Rows without a date or number in the anchor: data if more data follow, else a footer.
        self._held: list[tuple[Row, int]] = []
        self._odd: Counter[str] = Counter()
        self._first_odd: dict[str, int] = {}
        if layout.header is not None:
            report.header_line = int(lines[layout.header])
        for i in range(layout.start):
            if i != layout.header and "".join(head[i]).strip():
                self._remark("Left out {} of titles or notes above the data", int(lines[i]))

    def add_columns(self, columns: Sequence[Sequence[str]], lines: Integers) -> bool:
        if self._held or self.is_complete or len(columns) != self._width:
            return False
        chunks = list(map(join_cells, columns))
        anchors = set(shapes_of(chunks[self._layout.anchor]))
        if not (all(map(is_datum, anchors)) and self._is_data([cells[-1] for cells in columns])):
            return False
        self._store(chunks, lines)
        return True

    def add_rows(self, rows: Sequence[Row], lines: Integers) -> None:
        kept: list[tuple[Row, int]] = []
        for row, line in zip(rows, lines.tolist(), strict=True):
            if self._held and (start := self._next_table(row)) is not None:
                self._report.note(another_table(self._word, self._held[start][1]))
                del self._held[start:]
                self.is_complete = True
                break
            if self._is_data(row):
                if self._held:
                    kept += self._release(len(self._held))
                kept.append((self._fitted(row, line), line))
            else:
                self._held.append((row, line))
        kept += self._release(max(len(self._held) - _LONGEST_FOOTER, 0))
        self._store_numbered(kept)

    def finish(self) -> Table:
        self._store_numbered(self._release(self._footer_start()))
        for row, line in self._held:
            if "".join(row).strip():
                self._remark("Left out {} of totals or notes below the data", line)
        columns = self._columns()
        if not self._count or not columns:
            raise NoRowsError
        for remark, count in self._odd.items():
            unit = self._word.lower()
            place = f"{'from' if count > 1 else 'at'} {unit} {self._first_odd[remark]}"
            self._report.note(f"{remark.format(f'{count:,} {unit}' + 's' * (count > 1))}, {place}.")
        return Table(columns, np.concatenate(self._lines), self._report)

    def _is_data(self, row: Row) -> bool:
        anchor = self._layout.anchor
        if len(row) <= anchor:
            return False
        if not (is_datum(row[anchor]) or split_suffix(shape_of(row[anchor][:60]))):
            return False
        return self._layout.has_dates or not any(map(_TOTAL.fullmatch, row))

    def _next_table(self, row: Row) -> int | None:
        """Where among the held rows another table begins, if `row` is its first row of data."""
        if self._width == 1 or not any(map(is_datum, row)):
            return None
        if any(map(is_datum, self._held[-1][0])):
            return None
        between = [held for held, _ in self._held[-_LONGEST_HEADING:]]
        start = start_of_next_table(between, self._above)
        is_unlabelled = len(self._layout.data_columns) == self._width
        if start is None and is_unlabelled and starts_over(self._first, row, self._layout.anchor):
            start = start_of_new_comments(between, self._above)
        return None if start is None else start + len(self._held) - len(between)

    def _release(self, count: int) -> list[tuple[Row, int]]:
        """The first held rows, as data, less those that plainly are not."""
        released = []
        for row, line in self._held[:count]:
            if not "".join(row).strip() and self._width > 1:
                self._remark("Left out {} without any content", line)
            elif row and (row == self._header or (row in self._above and not is_comment(row[0]))):
                self._remark("Left out {} repeating the header", line)
            elif row and is_comment(row[0]):
                self._remark("Left out {} of comments", line)
            else:
                released.append((self._fitted(row, line), line))
        del self._held[:count]
        return released

    def _footer_start(self) -> int:
        """How many of the rows still held are damaged or incomplete data, and not a footer."""
        columns = self._layout.data_columns
        data_rows = 0
        for position, (row, _) in enumerate(self._held):
            kinds = {kind_of(row[j]) for j in columns if j < len(row)}
            if not "".join(row).strip() or any(map(_TOTAL.fullmatch, row)):
                break
            is_lone_value = len(columns) == 1 and not _PROSE.fullmatch(" ".join(row).strip())
            if is_lone_value or kinds & {"number", "missing"}:
                data_rows = position + 1
        return data_rows

    def _fitted(self, row: Row, line: int) -> Row:
        if len(row) < self._width:
            if row:
                self._remark("Took the absent cells as missing in {} shorter than the rest", line)
            return [*row, *[""] * (self._width - len(row))]
        if self._report.format == "csv" and "".join(row[self._width :]).strip():
            raise InputError(
                f"{self._word} {line} has {len(row)} cells, but the table has {self._width} "
                f"columns. Put quotes round values that contain {self._report.separator!r}, "
                "or name every column."
            )
        return row[: self._width]

    def _store_numbered(self, numbered: list[tuple[Row, int]]) -> None:
        if numbered:
            rows, lines = zip(*numbered, strict=True)
            self._store(list(map(join_cells, zip(*rows, strict=True))), np.array(lines))

    def _store(self, chunks: list[str], lines: Integers) -> None:
        self._count += len(lines)
        check_shape(self._count, self._width)
        for column, chunk in zip(self._chunks, chunks, strict=True):
            column.append(chunk)
        self._lines.append(lines)

    def _remark(self, remark: str, line: int) -> None:
        self._odd[remark] += 1
        self._first_odd.setdefault(remark, line)

    def _columns(self) -> list[Column]:
        names = self._layout.names
        uses = Counter(names)
        columns: list[Column] = []
        for number, (name, chunks) in enumerate(zip(names, self._chunks, strict=False), start=1):
            if not name and not any(chunk.strip() for chunk in chunks):
                continue
            if name and uses[name] > 1:
                first = names.index(name)
                # NASA's tables repeat the year at the end of each row.
                is_echo = is_year_name(name) and uses[name] == 2
                if is_echo and first < number - 1 and chunks == self._chunks[first]:
                    continue
                if not (is_echo and first == number - 1):
                    name = f"{name} (column {number})"
            column = Column(name or f"column {number}", chunks, is_named=bool(name))
            column.captions = self._captions(number - 1, name)
            columns.append(column)
        return columns

    def _captions(self, position: int, name: str) -> tuple[str, ...]:
        """What stands above a column, or beside its name in a legend, as in Canada's files."""
        rows = [row for row in self._above if len(row) > 1 and row != self._header]
        if legend := next((row for row in rows if name and row[0] == name), None):
            return tuple(cell.strip() for cell in legend[1:])
        return tuple(row[position].strip() if position < len(row) else "" for row in rows)
