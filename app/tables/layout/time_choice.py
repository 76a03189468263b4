"""Chooses the time column where there is one sensible choice."""

import re
from dataclasses import replace

import numpy as np

from app.tables.layout.calendar_parts import join_calendar, with_clock
from app.tables.layout.names import (
    TIME_NAMES,
    choice_among,
    find_column,
    is_row_number_name,
    is_time_name,
    is_year_name,
    matching,
    plain_name,
)
from app.tables.model import NO_TIME, ReadOptions
from app.tables.table import Column, Table
from app.tables.values.cells import shape_of
from app.tables.values.numbers import read_numbers
from app.tables.values.time_column import packed_pattern, read_times
from breakline.arrays import Floats

UNIX_SECONDS_OF_1990 = 6.3e8
_TIME_WORDS = frozenset({"at", "time", "timestamp", "timestamps", "date", "epoch", "ts", "unix"})
_PACKED_NAMES = frozenset({"yyyymm", "yyyymmdd", "yearmonth", "ym", "ymd", "date", "month"})
_NUMBERED_DATE_START = re.compile(r"\s*[12]\d{3}[\d.]\d")
_DATE_START = re.compile(r"\s*(0000-00-00|00?[-/.]00?[-/.]0000)")


def choose_time(table: Table, options: ReadOptions) -> Column | None:
    """The column of times, if any. Times spread over several columns are joined into one."""
    if options.time is not None:
        if not matching(table, options.time):
            if options.time.lower() == NO_TIME:
                return None
            if " + " in options.time:
                # The name that the report gave to joined columns.
                choose_time(table, replace(options, time=None))
        return find_column(table, options.time, "time")
    taken = {found for name in options.value_names for found in matching(table, name)}
    free = [column for column in table.columns if column not in taken or table.is_keyed]
    if dated := [column for column in free if column.kind == "date"]:
        best = _one_of_the_dates(table, dated, options)
        # A date that never changes is that of the download, if the rows have times of their own.
        if len(table.lines) > 1 and best.is_constant and (joined := join_calendar(table, free)):
            return joined
        return with_clock(table, best, free)
    if len(table.columns) == 1:
        return None
    if joined := join_calendar(table, free):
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
    unnamed = (c for c in free if not c.is_named and c.kind == "number" and len(table.columns) > 2)
    return next((column for column in unnamed if _are_dates(table, column)), None)


def filled_numbers(table: Table, column: Column) -> Floats:
    """The numbers of a column that may never be used, and so must not add to the report."""
    values = read_numbers(replace(table, report=replace(table.report, notes=[])), column)
    return values[~np.isnan(values)]


def are_decimal_years(values: Floats) -> bool:
    """Whether numbers such as 2001.0417, 2001.1250 move through the years at an even pace."""
    steps = np.diff(values)
    if len(steps) < 2 or values.min() < 1600 or values.max() > 2200 or not (values % 1).any():
        return False
    usual = np.median(steps)
    is_even = np.mean(np.abs(steps - usual) <= 0.2 * abs(usual)) > 0.8
    return bool(0 < abs(usual) <= 1 and is_even and (steps * usual > 0).all())


def _one_of_the_dates(table: Table, dated: list[Column], options: ReadOptions) -> Column:
    if len(dated) > 1:
        dated = [column for column in dated if not column.is_constant] or dated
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


def _could_be_times(table: Table, column: Column) -> bool:
    """False for a column such as a response time, which only has the name."""
    if plain_name(column.name) not in ("time", "t", "period", "day", "week", "month", "quarter"):
        return True
    if column.has_units:
        return False
    values = filled_numbers(table, column)
    steps = np.diff(values)
    if len(steps) > 1 and not steps.any():
        return False
    is_ordered = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    are_years = bool(((values % 1 == 0) & (values > 1600) & (values < 2200)).all())
    return bool(is_ordered or are_years or values.min() > UNIX_SECONDS_OF_1990)


def _resembles_times(table: Table, column: Column) -> bool:
    """For dates in a spelling that is not known, and numbers under a name such as created_at."""
    if column.kind == "text":
        return _DATE_START.match(shape_of(column.chunks[0][:20])) is not None
    words = set(plain_name(column.name).split())
    if column.kind != "number" or words.isdisjoint({*_TIME_WORDS, *_PACKED_NAMES, "decimal"}):
        return False
    values = filled_numbers(table, column)
    if are_decimal_years(values) or (words & _PACKED_NAMES and packed_pattern(values)):
        return True
    is_unix = values.min() > UNIX_SECONDS_OF_1990 and values.max() < 2 * values.min()
    return bool(is_unix and words & _TIME_WORDS)


def _are_dates(table: Table, column: Column) -> bool:
    """Whether it counts up or down through numbers such as 200112, 200201 or 2001.96, 2002.04."""
    if not _NUMBERED_DATE_START.match(column.chunks[0]) and column is not table.columns[0]:
        return False
    values = filled_numbers(table, column)
    steps = np.diff(values)
    is_ordered = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
    return bool(is_ordered and (packed_pattern(values) or are_decimal_years(values)))


def _is_unnamed_axis(table: Table, column: Column) -> bool:
    """Whether a column without a telling name holds years, dates such as 200101 or Unix times."""
    is_telling = column.is_named and not is_row_number_name(column.name)
    if column.kind != "number" or (is_telling and not is_year_name(column.name)):
        return False
    values = filled_numbers(table, column)
    steps = np.diff(values)
    are_years = values.min() >= 1000 and values.max() < 2200 and set(steps) in ({1}, {-1})
    is_unix = values.min() > UNIX_SECONDS_OF_1990 and (steps > 0).all()
    return bool(
        are_years or is_unix or (plain_name(column.name) != "id" and _are_dates(table, column))
    )
