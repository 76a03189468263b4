"""Joins a time that is spread over several columns, such as year, month and day, into one."""

import re
from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from app.tables.layout.names import is_time_name, is_year_name, plain_name
from app.tables.table import Column, Table
from app.tables.values.cells import shape_of
from app.tables.values.date_spellings import is_clock, month_number
from app.tables.values.number_spellings import is_missing
from breakline.arrays import Integers

# The first name is beyond doubt. A short one may be a value: mm of rain, or a heart rate.
_PARTS = {
    "month": (1, 12, ("month", "mo", "mon", "mm", "mn", "monat", "mois", "mes")),
    "quarter": (1, 4, ("quarter", "qtr", "quartal")),
    "week": (1, 53, ("week", "wk", "woche", "kw")),
    "day": (1, 31, ("day", "dy", "dd", "da", "tag", "jour", "dia", "día")),
    "day of year": (
        1,
        366,
        ("doy", "day of year", "dayofyear", "yday", "julian day", "jday", "day"),
    ),
    "hour": (0, 24, ("hour", "hr", "hh", "stunde", "heure", "hora")),
    "minute": (0, 59, ("minute", "min", "mm", "mi", "mn")),
}
_CERTAIN = ("month", "quarter", "day")
_PERIOD_CODE = re.compile(r"\s*[MQ]00?\s*")
_REPEATED_NAME = re.compile(r" column \d+$")


def join_calendar(table: Table, free: list[Column]) -> Column | None:
    """The times, where the year has a column and the month, quarter, week or day another."""
    year = next((column for column in free if is_year_name(column.name)), None)
    if year is None:
        return _join_unnamed(table, free)
    if month := _part("month", free, [year]):
        if day := _part("day", free, [year, month]):
            return with_clock(table, _join(table, [year, month, day], "{}-{}-{}".format), free)
        if not _part("day of year", free, [year, month]):
            return _join(table, [year, month], "{}-{}".format)
    if day := _part("day of year", free, [year]):
        return with_clock(table, _join(table, [year, day], _ordinal_date), free)
    if quarter := _part("quarter", free, [year]):
        return _join(table, [year, quarter], "{}-Q{}".format)
    if week := _part("week", free, [year]):
        return _join(table, [year, week], "{}-W{:0>2}".format)
    for column in free:
        if plain_name(column.name) == "period" and _PERIOD_CODE.fullmatch(column.shapes[0][0]):
            return _join(table, [year, column], _coded_period)
    return None


def with_clock(table: Table, dates: Column, free: list[Column]) -> Column:
    """The dates joined with their times of day, where those have columns of their own."""
    if ":" in dates.chunks[0]:
        return dates
    for column in table.columns:
        is_clock_name = is_time_name(column.name) or plain_name(column.name) in _PARTS["hour"][2]
        first = shape_of(column.chunks[0].partition("\n")[0])
        if (is_clock_name or not column.is_named) and is_clock(first):
            return _join(table, [dates, column], "{} {}".format)
    free = [column for column in free if column in table.columns]
    if hour := _part("hour", free, [dates]):
        if minute := _part("minute", free, [dates, hour], is_needed=False):
            return _join(table, [dates, hour, minute], "{} {}:{:0>2}".format)
        return _join(table, [dates, hour], "{} {}:00".format)
    return dates


def _part(
    part: str, free: list[Column], coarser: list[Column], *, is_needed: bool = True
) -> Column | None:
    """The column of this part of the time. If in doubt, the `coarser` parts must repeat."""
    low, high, names = _PARTS[part]
    for column in free:
        name = _REPEATED_NAME.sub("", plain_name(column.name))
        if column in coarser or name not in names:
            continue
        if name == part and part in _CERTAIN:
            return column
        cells = {_digits(cell) for cell in set(column.cells()) if not is_missing(cell)}
        are_names = part == "month" and all(map(month_number, cells))
        fits = are_names or all(_is_whole(cell) and low <= int(cell) <= high for cell in cells)
        # Beside an hour, min may be a minimum, unless it never changes.
        if cells and fits and (_repeat(coarser) or (not is_needed and len(cells) == 1)):
            return column
    return None


def _digits(cell: str) -> str:
    """pandas writes the whole numbers of a column with gaps as 12.0."""
    return cell.strip().removesuffix(".0")


def _is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) <= 4


def _repeat(columns: list[Column]) -> bool:
    rows = list(zip(*(column.cells() for column in columns), strict=True))
    return len(set(rows)) <= 0.75 * len(rows)


def _join_unnamed(table: Table, free: list[Column]) -> Column | None:
    """The same for the first columns of a table without names, told from how they count."""
    parts: list[Integers] = []
    for column in table.columns[: min(4, len(table.columns) - 1)]:
        is_digits = not column.is_named and set(column.chunks[0]) <= set("0123456789. \n")
        cells = list(map(_digits, column.cells())) if is_digits and column in free else [""]
        if not all(map(_is_whole, set(cells))):
            break
        parts.append(np.array(cells, dtype=np.int64))
    if len(parts) < 2 or parts[0].min() < 1600 or parts[0].max() > 2200 or parts[1].min() < 1:
        return None
    # The time ends with the first column that makes every row differ from the one before.
    position = np.zeros(len(parts[0]), np.int64)
    for count, part in enumerate(parts, start=1):
        position = 1000 * position + part
        if abs(np.sign(np.diff(position)).sum()) == len(position) - 1:
            return _join_counted(table, table.columns[:count], parts[:count])
    return None


def _join_counted(table: Table, columns: list[Column], parts: list[Integers]) -> Column | None:
    highest = [int(part.max()) for part in parts[1:]]
    write: Callable[..., str]
    match highest:
        case [4] if len(set(parts[0].tolist())) > 1:
            meaning, write = "year and quarter", "{}-Q{}".format
        case [month] if month <= 12:
            meaning, write = "year and month", "{}-{}".format
        case [day] if 53 < day <= 366:
            meaning, write = "year and day of the year", _ordinal_date
        case [month, day] if month <= 12 and day <= 31:
            meaning, write = "year, month and day", "{}-{}-{}".format
        case [month, day, hour] if month <= 12 and day <= 31 and hour <= 24:
            meaning, write = "year, month, day and hour", "{}-{}-{} {}:00".format
        case _:
            return None
    table.report.note(f"Read the first {len(columns)} columns as {meaning}.")
    return _join(table, columns, write)


def _ordinal_date(year: str, day: str) -> str:
    """The date, or text that will be refused as none."""
    if _is_whole(year) and _is_whole(day) and 1 < int(year) < 9999:
        found = date(int(year), 1, 1) + timedelta(int(day) - 1)
        if found.year == int(year):
            return found.isoformat()
    return f"day {day} of {year}"


def _coded_period(year: str, code: str) -> str:
    """The codes of the U.S. Bureau of Labor Statistics, where M13 and Q05 are the whole year."""
    if code in ("M13", "05"):
        return year
    return year + code if code.startswith("M") else f"{year}Q{code.lstrip('0')}"


def _join(table: Table, parts: list[Column], write: Callable[..., str]) -> Column:
    rows = zip(*(part.cells() for part in parts), strict=True)
    cells = [
        "" if any(map(is_missing, row)) else write(*(_digits(cell).strip("Qq") for cell in row))
        for row in rows
    ]
    joined = Column.of(" + ".join(part.name for part in parts), cells)
    table.columns = [joined, *(column for column in table.columns if column not in parts)]
    return joined
