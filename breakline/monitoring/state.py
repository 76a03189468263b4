"""Everything a monitor remembers, as fixed-size arrays that the compiled loop updates in place.

The record layouts are part of the stored format (see `state_format`).
"""

from typing import Any, NamedTuple

import numpy as np

from breakline.arrays import Floats, Integers

#: One element of a structured array, used by reference.
Record = Any

TRAINING, MONITORING, ENDED = 0, 1, 2
DETECTORS = ("stacked_backward", "forward", "radical")
TRANSFORMS = ("none", "diff", "log", "log_diff", "abs", "square")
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
    scratch: Floats  # for the small systems of `dependence`; holds nothing between calls
