"""Allows for errors that resemble those one season earlier, which a fixed profile leaves behind.

Errors a period apart then differ less than errors a step more or less apart. Differences also keep
a shift in level, and ordinary autocorrelation, out of the estimate.
"""

import math

import numpy as np

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.regression.state import State
from breakline.monitoring.robust import tuning


def prime(state: State, errors: Floats, scale: float) -> None:
    """Starts the estimate from the training errors (n,)."""
    period, limit = int(state.model[0]["echo"]), tuning.LARGEST_DIFFERENCE * scale
    # One cycle after an alarm is too little; what was known before it then stands.
    if not period or len(errors) < 2 * period + 2:
        return
    shorter, seasonal, longer = (
        float(np.mean(np.minimum(np.abs(errors[lag:] - errors[:-lag]), limit) ** 2))
        for lag in (period - 1, period, period + 1)
    )
    # Taking out each phase's own mean leaves differences within a phase too large by this.
    within = 1 - period / len(errors)
    state.progress[0]["echo"] = len(errors) - period, within * seasonal, (shorter + longer) / 2


@inlined
def _squared_difference(state: State, error: float, lag: int) -> float:
    window = state.windows[0]
    earlier = window[(state.channels[0].seen - lag) % window.shape[0]]
    return float(
        min(abs(error - earlier), tuning.LARGEST_DIFFERENCE * state.progress[0].sigma) ** 2
    )


@inlined
def damping(state: State, error: float) -> float:
    """Notes an error that the level's channel has yet to see; returns the factor for its score."""
    period, echo = state.model[0].echo, state.progress[0].echo
    if not period or state.channels[0].seen <= period:
        return 1.0
    beside = _squared_difference(state, error, period - 1)
    beside += _squared_difference(state, error, period + 1)
    echo[0] = min(echo[0] + 1, tuning.RETAINED)
    echo[1] += (_squared_difference(state, error, period) - echo[1]) / echo[0]
    echo[2] += (beside / 2 - echo[2]) / echo[0]
    if echo[1] >= echo[2]:
        return 1.0
    # Nothing within one standard error of zero, and in full beyond two.
    correlation = 1 - float(echo[1] / echo[2])
    correlation *= min(max(correlation * math.sqrt(echo[0] / 2) - 1, 0.0), 1.0)
    # Few echoes of a long period fall inside the stretch that a detector sums.
    correlation *= tuning.ECHO_SHARE * (1 - period / state.model[0].training)
    return math.sqrt((1 - correlation) / (1 + correlation))
