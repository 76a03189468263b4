"""Chooses the value column where there is one sensible choice."""

import re

import numpy as np

from app.tables.layout.names import (
    VALUE_NAMES,
    choice_among,
    find_column,
    is_id_name,
    is_row_number_name,
    plain_name,
)
from app.tables.layout.time_choice import UNIX_SECONDS_OF_1990, are_decimal_years, filled_numbers
from app.tables.model import NoRowsError, ReadOptions
from app.tables.table import Column, Table, listed
from breakline.errors import InputError

_CALENDAR_NAMES = frozenset({"year", "yr", "quarter", "month", "week", "day", "doy", "weekday"})
_CALENDAR_NUMBER = re.compile(r"\s*([0-3]?\d?\d|(1[6-9]|2[01])\d\d|)\s*")
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_CLOCK_WORDS = frozenset({"timestamp", "epoch", "unix", "ts", "time", "key"})


def value_candidates(table: Table, used: list[Column | None]) -> list[Column]:
    """The columns of numbers that are not in use, and are no ids, dates or counts of the rows."""
    numeric = [column for column in table.columns if column not in used and column.kind == "number"]
    if table.is_keyed:
        return numeric
    numeric = [c for c in numeric if not _is_id(c) and not _tells_the_time(table, c)]
    if len(numeric) == 1 and not numeric[0].is_named:
        return numeric
    measured = [column for column in numeric if not _is_row_number(table, column)]
    # Rising whole numbers may still be the values, unless they do nothing but count.
    return measured or [c for c in numeric if not (c.is_named and _counts(table, c))]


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
    plain = [column for column in candidates if not column.has_units]
    if len(plain) == 1 < len(candidates) and not table.is_keyed:
        others = listed(column.name for column in candidates if column not in plain)
        table.report.note(f"Read the column of plain numbers. For {others}, name it with `y`.")
        return plain[0]
    if len(candidates) > 1:
        raise choice_among("Several columns hold numbers.", "y", candidates)
    if candidates or (len(free) == 1 and free[0].kind != "number"):
        return (candidates or free)[0]
    if empty := [column.name for column in free if column.kind == "missing"]:
        raise NoRowsError(f"every row lacks a value in {listed(empty)}")
    names = listed(column.name for column in table.columns)
    if any(column.kind == "number" for column in free):
        raise InputError(
            f"The only numbers look like ids, dates or row numbers. The columns are {names}; "
            "if one of them does hold the values, name it with `y`."
        )
    raise InputError(f"No column of values holds numbers. The columns are {names}.")


def _is_id(column: Column) -> bool:
    return is_id_name(column.name) and not _FRACTION.search(column.chunks[0])


def _counts(table: Table, column: Column) -> bool:
    steps = np.diff(filled_numbers(table, column))
    return len(steps) > 2 and bool((np.abs(steps) == 1).all())


def _tells_the_time(table: Table, column: Column) -> bool:
    name = plain_name(column.name)
    if name in _CALENDAR_NAMES and all(
        map(_CALENDAR_NUMBER.fullmatch, column.chunks[0].split("\n"))
    ):
        return True
    if len(table.columns) < 3:
        return False
    first = column.chunks[0][:20].lstrip()
    try:
        if first[:1] in "12" and first[4:5] in (".", ","):
            is_telling = not column.is_named or "dec" in name or "date" in name or "year" in name
            return is_telling and are_decimal_years(filled_numbers(table, column))
        is_clock = first[:10].isdigit() and not _CLOCK_WORDS.isdisjoint(name.split())
        return is_clock and filled_numbers(table, column).min() > UNIX_SECONDS_OF_1990
    except InputError:
        return False


def _is_row_number(table: Table, column: Column) -> bool:
    if column.is_named and not is_row_number_name(column.name):
        return False
    steps = np.diff(filled_numbers(table, column))
    return bool((steps % 1 == 0).all() and ((steps > 0).all() or (steps == -1).all()))
