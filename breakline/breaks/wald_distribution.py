"""The limit of the sup-Wald statistic, at any trimming and number of coefficients.

In the time log(r / (1 - r)), a standardised Brownian bridge is a stationary Ornstein-Uhlenbeck
process. The chance that it leaves a ball solves a heat equation, so no table is needed.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, gammaln, xlogy

from breakline.arrays import Floats

_CELLS = 50
# Below this, rounding in the smallest eigenvalue exceeds the error of the expansion.
_FAR_TAIL = 1e-8
# A one-sided process is as good as never this far below zero.
_FLOOR = -6.0


def wald_tail(statistic: float, size: int, trim: float, two_sided: bool = True) -> float:
    """P(sup-Wald > `statistic`) for `size` coefficients; one-sided needs `size` 1."""
    if statistic <= 1e-12:
        return 1.0
    duration, radius = 2 * math.log((1 - trim) / trim), math.sqrt(statistic)
    sides = 1 if two_sided else 0.5
    at_start = sides * float(chdtrc(size, statistic))
    if at_start < _FAR_TAIL / max(statistic, 1):
        # DeLong's (1981) expansion. The density is the chi distribution's at the radius.
        rate = sides * radius * math.exp(_log_density(radius, size)) / 2
        return at_start + rate * ((1 - size / statistic) * duration + 2 / statistic)
    coarse, fine = (
        _crossing(radius, size, duration, two_sided, cells) for cells in (_CELLS, 2 * _CELLS)
    )
    # Richardson's step removes the leading error of the grid.
    return min(at_start + sides * (4 * fine - coarse) / 3, 1.0)


@lru_cache(maxsize=1024)
def wald_critical_value(alpha: float, size: int, trim: float, two_sided: bool = True) -> float:
    """The statistic whose `wald_tail` is `alpha`."""
    low = float(chdtri(size, min(2.5 * alpha, 0.9)))

    def excess(statistic: float) -> float:
        return math.log(wald_tail(statistic, size, trim, two_sided) / alpha)

    return float(brentq(excess, low, 2 * low + 20, xtol=1e-6))


def _log_density(radius: float | Floats, size: int) -> Floats:
    constant = (1 - size / 2) * math.log(2) - gammaln(size / 2)
    return constant + xlogy(size - 1, np.abs(radius)) - radius**2 / 2


def _crossing(radius: float, size: int, duration: float, two_sided: bool, cells: int) -> float:
    """The chance of starting inside `radius` and reaching it, by finite volumes."""
    # Far below its mode the chi density is so small that the cells there only add rounding.
    low = max(0.0, min(radius, math.sqrt(size)) - 5) if two_sided else _FLOOR
    edges, width = np.linspace(low, radius, cells + 1, retstep=True)
    mass = np.exp(_log_density(edges[1:] - width / 2, size)) * width
    flow = np.exp(_log_density(edges, size)) / (2 * width)
    flow[0], flow[-1] = 0, 2 * flow[-1]
    root = np.sqrt(mass)
    rates, modes = eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / (root[:-1] * root[1:])
    )
    return float((root @ modes) ** 2 @ -np.expm1(-rates * duration))
