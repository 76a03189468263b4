"""Picks the rows to use, puts them oldest first, and leaves one a time."""

import numpy as np

from app.tables.model import Aggregate, ReadOptions, line_word
from app.tables.table import Column, Mask, Table
from app.tables.times import Times, format_times, repeated_times_message
from breakline.arrays import Floats, Integers
from breakline.errors import InputError

_SKIPPED_LINES_SHOWN = 10
_AGGREGATES = "median, mean, min, max or sum"


def arrange(
    table: Table, times: Times | None, usable: Mask, unwanted: Mask | None = None
) -> Integers:
    """The positions of the usable rows, oldest first. Others count as skipped unless `unwanted`."""
    report = table.report
    rows = np.flatnonzero(usable)
    skipped = ~usable if unwanted is None else ~usable & ~unwanted
    report.skipped = int(np.count_nonzero(skipped))
    report.skipped_lines = tuple(table.lines[skipped][:_SKIPPED_LINES_SHOWN].tolist())
    if times is not None:
        steps = np.diff(times.micros[rows])
        if (steps < 0).any():
            if (steps < 0).sum() > (steps > 0).sum():
                # Newest first: of two rows with one time, the lower came earlier.
                rows, steps, report.order = rows[::-1], -steps, "reversed"
            if (steps < 0).any():
                rows, report.order = rows[np.argsort(times.micros[rows], kind="stable")], "sorted"
    return rows


def one_row_a_time(
    table: Table, times: Times, values: dict[Column, Floats], rows: Integers, options: ReadOptions
) -> tuple[Integers, list[Floats]]:
    """One of the sorted `rows` for each time, and each column's values at those times."""
    micros = times.micros[rows]
    repeats = np.flatnonzero(micros[1:] == micros[:-1])
    if len(repeats) and options.aggregate:
        starts = np.delete(np.arange(len(rows)), repeats + 1)
        table.report.note(
            f"Took the {options.aggregate} of each time's rows: {len(rows):,} rows gave "
            f"{len(starts):,}."
        )
        return rows[starts], [_combine(v[rows], starts, options.aggregate) for v in values.values()]
    if len(repeats):
        earlier, later = rows[repeats], rows[repeats + 1]
        differs = np.zeros(len(repeats), bool)
        for column in values.values():
            before, after = column[earlier], column[later]
            differs |= (before != after) & ~(np.isnan(before) & np.isnan(after))
        if differs.any() and options.on_late == "error":
            first, second = sorted(table.lines[[earlier[differs][0], later[differs][0]]])
            advice = _advice(table, times, list(values), rows, later[differs])
            raise InputError(f"{line_word(table.report.format)}s {first} and {second}: {advice}")
        table.report.conflicts = int(differs.sum())
        table.report.duplicates = len(repeats) - table.report.conflicts
        rows = np.delete(rows, repeats if options.on_late == "revise" else repeats + 1)
    return rows, [column[rows] for column in values.values()]


def _combine(values: Floats, starts: Integers, how: Aggregate) -> Floats:
    """One value for each group of neighbours, from those that are not NaN."""
    if how in ("min", "max"):
        return (np.fmin if how == "min" else np.fmax).reduceat(values, starts)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    if how == "median":
        groups = np.repeat(starts, np.diff(starts, append=len(values)))
        ordered = values[np.lexsort((values, groups))]
        return (ordered[starts + (counts - 1).clip(0) // 2] + ordered[starts + counts // 2]) / 2
    sums = np.where(counts > 0, np.add.reduceat(np.nan_to_num(values), starts), np.nan)
    return sums if how == "sum" else sums / counts.clip(1)


def _advice(
    table: Table, times: Times, used: list[Column], rows: Integers, conflicts: Integers
) -> str:
    """`on_late` suits a few corrections. Where many times repeat, it would throw the data away."""
    repeated = np.unique(times.micros[conflicts])
    if len(conflicts) < 3 or 4 * len(conflicts) < len(rows):
        return (
            f"{repeated_times_message(repeated, times.form)} To combine each time's rows, set "
            f"`aggregate` to {_AGGREGATES}."
        )
    shown = ", ".join(format_times(repeated[:3], times.form))
    problem = f"Many times occur more than once with different values, such as {shown}."
    if part := _counter_within_times(table, times, used, rows):
        problem += (
            f" The column {part.name[:60]!r} tells those rows apart. If it is a part of the time, "
            "set `time` to none, which uses every row in the file's order. If it names separate "
            "series, rename it series."
        )
    return f"{problem} If the rows are repeated measurements, set `aggregate` to {_AGGREGATES}."


def _counter_within_times(
    table: Table, times: Times, used: list[Column], rows: Integers
) -> Column | None:
    """An unused column whose few values recur from time to time, and never within one."""
    for column in table.columns:
        if column not in used:
            cells = column.cells()
            labels = [cells[row] for row in rows.tolist()]
            pairs = set(zip(times.micros[rows].tolist(), labels, strict=True))
            if len(pairs) == len(rows) >= 2 * len(set(labels)):
                return column
    return None
