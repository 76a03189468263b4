"""The one table reader: a file's bytes in, a series or a panel of yields out."""

from collections.abc import Callable

import numpy as np

from app.tables.formats.detect import load_table
from app.tables.layout.choice import choose_value
from app.tables.layout.frequencies import one_frequency
from app.tables.layout.long_format import widen
from app.tables.layout.month_grid import unfold_months
from app.tables.layout.names import find_columns
from app.tables.layout.rows import arrange, one_row_a_time
from app.tables.layout.time_choice import choose_time
from app.tables.model import NoRowsError, Panel, ReadOptions, Series
from app.tables.table import Column, Mask, Table, listed
from app.tables.times import Times
from app.tables.values.maturities import choose_tenors
from app.tables.values.missing_codes import blank_words, without_codes
from app.tables.values.numbers import read_numbers
from app.tables.values.time_column import read_times
from breakline.arrays import Floats, Integers
from breakline.errors import InputError
from breakline.monitoring.clock import zone_rules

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
    return shape_table(load_table(data, options, progress), options)


def shape_table(table: Table, options: ReadOptions) -> tuple[Table, Column | None]:
    """`open_table` for cells that are loaded."""
    if options.timezone:
        zone_rules(options.timezone)
    blank_words(table, options.missing)
    table = unfold_months(table, options)
    return widen(table, choose_time(table, options), options)


def series_of(table: Table, time: Column | None, options: ReadOptions) -> Series:
    """`read_series` for a table that is open."""
    regressors = find_columns(table, options.x)
    response = choose_value(table, options, [time, *regressors.values()])
    if response in regressors.values():
        raise InputError(f"{response.name} cannot be both `y` and one of `x`.")
    columns = _numbers(table, [response, *regressors.values()], options)
    usable = ~np.logical_or.reduce([np.isnan(values) for values in columns.values()])
    times, rows, arranged = _arranged(table, time, columns, usable, options)
    _record_choice(table, time, [response], list(regressors.values()))
    values = dict(zip(columns, arranged, strict=True))
    return Series(
        y=values[response],
        x={name: values[column] for name, column in regressors.items()},
        times=times,
        lines=(table.lines if response.lines is None else response.lines)[rows],
        report=table.report,
    )


def panel_of(table: Table, time: Column | None, options: ReadOptions) -> Panel:
    """`read_panel` for a table that is open."""
    tenors = choose_tenors(table, time, options)
    columns = _numbers(table, [tenor.column for tenor in tenors], options)
    usable = ~np.logical_and.reduce([np.isnan(values) for values in columns.values()])
    times, rows, yields = _arranged(table, time, columns, usable, options)
    _record_choice(table, time, list(columns), [])
    return Panel(
        maturities=np.array([tenor.months for tenor in tenors]),
        yields=np.column_stack(yields),
        times=times,
        lines=table.lines[rows],
        report=table.report,
    )


def _numbers(table: Table, columns: list[Column], options: ReadOptions) -> dict[Column, Floats]:
    return {
        column: without_codes(
            table, column, read_numbers(table, column, options.decimal), options.missing
        )
        for column in columns
    }


def _arranged(
    table: Table,
    time: Column | None,
    columns: dict[Column, Floats],
    usable: Mask,
    options: ReadOptions,
) -> tuple[Times | None, Integers, list[Floats]]:
    """The times, the positions and each column's values of the rows to use, one or more."""
    times = None
    if time is None:
        for name in ("aggregate", "frequency"):
            if getattr(options, name):
                raise InputError(f"`{name}` needs times. Name their column with `time`.")
        rows = arrange(table, None, usable)
        values = [column[rows] for column in columns.values()]
    else:
        chosen, unwanted = one_frequency(table, time, usable, options)
        if (foreign := _rows_of_other_series(list(columns))) is not None:
            unwanted = foreign if unwanted is None else unwanted | foreign
        times, has_time = read_times(table, chosen, options)
        rows = arrange(table, times, usable & has_time, unwanted)
        rows, values = one_row_a_time(table, times, columns, rows, options)
        times = times.take(rows)
    if not len(rows):
        needed = listed(column.name for column in (time, *columns) if column)
        raise NoRowsError(f"every row lacks a value in one of {needed}")
    table.report.rows = len(rows)
    return times, rows, values


def _rows_of_other_series(columns: list[Column]) -> Mask | None:
    """The times of a long table at which it lists none of these columns."""
    lines = [column.lines for column in columns if column.lines is not None]
    return ~np.any(lines, axis=0) if lines else None


def _record_choice(
    table: Table, time: Column | None, values: list[Column], regressors: list[Column]
) -> None:
    report = table.report
    report.time = time.name if time else None
    report.values = tuple(column.name for column in values)
    report.regressors = tuple(column.name for column in regressors)
    used = {time, *values, *regressors}
    report.ignored = tuple(column.name for column in table.columns if column not in used)
