"""Checks a batch of observations, and lays it out as a mode's loop takes it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from breakline.arrays import LARGEST_VALUE, Floats, as_column, as_columns
from breakline.errors import InputError
from breakline.monitoring.clock import as_seconds, find_zone, index_seconds
from breakline.monitoring.settings import MonitorSettings
from breakline.monitoring.table import OFFSET, TIME, X, Y


def lowest_value(settings: MonitorSettings) -> float:
    """The smallest y that the transform can take."""
    if settings.transform.startswith("log"):
        return math.ulp(0.0)
    return 0.0 if settings.transform == "rate" else -LARGEST_VALUE


def make_table(
    settings: MonitorSettings, y: Any, x: Any, time: Any, latest: float
) -> tuple[Floats, int]:
    """The table of the complete rows, and the number of others. `latest` is the time so far."""
    response = as_column(y, "y")
    regressors = _regressors(settings, x, len(response))
    seconds = index_seconds(y) if time is None else as_seconds(time, len(response))
    complete = ~np.isnan(response)
    for column in regressors:
        complete &= ~np.isnan(column)
    _check_values(settings, response, complete)
    if settings.follows_clock:
        _check_times(settings, seconds, complete, latest)

    n = int(np.count_nonzero(complete))
    kept = slice(None) if n == len(response) else complete
    table = np.empty((X + len(settings.regressors), n))
    table[Y], table[TIME] = response[kept], math.nan if seconds is None else seconds[kept]
    table[OFFSET] = find_zone(settings.timezone).offsets(table[TIME])
    for j, column in enumerate(regressors):
        table[X + j] = column[kept]
    return table, len(response) - n


def _regressors(settings: MonitorSettings, x: Any, rows: int) -> list[Floats]:
    names = settings.regressors
    if x is None and not names:
        return []
    columns = as_columns(x, rows)
    if not rows:
        return []
    named = isinstance(x, Mapping) or hasattr(x, "columns")
    if not named and len(columns) == len(names):
        return list(columns.values())
    if columns.keys() != set(names):
        raise InputError(
            f"x must hold exactly the regressors ({', '.join(names) or 'none'}), "
            f"but it holds {', '.join(columns) or 'none'}."
        )
    return [columns[name] for name in names]


def _check_values(settings: MonitorSettings, y: Floats, complete: Any) -> None:
    lowest = lowest_value(settings)
    if lowest >= 0 and (wrong := (y < lowest) & complete).any():
        row = int(wrong.argmax())
        raise InputError(
            f'Row {row + 1}: y is {y[row]:g}, but transform "{settings.transform}" needs '
            + ("positive values." if lowest else "a counter, which is never negative.")
        )


def _check_times(
    settings: MonitorSettings, seconds: Floats | None, complete: Any, latest: float
) -> None:
    untimed = complete if seconds is None else complete & np.isnan(seconds)
    if settings.durations and untimed.any():
        raise InputError(
            f"Row {int(untimed.argmax()) + 1}: a season given as a duration needs the time of "
            "every observation. Give times, or give the season as a number of rows."
        )
    if seconds is None:
        return
    times = np.concatenate([[latest], np.where(complete, seconds, math.nan)])
    before = np.fmax.accumulate(times)[:-1]
    if (early := times[1:] < before).any():
        row, zone = int(early.argmax()), find_zone(settings.timezone)
        raise InputError(
            f"Row {row + 1}: time {zone.text(seconds[row])} is earlier than "
            f"{zone.text(before[row])}, which came before it. Sort the observations by time."
        )
