"""Picks the rows to use and puts them oldest first."""

import numpy as np

from app.tables.model import OnLate, line_word
from app.tables.table import Table
from app.tables.times import Times, repeated_times_message
from app.tables.values.dates import Mask
from breakline.arrays import Floats, Integers
from breakline.errors import InputError

_SKIPPED_LINES_SHOWN = 10


def arrange(
    table: Table, times: Times | None, values: list[Floats], usable: Mask, on_late: OnLate
) -> Integers:
    """The positions of the usable rows, oldest first and one a time. Fills in the report."""
    report = table.report
    rows = np.flatnonzero(usable)
    report.skipped = len(usable) - len(rows)
    report.skipped_lines = tuple(table.lines[~usable][:_SKIPPED_LINES_SHOWN].tolist())
    if times is not None:
        steps = np.diff(times.micros[rows])
        if not (steps > 0).all():
            if (steps < 0).sum() > (steps > 0).sum():
                # Newest first: of two rows with one time, the lower came earlier.
                rows, steps, report.order = rows[::-1], -steps, "reversed"
            if (steps < 0).any():
                rows, report.order = rows[np.argsort(times.micros[rows], kind="stable")], "sorted"
            rows = _one_row_a_time(table, times, values, rows, on_late)
    report.rows = len(rows)
    return rows


def _one_row_a_time(
    table: Table, times: Times, values: list[Floats], rows: Integers, on_late: OnLate
) -> Integers:
    repeats = np.flatnonzero(np.diff(times.micros[rows]) == 0)
    earlier, later = rows[repeats], rows[repeats + 1]
    differs = np.zeros(len(repeats), bool)
    for column in values:
        before, after = column[earlier], column[later]
        differs |= (before != after) & ~(np.isnan(before) & np.isnan(after))
    if differs.any() and on_late == "error":
        first, second = sorted(table.lines[[earlier[differs][0], later[differs][0]]])
        raise InputError(
            f"{line_word(table.report.format)}s {first} and {second}: "
            f"{repeated_times_message(times.micros[later[differs]], times.form)} "
            "To use every row in the file's order, set `time` to none."
        )
    table.report.conflicts = int(differs.sum())
    table.report.duplicates = len(repeats) - table.report.conflicts
    return np.delete(rows, repeats if on_late == "revise" else repeats + 1)
