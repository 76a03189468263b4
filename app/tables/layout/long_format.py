"""Turns a long table, with one row for each time and series, into one column a series."""

from collections import Counter

import numpy as np

from app.tables.layout.choice import named_value, value_candidates
from app.tables.layout.names import is_id_name, matching, plain_name
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.model import ReadOptions
from app.tables.table import Column, Table
from breakline.errors import InputError

_SERIES_KEYS = (
    *("key", "series", "series id", "ticker", "symbol", "stream", "metric", "variable"),
    *("series name", "metric name", "entity id", "statistic id"),
)
_MATURITY_KEYS = frozenset({"maturity", "tenor", "term"})
_MOST_KEYS = 30

#: Each key column's cells.
_Keys = dict[Column, list[str]]


def widen(table: Table, time: Column | None, options: ReadOptions) -> tuple[Table, Column | None]:
    """The table with a column for each series, and its time column; as given if it is not long."""
    free = [column for column in table.columns if column is not time]
    possible = [column for column in free if _could_be_key(column, free)]
    if time is None and table.series_key:
        raise InputError("The file holds several series, and no times to tell their rows by.")
    if time is None or not possible or table.is_keyed:
        return table, time
    if not table.series_key and all(column.is_constant for column in possible):
        return table, time
    times = time.cells()
    possible.sort(key=lambda column: plain_name(column.name) not in _SERIES_KEYS)
    possible.sort(key=lambda column: column.has_units and column.kind == "number")
    keys = _find_keys(table, times, possible[:_MOST_KEYS])
    values = _value_columns(table, [time, *keys]) if keys else []
    if not values:
        return table, time
    parts = (_with_unit(key, cells) for key, cells in keys.items())
    labels = [" ".join(filter(None, row)) or "(blank)" for row in zip(*parts, strict=True)]
    if _rows_are_meant(table, times, labels, list(keys), values, options):
        return table, time
    wide = _pivot(table, time.name, times, labels, values)
    names = " and ".join(key.name for key in keys)
    table.report.note(f"Made a column of each {names} in this long table.")
    return wide, wide.columns[0]


def _could_be_key(column: Column, free: list[Column]) -> bool:
    if column.kind == "number" and column.has_units:
        # Beside plain numbers, 3M and 6M may be maturities.
        return any(other.kind == "number" and not other.has_units for other in free)
    name = plain_name(column.name)
    is_maturity = not _MATURITY_KEYS.isdisjoint(name.split())
    return column.kind == "text" or is_maturity or name in _SERIES_KEYS or is_id_name(name)


def _find_keys(table: Table, times: list[str], possible: list[Column]) -> _Keys:
    """The fewest columns that say which series a row belongs to."""
    if table.series_key:
        return {table.series_key: table.series_key.cells()}
    rows, distinct_times = len(times), len(set(times))
    times_repeat = distinct_times <= 0.75 * rows
    # InfluxDB's series may each have times of their own, and every tag is part of their name.
    are_tags = {"_value", "_time"} <= {column.name for column in table.columns}
    groupings: _Keys = {}
    keys: _Keys = {}
    for column in possible:
        is_certain = are_tags or plain_name(column.name) in _SERIES_KEYS
        if column.name == "_value" or not (times_repeat or is_certain):
            continue
        labels = [label.strip() for label in column.cells()]
        count = len(set(labels))
        pairs = len(set(zip(times, labels, strict=True)))
        # A series has several times. What comes at one time only, as a commit does, is none.
        recurs = 2 * count <= pairs or (times_repeat and (is_certain or distinct_times <= 2))
        if count > 1 and recurs:
            if pairs == rows and not are_tags:
                return {column: labels}
            groupings[column] = labels
            if is_certain and (are_tags or not keys):
                keys[column] = labels

    def told_apart(*more: Column) -> int:
        return len(set(zip(times, *(groupings[key] for key in (*keys, *more)), strict=True)))

    while (rest := [c for c in groupings if c not in keys]) and (so_far := told_apart()) < rows:
        best = max(rest, key=told_apart)
        # A column that parts only a few rows is a flag on corrections, and names no series.
        if told_apart(best) < min(1.2 * so_far, rows):
            break
        keys[best] = groupings[best]
    return keys


def _value_columns(table: Table, used: list[Column | None]) -> list[Column]:
    if named := named_value(table.columns):
        return [named]
    # Home Assistant's states are words for some entities and numbers for others.
    states = [column for column in table.columns if column.name == "state" and column not in used]
    return value_candidates(table, used) or states


def _rows_are_meant(
    table: Table,
    times: list[str],
    labels: list[str],
    keys: list[Column],
    values: list[Column],
    options: ReadOptions,
) -> bool:
    """Whether to leave the table long, since the rows of each time are to be made one anyway."""
    names_a_series = any(not matching(table, name) for name in options.value_names)
    if names_a_series or any(plain_name(key.name) in _SERIES_KEYS for key in keys):
        return False
    if options.aggregate and options.y:
        table.report.note(f"Combined the rows of every {' and '.join(key.name for key in keys)}.")
        return True
    is_plain_key = len(keys) == 1 and len(set(zip(times, labels, strict=True))) == len(times)
    if is_plain_key and not (keys[0].kind == "number" and is_id_name(keys[0].name)):
        return False
    distinct = set(zip(times, *(column.cells() for column in values), strict=True))
    return options.on_late != "error" or len(distinct) == len(set(times))


def _with_unit(key: Column, labels: list[str]) -> list[str]:
    """Under a header such as maturity_months, 3 is 3 months."""
    units = {"months", "years"}.intersection(plain_name(key.name).split())
    if key.kind != "number" or len(units) != 1:
        return labels
    unit = units.pop()
    return [f"{label} {unit}" for label in labels]


def _pivot(
    table: Table, time_name: str, times: list[str], labels: list[str], values: list[Column]
) -> Table:
    """A time that one series has several times gets as many rows."""
    seen: Counter[tuple[str, str]] = Counter()
    row_of: dict[tuple[str, int], int] = {}
    rows = []
    for pair in zip(times, labels, strict=True):
        seen[pair] = repeat = seen.get(pair, 0) + 1
        rows.append(row_of.setdefault((pair[0], repeat), len(row_of)))
    series = dict.fromkeys(labels)
    check_shape(len(row_of), len(series) * len(values), MAX_SHEET_CELLS)
    columns = [Column.of(time_name, [time for time, _ in row_of])]
    for value in values:
        cells = {label: [""] * len(row_of) for label in series}
        lines = {label: np.zeros(len(row_of), np.int64) for label in series}
        for row, label, cell, line in zip(rows, labels, value.cells(), table.lines, strict=True):
            cells[label][row], lines[label][row] = cell, line
        for label in series:
            column = Column.of(label if len(values) == 1 else f"{label} {value.name}", cells[label])
            column.lines = lines[label]
            columns.append(column)
    first_rows = np.unique(rows, return_index=True)[1]
    return Table(columns, table.lines[first_rows], table.report, is_keyed=True)
