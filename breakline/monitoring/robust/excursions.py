"""Extra score for a series that stays far beyond everything it usually does.

Ranks stop at the top of the window, so on a persistent series they cannot tell a huge shift from
an ordinary swing. Only a level held for three observations counts here, so spikes do not. The
yardstick is fixed when an excursion begins, before the excursion can move it.
"""

import math

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.regression.state import Record
from breakline.monitoring.robust import tuning

# Distances are in units of that from the median to the usual extreme: the 95th percentile, which
# is 1.645 deviations of a normal variable, or the highest level ever held if that is further.
_DEVIATIONS = 1.645


@inlined
def _held(channel: Record, value: float, side: float) -> float:
    """The level that the last three values all reach, on the side ±1 and times it."""
    return min(side * value, side * channel.last_values[0], side * channel.last_values[1])


@inlined
def _note_record(channel: Record, side: float, level: float) -> None:
    channel.records[int(side < 0)] = max(channel.records[int(side < 0)], level)


@inlined
def prime(channel: Record, values: Floats) -> None:
    """Takes the records from the training values (n,)."""
    channel.records[0] = channel.records[1] = -math.inf
    for t in range(values.shape[0]):
        if t >= 2:
            _note_record(channel, 1.0, _held(channel, values[t], 1.0))
            _note_record(channel, -1.0, _held(channel, values[t], -1.0))
        channel.last_values[1], channel.last_values[0] = channel.last_values[0], values[t]


@inlined
def _begin_if_far(channel: Record, ordered: Floats, size: int, value: float, floor: float) -> None:
    median = 0.5 * (ordered[(size - 1) >> 1] + ordered[size >> 1])
    side = -1.0 if value < median else 1.0
    low, high = ordered[size // 20], ordered[size - 1 - size // 20]
    extreme = max(side * low, side * high, channel.records[int(side < 0)])
    usual = max(extreme - side * median, 0.25 * (high - low), floor, 1e-300)
    if side * (value - median) <= tuning.FENCE * usual:
        _note_record(channel, side, _held(channel, value, side))
        return
    channel.far_side, channel.far_median, channel.far_usual = side, median, usual
    channel.far_level, channel.far_peak, channel.far_sudden = 0.0, -math.inf, 0


@inlined
def follow(channel: Record, ordered: Floats, size: int, value: float, tolerance: float) -> float:
    """Notes `value`, and returns what to add to its whitened score."""
    side = channel.far_side
    if side != 0 and side * (value - channel.far_median) <= tuning.FENCE * channel.far_usual:
        _note_record(channel, side, channel.far_peak)
        channel.far_side = 0.0
    if channel.far_side == 0:
        _begin_if_far(channel, ordered, size, value, tolerance)

    side, extra = channel.far_side, 0.0
    if side != 0:
        held = _held(channel, value, side)
        level = min((held - side * channel.far_median) / channel.far_usual, 1e6)
        if side * (value - channel.last_values[1]) > tuning.JUMP * channel.far_usual:
            channel.far_sudden |= channel.far_level <= tuning.FENCE
        if channel.far_level > tuning.FENCE:
            extra = max(level - tuning.GRADUAL_FENCE, 0.0) * (1 - channel.persistence)
            if channel.far_sudden:
                extra = level - min(channel.persistence, tuning.SLOWEST_FADE) * channel.far_level
        channel.far_level, channel.far_peak = level, max(channel.far_peak, held)
    channel.last_values[1], channel.last_values[0] = channel.last_values[0], value
    return side * max(extra, 0.0) * _DEVIATIONS * channel.gain
