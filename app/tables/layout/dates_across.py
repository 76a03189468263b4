"""Tables whose dates run across the header, with a series in each row, as the World Bank's do."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.tables.layout.comments import is_comment
from app.tables.layout.header import Row
from app.tables.layout.names import plain_name
from app.tables.layout.second_table import another_table
from app.tables.limits import MAX_COLUMNS, MAX_SHEET_CELLS, check_count
from app.tables.model import ChoiceError, NoRowsError, ReadOptions, Report, line_word
from app.tables.table import Column, Table, listed
from app.tables.values.cells import is_datum, kind_of
from breakline.arrays import Integers
from breakline.errors import InputError

_FEWEST_PERIODS = 3
# Also "1990 [YR1990]", and X1990, Y1990 or F1990 from tools whose names must begin with a letter.
_YEAR = re.compile(r"(?:[XYF]|YR)?((?:1[6-9]|2[01])\d\d)(?: \[YR\d{4}\])?")
# Eurostat's letters for provisional, estimated and the like.
_FLAG = re.compile(r"(?<=[\d:]) +[a-z|@A-Z]{1,6} *$")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class DatedHeader:
    """The position of the header among the first rows, and its periods by column."""

    row: int
    periods: dict[int, str]


def find_dated_header(rows: Sequence[Row], wanted: set[str]) -> DatedHeader | None:
    """The row of periods that stands above all numbers, unless one of them is a `wanted` column."""
    for i, row in enumerate(rows[:-1]):
        if sum(map(is_datum, row)) >= _FEWEST_PERIODS or sum(map(_is_year, row)) >= _FEWEST_PERIODS:
            periods = _periods(row)
            if periods and wanted.isdisjoint(row[j].strip() for j in periods):
                return DatedHeader(i, periods) if _heads(rows, i, list(periods)) else None
            return None
    return None


def _is_year(cell: str) -> bool:
    return _YEAR.fullmatch(cell.strip()) is not None


def _periods(row: Row) -> dict[int, str]:
    """Empty unless the row holds only labels and distinct periods, and its years count evenly."""
    periods = {}
    for j, cell in enumerate(row):
        if year := _YEAR.fullmatch(cell.strip()):
            periods[j] = year[1]
        elif kind_of(cell) == "date":
            periods[j] = cell.strip()
        elif kind_of(cell) == "number":
            return {}
    years = [int(period) for period in periods.values() if period.isdigit()]
    steps = Counter(np.diff(years).tolist())
    is_even = not steps or (min(steps) * max(steps) > 0 and max(map(abs, steps)) <= 50)
    is_mixed = 0 < len(years) < len(periods) and len(periods) < len(years) + _FEWEST_PERIODS
    is_distinct = len(set(periods.values())) == len(periods)
    return periods if is_even and is_distinct and not is_mixed else {}


def _heads(rows: Sequence[Row], header: int, columns: list[int]) -> bool:
    """False for a first row of data that happens to count like years."""

    def cells(row: Row) -> list[str]:
        return [row[j] for j in columns if j < len(row)]

    above = [row for row in rows[:header] if "".join(row).strip() and not is_comment(row[0])]
    names = {cell for cell in (cells(above[-1]) if above else []) if kind_of(cell) == "text"}
    below = Counter(
        kind_of(_FLAG.sub("", cell)) for row in rows[header + 1 :] for cell in cells(row)
    )
    has_dates_down = any(kind_of(row[0]) == "date" for row in rows[header + 1 : header + 4] if row)
    has_labels = columns[0] > 0 or all(kind_of(cell) == "date" for cell in cells(rows[header]))
    is_header = 2 * len(names) <= len(columns) and has_labels and not has_dates_down
    return is_header and below["number"] > below["date"]


class SeriesInRows:
    """The rows under a header of dates."""

    def __init__(
        self, header: Row, periods: dict[int, str], report: Report, options: ReadOptions
    ) -> None:
        self.is_complete = False
        self._header, self._periods = header, periods
        self._report, self._options = report, options
        self._has_flags = any("\\time" in cell.lower() for cell in header)
        self._label_columns = [
            j
            for j, name in enumerate(header)
            if j < min(periods) or (name.strip() and j not in periods)
        ]
        self._labels: list[list[str]] = []
        self._series: list[Column] = []
        self._lines: list[int] = []

    def add_columns(self, columns: Sequence[Sequence[str]], lines: Integers) -> bool:
        return False

    def add_rows(self, rows: Sequence[Row], lines: Integers) -> None:
        word = line_word(self._report.format)
        for row, line in zip(rows, lines.tolist(), strict=True):
            if self._report.format == "csv" and "".join(row[len(self._header) :]).strip():
                raise InputError(f"{word} {line} has more cells than the header has dates.")
            row = [*row, *[""] * (len(self._header) - len(row))]
            cells = [row[j] for j in self._periods]
            if [cell.strip() for cell in cells] == [self._header[j].strip() for j in self._periods]:
                self._report.note(another_table(word, line))
                self.is_complete = True
                return
            if _DIGIT.search("".join(cells)):
                cells = [_FLAG.sub("", cell) for cell in cells] if self._has_flags else cells
                self._series.append(Column.of("", cells))
                self._labels.append([" ".join(row[j].split()) for j in self._label_columns])
                self._lines.append(line)
        check_count(len(self._series) * len(self._periods), MAX_SHEET_CELLS, "cells")

    def finish(self) -> Table:
        if not self._series:
            raise NoRowsError
        names = self._names()
        uses = Counter(names)
        for column, name, labels, line in zip(
            self._series, names, self._labels, self._lines, strict=True
        ):
            column.name = name if uses[name] == 1 and name else f"{name} (row {line})".strip()
            column.captions = tuple(labels)
            column.lines = np.broadcast_to(line, len(self._periods))
        self._report.note("The dates run across the columns, so each row is a series.")
        if self._has_flags:
            self._report.note("Left out the letters that flag values, such as p for provisional.")
        time = Column.of("time", list(self._periods.values()))
        lines = np.full(len(self._periods), self._report.header_line)
        return Table([time, *self._offered()], lines, self._report, is_keyed=True)

    def _names(self) -> list[str]:
        """The first label that tells all rows apart, else as many as it takes."""
        columns = list(zip(*self._labels, strict=True))
        worded = [cells for cells in columns if not all(map(is_datum, filter(None, cells)))]
        for cells in worded:
            if len(set(cells)) == len(cells) and all(cells):
                return list(cells)
        varied: list[tuple[str, ...]] = []
        told_apart = 1
        for cells in worded or columns:
            if (count := len(set(zip(*varied, cells, strict=True)))) > told_apart:
                varied, told_apart = [*varied, cells], count
        names = [" ".join(filter(None, parts)) for parts in zip(*varied, strict=True)]
        return names or [""] * len(self._series)

    def _offered(self) -> list[Column]:
        """The series; of more than a table may have, those whose labels hold a name asked for."""
        if len(self._series) < MAX_COLUMNS:
            return self._series
        wanted = [f" {plain_name(name)} " for name in (self._options.y, *self._options.x) if name]
        texts = (f" {plain_name(' '.join((c.name, *c.captions)))} " for c in self._series)
        pairs = zip(self._series, texts, strict=True)
        found = [column for column, text in pairs if any(name in text for name in wanted)]
        if 0 < len(found) < MAX_COLUMNS:
            return found
        names = [column.name for column in found or self._series]
        message = f"Each row is a series. Choose with `y`: {listed(names)}."
        raise ChoiceError(message, "y", names[:MAX_COLUMNS])
