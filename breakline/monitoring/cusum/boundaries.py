"""Crossing probabilities and critical values of the detectors, from their Brownian limits.

`length` is the monitored stretch in units of T: m - 1, 1 for a retrospective test, or None for
ever. Coordinates are independent, so d of them stay inside with probability F(λ)^d.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np

from breakline.arrays import Floats

#: c in the open-ended stacked boundary λ·√(1 + c·ln(t/T)).
GROWTH = 0.3
#: Smaller p-values are reported as this bound: no sample follows its limit so far out.
SMALLEST_TAIL = 1e-12
# A walk seen at steps of Δ misses each extreme of its Brownian motion by this times √Δ (Siegmund).
_OVERSHOOT = 0.5826


def _talbot_contour(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of the fixed Talbot rule (Abate and Valkó 2004) for time 1."""
    angle = np.arange(1, points) * np.pi / points
    cotangent = 1 / np.tan(angle)
    nodes = 0.4 * points * np.append(1, angle * (cotangent + 1j))
    slopes = np.append(0.5, 1 + 1j * (angle + (angle * cotangent - 1) * cotangent))
    return nodes, 0.4 * np.exp(nodes) * slopes


_NODES, _WEIGHTS = _talbot_contour(24)


def _normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def _forward_tail(level: float, length: float | None, two_sided: bool) -> float:
    """P(W crosses level·(1 + 2r)), by the method of images (Anderson 1960)."""
    images = range(1, math.ceil(4 / level) + 1) if two_sided else (1,)
    if length is None:
        tail = sum((-1) ** (n + 1) * math.exp(-4 * (level * n) ** 2) for n in images)
        return 2 * tail if two_sided else tail
    edge, step = level * (1 + 2 * length) / math.sqrt(length), 2 * level / math.sqrt(length)
    tail = _normal_tail(edge)
    for n in images:
        inside = _normal_tail(n * step - edge) - two_sided * _normal_tail(n * step + edge)
        tail += (-1) ** (n + 1) * math.exp(-4 * (level * n) ** 2) * inside
    return 2 * tail if two_sided else tail


def _stacked_crossing(
    level: Floats, length: Floats, two_sided: bool, step: float = 0.0
) -> tuple[Floats, Floats]:
    """Distribution and density of the stacked detector's first crossing of a flat boundary.

    It crosses when a Brownian motion with drift -2·level rises by `level` from its minimum, a
    time whose Laplace transform is known (Taylor 1975). The opposite side is then at rest, so
    the two-sided transform follows by renewal.
    """
    height, drift = level[:, None] + 2 * _OVERSHOOT * math.sqrt(step), 2 * level[:, None]
    s = _NODES / length[:, None]
    root = np.sqrt(drift**2 + 2 * s)
    transform = (2 * root * np.exp(-(drift + root) * height)) / (
        2 * s / (root + drift) + (root + drift) * np.exp(-2 * root * height)
    )
    if two_sided:
        transform = 2 * transform / (1 + transform)
    return (transform / s @ _WEIGHTS).real / length, (transform @ _WEIGHTS).real / length


def _open_ended_tail(level: float, two_sided: bool) -> float:
    """P(the stacked detector ever crosses the growing boundary), from its hazard rate."""
    decay = 4 * level**2 * GROWTH - 1
    if decay < 0.1:
        return 1.0
    # Evenly spaced in ln(t/T - 1), out to where the remaining hazard is negligible.
    log_length = np.arange(-4, 4 + 20 / decay, 0.25)
    length = np.exp(log_length)
    levels = level * np.sqrt(1 + GROWTH * np.log1p(length))
    # The hazard of a flat boundary has settled by a length of 4.
    crossed, density = _stacked_crossing(levels, np.minimum(length, 4), two_sided)
    return -math.expm1(-0.25 * float(np.sum(density / (1 - crossed) * length)))


def _tail(
    detector: str,
    level: float,
    coordinates: int,
    length: float | None,
    two_sided: bool,
    training: int,
) -> float:
    if detector == "forward":
        single = _forward_tail(level, length, two_sided)
    elif length is None:
        single = _open_ended_tail(level, two_sided)
    else:
        # On 10,000 steps, as in the published tables, but never more coarsely than the data.
        step = min(length / 10_000, 1 / max(training, 1000))
        crossed, _ = _stacked_crossing(np.array([level]), np.array([length]), two_sided, step)
        single = float(crossed[0])
    return 1.0 if single >= 1 else -math.expm1(coordinates * math.log1p(-max(single, 0.0)))


def tail_probability(
    detector: str,
    statistic: float,
    coordinates: int,
    length: float | None,
    two_sided: bool,
    training: int = 1000,
) -> tuple[float, Literal["<"] | None]:
    """The p-value of a "forward" or "stacked_backward" maximum, and "<" if it is a bound."""
    if statistic < 1e-3:
        return 1.0, None
    tail = _tail(detector, min(statistic, 6.0), coordinates, length, two_sided, training)
    return (SMALLEST_TAIL, "<") if tail < SMALLEST_TAIL else (tail, None)


@lru_cache(maxsize=4096)
def critical_value(
    detector: str,
    alpha: float,
    coordinates: int,
    length: float | None,
    two_sided: bool,
    training: int = 1000,
) -> float:
    """λ for "forward" and "stacked_backward"; a in √(a² + ln(t/T)) for "radical"."""
    if detector != "radical":
        return _invert(
            lambda level: _tail(detector, level, coordinates, length, two_sided, training), alpha
        )
    single = -math.expm1(math.log1p(-alpha) / coordinates)
    # Robbins and Siegmund's mixture martingales; the one-sided form is an upper bound.
    if two_sided:
        return math.sqrt(-2 * math.log(single))
    return _invert(lambda a: math.exp(-a * a / 2) / (2 - 2 * _normal_tail(a)), single)


def _invert(tail: Callable[[float], float], alpha: float) -> float:
    # Plain bisection: importing SciPy's solvers would take longer than a whole short replay.
    low, high = 0.0, 6.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle) > alpha else (low, middle)
    return high
