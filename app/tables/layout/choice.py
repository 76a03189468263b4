"""Chooses the time column and the value column where there is one sensible choice."""

import re

import numpy as np

from app.tables.layout.names import (
    TIME_NAMES,
    VALUE_NAMES,
    choice_among,
    find_column,
    is_row_number_name,
    is_time_name,
    matching,
    plain_name,
)
from app.tables.model import NO_TIME, ReadOptions
from app.tables.table import Column, Table, listed
from app.tables.values.cells import shape_of
from app.tables.values.date_spellings import is_clock
from app.tables.values.number_spellings import is_missing
from app.tables.values.numbers import read_numbers
from app.tables.values.time_column import read_times
from breakline.arrays import Floats
from breakline.errors import InputError

_CALENDAR_PARTS = ("year", "quarter", "month", "day")
_UNIX_SECONDS_OF_1990 = 6.3e8
_TIME_WORDS = frozenset({"at", "time", "timestamp", "date", "epoch", "ts", "unix"})
_DATE_START = re.compile(r"\s*(0000-00-00|00?[-/.]00?[-/.]0000)")


def choose_time(table: Table, options: ReadOptions) -> Column | None:
    """The column of times, if any. Times spread over several columns are joined into one."""
    if options.time is not None:
        if options.time.lower() == NO_TIME and not matching(table, options.time):
            return None
        return find_column(table, options.time, "time")
    taken = {found for name in options.value_names for found in matching(table, name)}
    free = [column for column in table.columns if column not in taken or table.is_keyed]
    if dated := [column for column in free if column.kind == "date"]:
        return _with_clock(table, _one_of_the_dates(table, dated, options))
    if len(table.columns) == 1:
        return None
    if joined := _joined_calendar(table, free):
        return joined
    named = sorted((column for column in free if is_time_name(column.name)), key=_name_rank)
    # Unreadable dates are refused later: ignoring them could leave the rows newest first.
    for column in named:
        is_unreadable = column.kind == "text" and "0" in shape_of(column.chunks[0])
        if is_unreadable or (column.kind == "number" and _could_be_times(table, column)):
            return column
    for column in free:
        if _resembles_times(table, column):
            return column
    first = table.columns[0]
    has_others = any(column.kind == "number" for column in table.columns[1:])
    if first in free and has_others and _is_unnamed_axis(table, first):
        return first
    return None


def value_candidates(table: Table, used: list[Column | None]) -> list[Column]:
    """The columns of numbers that are not in use and do not just count the rows."""
    free = [column for column in table.columns if column not in used]
    numeric = [column for column in free if column.kind == "number"]
    return [column for column in numeric if not _is_row_number(table, column)] or numeric


def named_value(columns: list[Column]) -> Column | None:
    """The column whose name, such as y or OBS_VALUE, says that it holds the values."""
    for name in VALUE_NAMES:
        if found := [column for column in columns if plain_name(column.name) == name]:
            return found[0] if len(found) == 1 else None
    return None


def choose_value(table: Table, options: ReadOptions, used: list[Column | None]) -> Column:
    """The column of y, given the columns that are the time and the regressors."""
    if options.y is not None:
        return find_column(table, options.y, "y")
    free = [column for column in table.columns if column not in used]
    if named := named_value(free):
        return named
    candidates = value_candidates(table, used)
    if len(candidates) > 1:
        raise choice_among("Several columns hold numbers.", "y", candidates)
    if candidates or len(free) == 1:
        return (candidates or free)[0]
    names = listed(column.name for column in table.columns)
    raise InputError(f"No column of values holds numbers. The columns are {names}.")


def _one_of_the_dates(table: Table, dated: list[Column], options: ReadOptions) -> Column:
    if len(dated) > 1:
        dated = [column for column in dated if len(set(column.cells())) > 1] or dated
        dated = [column for column in dated if is_time_name(column.name)] or dated
    best = min(dated, key=_name_rank)
    if len(dated) > 1:
        # Two spellings of the same dates, as the ECB gives, put the rows in the same order.
        orders = {
            np.argsort(read_times(table, column, options)[0].micros, kind="stable").tobytes()
            for column in dated
        }
        if len(orders) > 1:
            raise choice_among("Several columns hold dates.", "time", dated)
    return best


def _name_rank(column: Column) -> int:
    name = plain_name(column.name)
    return TIME_NAMES.index(name) if name in TIME_NAMES else len(TIME_NAMES)


def _with_clock(table: Table, dates: Column) -> Column:
    """The dates joined with their times of day, where those have a column of their own."""
    if ":" in dates.chunks[0]:
        return dates
    for column in table.columns:
        if is_time_name(column.name) and is_clock(shape_of(column.chunks[0].partition("\n")[0])):
            return _join(table, [dates, column], "{} {}")
    return dates


def _joined_calendar(table: Table, free: list[Column]) -> Column | None:
    by_name = {plain_name(column.name): column for column in free}
    year, quarter, month, day = (by_name.get(name) for name in _CALENDAR_PARTS)
    if year and month:
        return _join(table, [year, month, day], "{}-{}-{}") if day else _join(table, [year, month])
    return _join(table, [year, quarter], "{}-Q{}") if year and quarter else None


def _join(table: Table, parts: list[Column], template: str = "{}-{}") -> Column:
    rows = zip(*(part.cells() for part in parts), strict=True)
    cells = [
        "" if any(map(is_missing, row)) else template.format(*(c.strip(" Qq") for c in row))
        for row in rows
    ]
    joined = Column.of(" + ".join(part.name for part in parts), cells)
    table.columns = [joined, *(column for column in table.columns if column not in parts)]
    return joined


def _numbers(table: Table, column: Column) -> Floats:
    values = read_numbers(table, column)
    return values[~np.isnan(values)]


def _could_be_times(table: Table, column: Column) -> bool:
    """False for a column such as a response time, which only has the name."""
    if plain_name(column.name) not in ("time", "t", "period", "day", "week", "month", "quarter"):
        return True
    values = _numbers(table, column)
    steps = np.diff(values)
    is_ordered = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    are_years = bool(((values % 1 == 0) & (values > 1600) & (values < 2200)).all())
    return bool(is_ordered or are_years or values.min() > _UNIX_SECONDS_OF_1990)


def _resembles_times(table: Table, column: Column) -> bool:
    """For dates in a spelling that is not known, and Unix times under a name such as created_at."""
    if column.kind == "text":
        return _DATE_START.match(shape_of(column.chunks[0][:20])) is not None
    if column.kind != "number" or _TIME_WORDS.isdisjoint(plain_name(column.name).split()):
        return False
    values = _numbers(table, column)
    return bool(values.min() > _UNIX_SECONDS_OF_1990 and values.max() < 2 * values.min())


def _is_unnamed_axis(table: Table, column: Column) -> bool:
    """Whether a column without a telling name holds evenly spaced years or rising Unix times."""
    if column.kind != "number" or (column.is_named and not is_row_number_name(column.name)):
        return False
    values = _numbers(table, column)
    steps = np.diff(values)
    are_years = values.min() >= 1000 and values.max() < 2200 and set(steps) in ({1}, {-1})
    return bool(are_years or (values.min() > _UNIX_SECONDS_OF_1990 and (steps > 0).all()))


def _is_row_number(table: Table, column: Column) -> bool:
    if column.is_named and not is_row_number_name(column.name):
        return False
    steps = np.diff(_numbers(table, column))
    return bool((steps % 1 == 0).all() and ((steps > 0).all() or (steps == -1).all()))
