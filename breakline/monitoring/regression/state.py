"""Everything a monitor remembers, as fixed-size arrays that the compiled loop updates in place.

The record layouts are part of the stored format (see `saved`).
"""

from typing import Any, NamedTuple

import numpy as np
from numba import carray
from numpy.typing import NDArray

from breakline.arrays import Floats, Integers
from breakline.compiled import inlined, pointer

#: One element of a structured array, used by reference.
Record = Any
#: All the arrays in one, after a directory that gives each one's byte offset and first two sizes.
Memory = NDArray[np.uint8]

TRAINING, MONITORING, ENDED = 0, 1, 2
DETECTORS = ("stacked_backward", "forward", "radical")
#: Summaries of a channel's past scores that may predict the next one.
MEMORY = 4

#: What follows from the settings and never changes.
MODEL = np.dtype(
    [
        ("robust", "<i8"),
        ("volatility", "<i8"),
        ("transform", "<i8"),  # position in TRANSFORMS
        ("warm_up", "<i8"),  # observations used up by differences and lags
        ("fixed", "<i8"),  # deterministic columns: the intercept, and the trend if any
        ("required", "<i8"),  # columns that must be identified before training can end
        ("first_channel", "<i8"),  # 1 if the level is not among the watched channels
        ("regressor_channels", "<i8"),  # those after the level's that are not for lags
        ("echo", "<i8"),  # the period at which errors may repeat, or 0
        ("first_hull", "<i8"),
        ("hull_step", "<i8"),
        ("alarming", "<i8"),  # a bit a detector
        ("length", "<i8"),  # observations monitored in a regime; 0 is for ever
        ("training", "<f8"),  # T, the unit of time of the boundaries
        ("step", "<f8"),  # seconds in a slot of the seasonal profile; 0 if seasons count rows
        ("step_known_at", "<i8"),  # the count at which the step is to be measured, or 0
    ]
)

PROGRESS = np.dtype(
    [
        ("count", "<i8"),
        ("previous", "<f8"),  # the last value before differencing
        ("regime", "<i8"),
        ("regime_start", "<i8"),
        ("phase", "<i8"),
        ("rows", "<i8"),  # in the current fit
        ("needed", "<i8"),  # rows before training can end
        ("trained_at", "<i8"),
        ("magnitude", "<f8"),  # largest |y| in training, which sets the rounding error
        ("residuals", "<i8"),  # number, mean and centred sum of squares of those in training
        ("residual_mean", "<f8"),
        ("residual_squares", "<f8"),
        ("sigma", "<f8"),
        ("tied", "<i8"),  # whether y takes few distinct values
        ("seasonal_rows", "<i8"),  # behind the seasonal profile; 0 if there is none yet
        ("echo", "<f8", (3,)),  # a count, and mean squared differences at and beside the period
        ("ignored_shift", "<f8"),  # sum of the changes below min_shift in this regime
        ("quiet_until", "<i8"),  # a crossing by such a change is not looked at again before this
        ("alarmed", "<i8"),  # a bit a detector
        ("critical", "<f8", (3,)),
        ("statistic", "<f8", (3,)),
        ("threshold", "<f8", (3,)),
        ("stacked_hull", "<i8"),  # where the stacked and the forward statistic are attained
        ("stacked_start", "<i8"),
        ("forward_hull", "<i8"),
        ("warning", "<i8", (2,)),  # what the training check found, and where or at what period
    ]
)

#: What format 2 adds to `PROGRESS`.
CONTEXT = np.dtype(
    [
        ("timed", "<i8"),  # whether any observation came with a time
        ("slot_start", "<f8"),  # where the profile's slots begin, in steps
        ("gap_index", "<i8"),  # the first row at which a season counted in rows slipped, or 0
        ("gap_time", "<f8"),
        ("cycle", "<f8"),  # the seconds that such a season had taken
        ("watched_from", "<i8"),  # a break in training after this index raises an alarm; 0 for none
        ("last_shift", "<f8"),  # of the break that began this training
        ("disturbed", "<i8", (2,)),  # first and last index that training left out, or 0
    ]
)

