"""What is done to y before a mode sees it."""

import math

from breakline.arrays import Floats
from breakline.compiled import inlined

#: A transform's position here is its code in compiled loops and in saved states.
TRANSFORMS = ("none", "diff", "log", "log_diff", "abs", "square", "rate")
NONE, DIFF, LOG, LOG_DIFF, ABS, SQUARE, RATE = range(len(TRANSFORMS))
#: Those that make no value of the first observation.
DIFFERENCES = ("diff", "log_diff", "rate")
#: The floats that `transformed` keeps between observations. They start as NaN.
REMEMBERED = 3
_VALUE, _TIME, _RATE = range(REMEMBERED)
_SHORTEST_STEP = 1e-6


@inlined
def transformed(kind: int, y: float, time: float, last: Floats) -> float:
    """The value to monitor, or NaN while a difference has nothing to start from."""
    if kind == RATE:
        return _rate(y, time, last)
    if kind in (LOG, LOG_DIFF):
        y = math.log(y)
    elif kind == ABS:
        y = abs(y)
    elif kind == SQUARE:
        y = y * y
    change, last[_VALUE] = y - last[_VALUE], y
    return change if kind in (DIFF, LOG_DIFF) else y


@inlined
def _rate(counter: float, time: float, last: Floats) -> float:
    """A counter's increase a second, or a row without times. One that fell restarted from 0."""
    elapsed = time - last[_TIME]
    if elapsed < _SHORTEST_STEP:
        # No time has passed, so the increase counts towards the next row.
        return 0.0 if math.isnan(last[_RATE]) else float(last[_RATE])
    increase = counter if counter < last[_VALUE] else counter - last[_VALUE]
    last[_VALUE], last[_TIME] = counter, time
    last[_RATE] = increase if math.isnan(elapsed) else increase / elapsed
    return float(last[_RATE])
