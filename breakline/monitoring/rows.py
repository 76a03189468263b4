"""From an observation to a row of the regression, and the ring of recent rows."""

import math
from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.monitoring.compiled import inlined
from breakline.monitoring.state import TRANSFORMS, State

_DIFF, _LOG, _LOG_DIFF, _ABS, _SQUARE = map(
    TRANSFORMS.index, ("diff", "log", "log_diff", "abs", "square")
)


@inlined
def remember(state: State, y: float, x: Floats, entry: Floats) -> None:
    """Counts an observation and writes its regressors, lags and transformed y to `entry`."""
    progress, transform = state.progress[0], state.model[0].transform
    if transform in (_LOG, _LOG_DIFF):
        y = math.log(y)
    elif transform == _ABS:
        y = abs(y)
    elif transform == _SQUARE:
        y = y * y
    change, progress.previous = y - progress.previous, y
    if transform in (_DIFF, _LOG_DIFF):
        y = change

    progress["count"] += 1
    regressors, lags = x.shape[0], state.lagged.shape[0]
    for j in range(regressors):
        entry[j] = x[j]
    for lag in range(lags - 1, -1, -1):
        entry[regressors + lag] = state.lagged[lag]
        state.lagged[lag] = state.lagged[lag - 1] if lag else y
    entry[regressors + lags] = y


@inlined
def fill_row(state: State, entry: Floats, index: int, row: Floats) -> None:
    """The row of a ring entry, measured from the origin so that large levels cost no digits."""
    fixed = state.model[0].fixed
    row[0] = 1.0 - state.origin[0]
    if fixed == 2:
        row[1] = index - state.origin[1]
    for j in range(fixed, row.shape[0]):
        row[j] = entry[j - fixed] - state.origin[j]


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