#: One series that robust mode turns into scores.
CHANNEL = np.dtype(
    [
        ("seen", "<i8"),
        ("scored", "<i8"),  # since training ended
        ("learned", "<f8"),  # effective number of scores behind `moments`
        ("moments", "<f8", (MEMORY + 1, MEMORY + 1)),
        ("learning_memory", "<f8", (MEMORY,)),
        ("memory", "<f8", (MEMORY,)),
        ("weights", "<f8", (MEMORY,)),
        ("persistence", "<f8"),
        ("gain", "<f8"),
        ("innovation", "<f8"),
        ("local_square", "<f8"),
        ("local_change", "<f8"),
        ("last_values", "<f8", (2,)),
        ("records", "<f8", (2,)),  # highest and lowest level held for three observations
        ("far_side", "<f8"),  # ±1 during a run far outside the window, else 0
        ("far_median", "<f8"),
        ("far_usual", "<f8"),  # distance from the median to the usual extreme
        ("far_sudden", "<i8"),
        ("far_level", "<f8"),  # held at the last observation, in units of far_usual
        ("far_peak", "<f8"),
    ]
)


class State(NamedTuple):
    """For k coefficients, d watched coordinates and c channels.

    A row of the regression is (1, trend, regressors, lags, y), less `origin`.
    """

    model: Any
    periods: Integers
    progress: Any
    lagged: Floats  # (lags,)
    recent: Floats  # ring of rows: regressors, lags, y, then each period's seasonal term
    origin: Floats  # (k + 1,)
    sizes: Floats  # (k,)
    factor: Floats  # (k, k + 1)
    trained: Floats  # (k,) coefficients when training ended
    projection: Floats  # (d, k) from a row to its whitened, watched coordinates
    profile: Floats  # (sum of periods,)
    sums: Floats  # (d,)
    hull_sizes: Integers  # (2d,)
    hulls: Floats  # (2d, capacity, 2)
    channels: Any  # (c,)
    windows: Floats  # (c, window) rings of ranked values
    ordered: Floats  # (c, window) the same values, sorted
    waiting: Floats  # (c, delay) rings of scores not yet learned from
    context: Any
    last: Floats  # what the transform remembers
    times: Floats  # ring beside `recent`: Unix seconds, and the zone's clock if there is a step
    scratch: Floats  # for the small systems of `dependence`; holds nothing between calls
    work: Floats  # (3, k + 1) likewise, for a row, a spare one and the scores


ARRAYS = len(State._fields)


@inlined
def _vector(base: int, directory: Integers, i: int, kind: Any) -> Any:
    return carray(pointer(base + directory[i, 0]), directory[i, 1], kind)


@inlined
def _matrix(base: int, directory: Integers, i: int) -> Any:
    return carray(pointer(base + directory[i, 0]), (directory[i, 1], directory[i, 2]), np.float64)


@inlined
def unpack(memory: Memory) -> State:
    """`Plan.view` for compiled code. Passing it the arrays would cost several observations."""
    base: Any = np.int64(memory.ctypes.data)
    at = carray(pointer(base), (ARRAYS, 3), np.int64)
    return State(
        _vector(base, at, 0, MODEL),
        _vector(base, at, 1, np.int64),
        _vector(base, at, 2, PROGRESS),
        _vector(base, at, 3, np.float64),
        _matrix(base, at, 4),
        _vector(base, at, 5, np.float64),
        _vector(base, at, 6, np.float64),
        _matrix(base, at, 7),
        _vector(base, at, 8, np.float64),
        _matrix(base, at, 9),
        _vector(base, at, 10, np.float64),
        _vector(base, at, 11, np.float64),
        _vector(base, at, 12, np.int64),
        carray(pointer(base + at[13, 0]), (at[13, 1], at[13, 2], 2), np.float64),
        _vector(base, at, 14, CHANNEL),
        _matrix(base, at, 15),
        _matrix(base, at, 16),
        _matrix(base, at, 17),
        _vector(base, at, 18, CONTEXT),
        _vector(base, at, 19, np.float64),
        _matrix(base, at, 20),
        _matrix(base, at, 21),
        _matrix(base, at, 22),
    )
