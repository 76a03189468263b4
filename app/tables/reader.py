"""The one table reader: a file's bytes in, a series or a panel of yields out."""

from collections.abc import Callable

import numpy as np

from app.tables.formats.detect import load_table
from app.tables.layout.choice import choose_time, choose_value
from app.tables.layout.long_format import widen
from app.tables.layout.names import find_columns
from app.tables.layout.rows import arrange
from app.tables.model import Panel, ReadOptions, Series
from app.tables.table import Column, Table
from app.tables.times import Times
from app.tables.values.dates import Mask
from app.tables.values.maturities import choose_tenors
from app.tables.values.numbers import read_numbers
from app.tables.values.time_column import read_times
from app.tables.zones import find_zone
from breakline.arrays import Floats, Integers
from breakline.errors import InputError

Progress = Callable[[float], None] | None
_DEFAULTS = ReadOptions()


def read_series(data: bytes, options: ReadOptions = _DEFAULTS, progress: Progress = None) -> Series:
    """y and its regressors. Rows that lack any of them, or their time, are skipped and counted."""
    return series_of(*open_table(data, options, progress), options)


def read_panel(data: bytes, options: ReadOptions = _DEFAULTS, progress: Progress = None) -> Panel:
    """Yield curves. Rows without any yield, or without their time, are skipped and counted."""
    return panel_of(*open_table(data, options, progress), options)


def open_table(
    data: bytes, options: ReadOptions, progress: Progress = None
) -> tuple[Table, Column | None]:
    """A file's table, with one column a series, and its time column."""
    if options.timezone:
        find_zone(options.timezone)
    table = load_table(data, options, progress)
    time = choose_time(table, options)
    return (table, None) if time is None else widen(table, time)


def series_of(table: Table, time: Column | None, options: ReadOptions) -> Series:
    """`read_series` for a table that is open."""
    regressors = find_columns(table, options.x)
    response = choose_value(table, options, [time, *regressors.values()])
    if response in regressors.values():
        raise InputError(f"{response.name} cannot be both `y` and one of `x`.")
    columns = [response, *regressors.values()]
    values = [read_numbers(table, column, options.decimal) for column in columns]
    usable = ~np.logical_or.reduce([np.isnan(column) for column in values])
    times, rows = _arranged(table, time, values, usable, options)
    _record_choice(table, time, columns[:1], columns[1:])
    return Series(
        y=values[0][rows],
        x={name: column[rows] for name, column in zip(regressors, values[1:], strict=True)},
        times=times,
        lines=table.lines[rows],
        report=table.report,
    )


def panel_of(table: Table, time: Column | None, options: ReadOptions) -> Panel:
    """`read_panel` for a table that is open."""
    tenors = choose_tenors(table, time, options)
    values = [read_numbers(table, tenor.column, options.decimal) for tenor in tenors]
    yields = np.column_stack(values)
    usable = np.logical_or.reduce(~np.isnan(yields), axis=1)
    times, rows = _arranged(table, time, values, usable, options)
    _record_choice(table, time, [tenor.column for tenor in tenors], [])
    return Panel(
        maturities=np.array([tenor.months for tenor in tenors]),
        yields=yields[rows],
        times=times,
        lines=table.lines[rows],
        report=table.report,
    )


def _arranged(
    table: Table, time: Column | None, values: list[Floats], usable: Mask, options: ReadOptions
) -> tuple[Times | None, Integers]:
    if time is None:
        return None, arrange(table, None, values, usable, options.on_late)
    times, has_time = read_times(table, time, options)
    rows = arrange(table, times, values, usable & has_time, options.on_late)
    return times.take(rows), rows


def _record_choice(
    table: Table, time: Column | None, values: list[Column], regressors: list[Column]
) -> None:
    report = table.report
    report.time = time.name if time else None
    report.values = tuple(column.name for column in values)
    report.regressors = tuple(column.name for column in regressors)
    used = {time, *values, *regressors}
    report.ignored = tuple(column.name for column in table.columns if column not in used)
