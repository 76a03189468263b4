"""Columns that are set apart by spaces, as in the text files of NOAA and NASA."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from app.tables.layout.comments import is_comment, without_mark
from app.tables.layout.header import Row
from app.tables.values.cells import is_datum, kind_of, shape_of
from app.tables.values.units import split_suffix

_MARKS = ('"', "#", "%", "//")
_REMARK = re.compile(r"\*+|[A-Za-z]{4,}")
_WORD = re.compile(r"\S+")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_ALL_QUOTED = re.compile(r'("[^"]*" ?)+')
_RANGE_OF_YEARS = re.compile(r"\s*\d{4}\s+\d{4}\s*")


def spaced_width(lines: Sequence[str]) -> int | None:
    """How many cells the rows of data have, if spaces part them evenly; else None."""
    rows = [_words(line) for line in lines if not split_suffix(shape_of(line))]
    widths = Counter(len(row) for row in rows for word in row if is_datum(word))
    if not widths:
        return None
    width, count = widths.most_common(1)[0]
    return width if width > 1 and 2 * count > widths.total() else None


class SpacedRows:
    """Splits lines. Spaces cannot mark an empty cell, so uneven lines are placed by position."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._last_full = ""

    def split(self, lines: Sequence[str]) -> list[Row]:
        """A row for each line."""
        rows: list[Row] = list(map(str.split, lines))
        if set(map(len, rows)) == {self._width} and not any(
            map("".join(lines).__contains__, _MARKS)
        ):
            self._last_full = lines[-1]
            return rows
        rows = []
        for line in lines:
            if is_comment(line):
                words = [word.rstrip(",") for word in without_mark(line).split()]
                fits = len(words) == self._width and not any(map(is_datum, words))
                rows.append([f"# {words[0]}", *words[1:]] if fits else [line.strip()])
            elif len(words := _words(line)) == self._width:
                self._last_full = line
                rows.append(words)
            else:
                rows.append(self._uneven(line, words, lines))
        return rows

    def _uneven(self, line: str, words: list[str], block: Sequence[str]) -> Row:
        if len(phrases := _WIDE_GAP.split(line.strip())) == self._width:
            return phrases
        if len(words) == self._width - 1 and not self._last_full and _ALL_QUOTED.fullmatch(line):
            return ["", *words]  # R gives the column of row names no header.
        # NOAA's grids of months open with their first and last year.
        if not _is_data(words) or (not self._last_full and _RANGE_OF_YEARS.fullmatch(line)):
            return [line.strip()] if words else []
        if extra := words[self._width :]:
            # A star or "Provisional" may follow a row, but a unit belongs to its number.
            is_remark = all(map(_REMARK.fullmatch, extra)) and not split_suffix(f"0 {extra[0]}")
            return (
                words[: self._width]
                if is_remark and kind_of(words[self._width - 1]) != "text"
                else words
            )
        if not self._last_full:
            full = (each for each in block if len(_words(each)) == self._width)
            self._last_full = next((each for each in full if _is_data(_words(each))), "")
        columns = [match.span() for match in _WORD.finditer(self._last_full)]
        places = [
            [
                j
                for j, (start, end) in enumerate(columns)
                if start < word.end() and word.start() < end
            ]
            for word in _WORD.finditer(line)
        ]
        taken = [place[0] for place in places if len(place) == 1]
        if len(set(taken)) < len(words) or len(columns) != self._width:
            return words
        cells = dict(zip(taken, words, strict=True))
        return [cells.get(j, "") for j in range(max(taken) + 1)]


def _is_data(words: Sequence[str]) -> bool:
    """Whether it holds dates or numbers, and few enough words not to be a note."""
    return any(map(is_datum, words[:2])) and (
        2 * sum(kind_of(word) == "text" for word in words) <= len(words) + is_datum(words[-1])
    )


def _words(line: str) -> list[str]:
    if '"' in line and line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line.strip()], delimiter=" ", skipinitialspace=True))
    return line.split()
