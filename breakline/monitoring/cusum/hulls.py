"""The stacked backward CUSUM without the triangle of sums.

The maximum over s of (Q_t - Q_s) / (1 + 2(t - s)/T) is T/2 times the steepest slope from a past
point (s, Q_s) to (t + T/2, Q_t), and that point lies on the lower convex hull of the past points.
`hulls` is (2d, capacity, 2): hull 2j holds the points (s, Q_s) of coordinate j, and hull 2j + 1
those of its negative.
"""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import cached, inlined

#: Which hulls an alternative uses, as the start and step of a range.
SIDES = {"two_sided": (0, 1), "greater": (0, 2), "less": (1, 2)}


@inlined
def _push(hull: Floats, size: int, time: float, level: float, reach: float) -> int:
    while size >= 2:
        rise, run = hull[size - 1, 1] - hull[size - 2, 1], hull[size - 1, 0] - hull[size - 2, 0]
        if rise * (time - hull[size - 1, 0]) < (level - hull[size - 1, 1]) * run:
            break
        size -= 1
    if size == hull.shape[0]:
        _drop_flattest(hull, time + reach)
        size -= 1
    hull[size, 0], hull[size, 1] = time, level
    return size + 1


@inlined
def _drop_flattest(hull: Floats, viewpoint: float) -> None:
    """Makes room by dropping the vertex whose loss can lower the statistic least."""
    flattest, least = 1, math.inf
    for i in range(1, hull.shape[0] - 1):
        share = (hull[i, 0] - hull[i - 1, 0]) / (hull[i + 1, 0] - hull[i - 1, 0])
        chord = hull[i - 1, 1] + share * (hull[i + 1, 1] - hull[i - 1, 1])
        loss = (chord - hull[i, 1]) / (viewpoint - hull[i, 0])
        if loss < least:
            flattest, least = i, loss
    for i in range(flattest, hull.shape[0] - 1):
        hull[i, 0], hull[i, 1] = hull[i + 1, 0], hull[i + 1, 1]


@inlined
def _tangent(hull: Floats, size: int, time: float, level: float) -> int:
    """The vertex with the steepest slope to (time, level), by bisection."""
    low, high = 0, size - 1
    while low < high:
        i = (low + high) >> 1
        rise, run = hull[i + 1, 1] - hull[i, 1], hull[i + 1, 0] - hull[i, 0]
        if rise * (time - hull[i, 0]) < (level - hull[i, 1]) * run:
            low = i + 1
        else:
            high = i
    return low


@inlined
def extend(
    hulls: Floats,
    sizes: Integers,
    sums: Floats,
    increments: Floats,
    time: int,
    training: float,
    first: int,
    step: int,
) -> tuple[float, int, int]:
    """Adds observation `time` (from 1) to `sums`, and the point before it to the hulls.

    Returns the statistic, the hull that attains it, and the first observation of that window.
    """
    reach = training / 2
    best, best_hull, best_start = -math.inf, first, 0.0
    for h in range(first, hulls.shape[0], step):
        sign = 1.0 - 2.0 * (h & 1)
        hull = hulls[h]
        sizes[h] = _push(hull, sizes[h], time - 1.0, sign * sums[h >> 1], reach)
        level = sign * (sums[h >> 1] + increments[h >> 1])
        i = _tangent(hull, sizes[h], time + reach, level)
        slope = (level - hull[i, 1]) / (time + reach - hull[i, 0])
        if slope > best:
            best, best_hull, best_start = slope, h, hull[i, 0]
    for j in range(sums.shape[0]):
        sums[j] += increments[j]
    return best * reach, best_hull, int(best_start) + 1


@cached
def _fill_path(
    hulls: Floats,
    sizes: Integers,
    sums: Floats,
    increments: Floats,
    training: float,
    first: int,
    step: int,
    statistic: Floats,
    start: Integers,
) -> None:
    for t in range(increments.shape[0]):
        statistic[t], _, start[t] = extend(
            hulls, sizes, sums, increments[t], t + 1, training, first, step
        )


def stacked_backward_path(
    increments: Floats, training: float, alternative: str = "two_sided", capacity: int | None = None
) -> tuple[Floats, Integers]:
    """The statistic (n,) and the 1-based start of its window (n,), for increments of Q (n, d).

    Exact unless `capacity` limits the vertices of a hull.
    """
    n, d = increments.shape
    statistic, start = np.empty(n), np.empty(n, dtype=np.int64)
    _fill_path(
        np.empty((2 * d, capacity or n + 2, 2)),
        np.zeros(2 * d, dtype=np.int64),
        np.zeros(d),
        np.array(increments, dtype=np.float64, order="C"),
        float(training),
        *SIDES[alternative],
        statistic,
        start,
    )
    return statistic, start
