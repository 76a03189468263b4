"""Turns a long table, with one row for each time and series, into one column a series."""

import numpy as np

from app.tables.layout.choice import named_value, value_candidates
from app.tables.layout.names import plain_name
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.table import Column, Table

_SERIES_KEYS = ("key", "series", "series id", "ticker", "symbol", "stream", "metric", "variable")
_MATURITY_KEYS = frozenset({"maturity", "tenor", "term"})


def widen(table: Table, time: Column) -> tuple[Table, Column]:
    """The table with a column for each series, and its time column; as given if it is not long."""
    keys = [column for column in table.columns if column is not time and _could_be_key(column)]
    if not keys:
        return table, time
    times = time.cells()
    rows = dict.fromkeys(times)
    times_repeat = len(rows) <= 0.75 * len(times)
    for key in sorted(keys, key=lambda column: plain_name(column.name) not in _SERIES_KEYS):
        if not times_repeat and plain_name(key.name) not in _SERIES_KEYS:
            continue
        labels = [label.strip() for label in key.cells()]
        is_grouping = 1 < len(set(labels)) <= (len(labels) if times_repeat else len(labels) / 2)
        if is_grouping and len(set(zip(times, labels, strict=True))) == len(times):
            named = named_value(table.columns)
            if values := [named] if named else value_candidates(table, [time, key]):
                wide = _pivot(table, time.name, times, _with_unit(key, labels), values)
                table.report.note(f"Made a column of each {key.name} in this long table.")
                return wide, wide.columns[0]
    return table, time


def _could_be_key(column: Column) -> bool:
    name = plain_name(column.name)
    is_maturity = not _MATURITY_KEYS.isdisjoint(name.split())
    return column.kind == "text" or is_maturity or name in _SERIES_KEYS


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
    row_of = {time: row for row, time in enumerate(dict.fromkeys(times))}
    series = dict.fromkeys(labels)
    check_shape(len(row_of), len(series) * len(values), MAX_SHEET_CELLS)
    rows = [row_of[time] for time in times]
    columns = [Column.of(time_name, list(row_of))]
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
