"""A channel turns any stationary series into bounded scores of unit long-run variance.

It ranks each value, whitens the rank's normal score, and shrinks the result while the series is
more volatile than its window.
"""

import math

from breakline.arrays import Floats
from breakline.compiled import cached, inlined
from breakline.monitoring.regression.state import Memory, State, unpack
from breakline.monitoring.robust import dependence, excursions, ranks, tuning

#: Kinds of channel. A lag's products have skewed sums, and so stay `PLAIN`.
PLAIN, SLOPE, SPREAD = range(3)


@inlined
def _bounded(score: float) -> float:
    return min(max(score, -tuning.LARGEST_SCORE), tuning.LARGEST_SCORE)


@inlined
def score(state: State, c: int, value: float, tolerance: float, kind: int, damping: float) -> float:
    """Feeds channel `c`, and returns its score."""
    channel, ordered = state.channels[c], state.ordered[c]
    size = min(channel.seen, ordered.shape[0])
    normal = ranks.normal_score(ordered, size, value, tolerance, 1)
    far = excursions.follow(channel, ordered, size, value, tolerance)
    ranks.admit(state.windows[c], ordered, channel.seen, value)
    channel.seen += 1

    fresh = dependence.innovation(channel, channel.memory, normal)
    dependence.absorb(channel.memory, normal)
    # Learning runs late, or a shift would pass for persistence and hide itself.
    waiting = state.waiting[c]
    slot = channel.scored % waiting.shape[0]
    if channel.scored >= waiting.shape[0]:
        dependence.learn(channel, waiting[slot])
        if channel.scored % tuning.REFIT_EVERY == 0:
            dependence.refit(channel, state.scratch)
    if kind == SLOPE:
        # The fit absorbs a change of slope, and the ranks would absorb it a second time.
        pending = 0.0
        for i in range(waiting.shape[0]):
            pending += waiting[i]
        fresh += tuning.GIVEN_BACK * pending / size * (1 - channel.persistence)
    waiting[slot] = normal
    channel.scored += 1

    # A shift raises squares but not changes, and an alternating series the other way round.
    fresh, before = _bounded(fresh), channel.innovation
    channel.innovation = fresh
    channel.local_square += tuning.LOCAL_WEIGHT * (fresh * fresh - channel.local_square)
    channel.local_change += tuning.LOCAL_WEIGHT * (
        0.5 * (fresh - before) ** 2 - channel.local_change
    )
    local = min(channel.local_square, channel.local_change)
    if kind != SPREAD and local > tuning.LOCAL_SLACK:
        fresh /= math.sqrt(
            min(1 + tuning.LOCAL_SLOPE * (local - tuning.LOCAL_SLACK), tuning.LOCAL_MARGIN * local)
        )
    return _bounded(damping * fresh + far)


@cached
def prime(memory: Memory, c: int, values: Floats, tolerance: float, innovations: Floats) -> None:
    """Trains the cleared channel `c`, whose window holds `values` (n,); fills `innovations`."""
    state = unpack(memory)
    channel, ordered = state.channels[c], state.ordered[c]
    n = values.shape[0]
    excursions.prime(channel, values)
    for t in range(n):
        innovations[t] = ranks.normal_score(ordered, n, values[t], tolerance, 0)
        if t:
            dependence.learn(channel, innovations[t])
        else:
            dependence.absorb(channel.learning_memory, innovations[t])
    dependence.refit(channel, state.scratch)
    for t in range(n):
        normal = innovations[t]
        innovations[t] = _bounded(dependence.innovation(channel, channel.memory, normal))
        dependence.absorb(channel.memory, normal)
    channel.seen, channel.innovation = n, innovations[n - 1]
    channel.local_square = channel.local_change = 1.0
