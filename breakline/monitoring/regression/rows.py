"""From an observation to a row of the regression, and the ring of recent rows."""

import math
from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import inlined
from breakline.monitoring.regression.state import State
from breakline.monitoring.table import OFFSET, TIME, X, Y
from breakline.monitoring.transforms import transformed

#: The columns of `State.times`.
UTC, CLOCK = range(2)


@inlined
def remember(state: State, table: Floats, t: int) -> Floats:
    """Counts observation t, and returns its entry in the ring: regressors, lags, transformed y."""
    progress, time = state.progress[0], table[TIME, t]
    slot = progress["count"] % state.recent.shape[0]
    entry = state.recent[slot]
    y = transformed(state.model[0].transform, table[Y, t], time, state.last)
    progress.previous = state.last[0]
    progress["count"] += 1
    state.context[0].timed |= not math.isnan(time)
    state.times[slot, UTC] = time
    if state.times.shape[1] > CLOCK:
        state.times[slot, CLOCK] = time + table[OFFSET, t]

    regressors, lags = table.shape[0] - X, state.lagged.shape[0]
    for j in range(regressors):
        entry[j] = table[X + j, t]
    for lag in range(lags - 1, -1, -1):
        entry[regressors + lag] = state.lagged[lag]
        state.lagged[lag] = state.lagged[lag - 1] if lag else y
    entry[regressors + lags] = y
    return entry


def time_at(state: State, index: int) -> float:
    """An observation's Unix seconds; NaN if it had none, or the ring no longer holds it."""
    if state.progress["count"][0] - index >= len(state.times):
        return math.nan
    return float(state.times[(index - 1) % len(state.times), UTC])


@inlined
def fill_row(state: State, entry: Floats, index: int, row: Floats) -> None:
    """The row of a ring entry, measured from the origin so that large levels cost no digits."""
    fixed = state.model[0].fixed
    row[0] = 1.0 - state.origin[0]
    if fixed == 2:
        row[1] = index - state.origin[1]
    for j in range(fixed, row.shape[0]):
        row[j] = entry[j - fixed] - state.origin[j]


@inlined
def project(state: State, row: Floats, coordinates: Floats) -> None:
    """The whitened, watched coordinates of a row's regressors."""
    for i in range(state.projection.shape[0]):
        total = 0.0
        for j in range(state.projection.shape[1]):
            total += state.projection[i, j] * row[j]
        coordinates[i] = total


@dataclass(frozen=True)
class Window:
    """The latest n rows, measured from the origin."""

    index: Integers  # (n,)
    slots: Integers  # (n,) where they lie in the ring
    design: Floats  # (n, k)
    y: Floats  # (n,)
    seasonal: Floats  # (n, periods) the seasonal terms in force at each row


def recent_rows(state: State) -> Window:
    """The rows of the current fit that the ring still holds."""
    progress, k = state.progress[0], len(state.factor)
    count, capacity = int(progress["count"]), len(state.recent)
    index = np.arange(count - min(int(progress["rows"]), capacity) + 1, count + 1)
    slots = (index - 1) % capacity
    entries, fixed = state.recent[slots], int(state.model[0]["fixed"])
    rows: Floats = np.column_stack(
        [*(np.ones(len(index)), index)[:fixed], entries[:, : k + 1 - fixed]]
    )
    rows -= state.origin
    return Window(index, slots, rows[:, :k], rows[:, k], entries[:, k + 1 - fixed :])
