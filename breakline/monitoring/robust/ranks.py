"""Normal scores of sequential ranks in a sliding window.

A value's score is the mean of the standard normal over its share of the window. For exchangeable
values the scores have mean zero, and a convex function of them has no larger a mean than it has
for a normal variable, whatever the distribution and however many the ties.
"""

from statistics import NormalDist

import numpy as np

from breakline.arrays import Floats
from breakline.compiled import inlined

_STEPS = 2048
_NORMAL = NormalDist()
#: φ(Φ⁻¹(p)) on an even grid of p. Minus its slope is the normal quantile.
DENSITY = np.array(
    [0.0, *(_NORMAL.pdf(_NORMAL.inv_cdf(i / _STEPS)) for i in range(1, _STEPS)), 0.0, 0.0]
)


@inlined
def _density(position: float) -> float:
    cell = int(position)
    return DENSITY[cell] + (position - cell) * (DENSITY[cell + 1] - DENSITY[cell])


@inlined
def count_below(ordered: Floats, size: int, value: float) -> int:
    """Bisection whose steps do not branch on the data, which would be unpredictable."""
    first = 0
    while size > 1:
        half = size >> 1
        first += half * (ordered[first + half - 1] < value)
        size -= half
    return first + (ordered[first] < value)


@inlined
def normal_score(ordered: Floats, size: int, value: float, tolerance: float, extra: int) -> float:
    """The score among `size` sorted values; those within `tolerance` count as ties.

    `extra` is 1 for a new value and 0 for one that is in the window already.
    """
    below = up_to = count_below(ordered, size, value - tolerance)
    if up_to < size and ordered[up_to] <= value + tolerance:
        up_to = count_below(ordered, size, np.nextafter(value + tolerance, np.inf))
    scale = _STEPS / (size + extra)
    rise = _density(below * scale) - _density((up_to + extra) * scale)
    return rise * (size + extra) / (up_to + extra - below)


@inlined
def admit(window: Floats, ordered: Floats, seen: int, value: float) -> None:
    """Puts the value after `seen` others in the ring and in order; a full ring drops its oldest."""
    capacity = window.shape[0]
    size, slot = min(seen, capacity), seen % capacity
    gap = size if seen < capacity else count_below(ordered, size, window[slot])
    place = count_below(ordered, size, value) if size else 0
    window[slot] = value
    # Slices keep the indices non-negative, so that these loops compile to block moves.
    if place > gap:
        stretch = ordered[gap:place]
        for i in range(stretch.shape[0] - 1):
            stretch[i] = stretch[i + 1]
        ordered[place - 1] = value
    else:
        stretch = ordered[place : gap + 1]
        for i in range(gap - place, 0, -1):
            stretch[np.uint64(i)] = stretch[np.uint64(i - 1)]
        ordered[place] = value


@inlined
def spread(ordered: Floats, size: int) -> float:
    """The distance between the outer deciles, scaled to the deviation of a normal variable."""
    trim = size // 10
    return (ordered[size - 1 - trim] - ordered[trim]) / 2.563
