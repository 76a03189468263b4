"""A channel turns any stationary series into bounded scores of unit long-run variance.

It ranks each value, whitens the rank's normal score, and shrinks the result while the series is
more volatile than its window.
"""

import math
from typing import Any

from breakline.arrays import Floats
from breakline.monitoring import dependence, ranks
from breakline.monitoring.compiled import cached, inlined
from breakline.monitoring.state import Record, State

#: No single score is larger, so no single observation can raise an alarm.
LARGEST_SCORE = 3.5
_REFIT_EVERY = 8
# Weight of the latest observation in the local variance, and the excess put down to chance.
_LOCAL_WEIGHT, _LOCAL_SLACK = 0.05, 1.1
# A value is far out beyond this multiple of the distance from the median to the usual extreme.
_FENCE = 2.5
_Z_95 = 1.645


@inlined
def _bounded(score: float) -> float:
    return min(max(score, -LARGEST_SCORE), LARGEST_SCORE)


@inlined
def _held(channel: Record, value: float, side: float) -> float:
    """The level that the last three values all reach, on the side ±1 and times it."""
    return min(side * value, side * channel.last_values[0], side * channel.last_values[1])


@inlined
def _far_excess(channel: Record, ordered: Floats, size: int, value: float, floor: float) -> float:
    """How far the series has stayed beyond all that it usually does, in deviations.

    Ranks alone cannot tell a huge shift from the ordinary swing of a persistent series. The
    fence is fixed when a run begins, before the run can move it.
    """
    side = channel.far_side
    if side != 0 and side * value <= channel.far_fence:
        end = int(side < 0)
        channel.records[end] = max(channel.records[end], channel.far_peak)
        side = 0.0
    if side == 0:
        median = 0.5 * (ordered[(size - 1) >> 1] + ordered[size >> 1])
        end = int(value < median)
        side, trim = 1.0 - 2.0 * end, size // 20
        low, high = ordered[trim], ordered[size - 1 - trim]
        usual = max(-low if end else high, channel.records[end]) - side * median
        usual = max(usual, 0.25 * (high - low), floor)
        channel.far_fence = side * median + _FENCE * usual
        channel.far_unit, channel.far_peak = usual / _Z_95, -math.inf
        if side * value <= channel.far_fence:
            channel.records[end] = max(channel.records[end], _held(channel, value, side))
            side = 0.0
    channel.far_side, excess = side, 0.0
    if side != 0:
        held = _held(channel, value, side)
        channel.far_peak = max(channel.far_peak, held)
        excess = side * min(max(held - channel.far_fence, 0.0) / channel.far_unit, 1e6)
    channel.last_values[1], channel.last_values[0] = channel.last_values[0], value
    return excess


@inlined
def score(state: State, c: int, value: float, tolerance: float, steady: bool) -> float:
    """Feeds channel `c`. With `steady`, a rise in volatility is discounted."""
    channel, ordered = state.channels[c], state.ordered[c]
    size = min(channel.seen, ordered.shape[0])
    normal = ranks.normal_score(ordered, size, value, tolerance, 1)
    excess = _far_excess(channel, ordered, size, value, max(tolerance, 1e-300))
    ranks.admit(state.windows[c], ordered, channel.seen, value)
    channel.seen += 1

    fresh = dependence.innovation(channel, channel.memory, normal)
    dependence.absorb(channel.memory, normal)
    # Learning runs late, or a shift would pass for persistence and hide itself.
    waiting = state.waiting[c]
    slot = channel.scored % waiting.shape[0]
    if channel.scored >= waiting.shape[0]:
        dependence.learn(channel, waiting[slot])
        if channel.scored % _REFIT_EVERY == 0:
            dependence.refit(channel, state.scratch)
    waiting[slot] = normal
    channel.scored += 1

    # A shift raises squares but not changes, and an alternating series the other way round.
    fresh, before = _bounded(fresh), channel.innovation
    channel.innovation = fresh
    channel.local_square += _LOCAL_WEIGHT * (fresh * fresh - channel.local_square)
    channel.local_change += _LOCAL_WEIGHT * (0.5 * (fresh - before) ** 2 - channel.local_change)
    local = min(channel.local_square, channel.local_change) / _LOCAL_SLACK
    if steady and local > 1:
        fresh /= math.sqrt(local)
    return _bounded(fresh + excess * (1 - channel.persistence) * channel.gain)


@cached
def prime(c: int, values: Floats, tolerance: float, innovations: Floats, *arrays: Any) -> None:
    """Trains the cleared channel `c`, whose window holds `values` (n,); fills `innovations`."""
    state = State(*arrays)
    channel, ordered = state.channels[c], state.ordered[c]
    n = values.shape[0]
    channel.records[0] = channel.records[1] = -math.inf
    for t in range(n):
        innovations[t] = ranks.normal_score(ordered, n, values[t], tolerance, 0)
        if t:
            dependence.learn(channel, innovations[t])
        else:
            dependence.absorb(channel.learning_memory, innovations[t])
        for end in range(2 if t >= 2 else 0):
            channel.records[end] = max(
                channel.records[end], _held(channel, values[t], 1.0 - 2.0 * end)
            )
        channel.last_values[1], channel.last_values[0] = channel.last_values[0], values[t]
    dependence.refit(channel, state.scratch)
    for t in range(n):
        normal = innovations[t]
        innovations[t] = _bounded(dependence.innovation(channel, channel.memory, normal))
        dependence.absorb(channel.memory, normal)
    channel.seen, channel.innovation = n, innovations[n - 1]
    channel.local_square = channel.local_change = 1.0
