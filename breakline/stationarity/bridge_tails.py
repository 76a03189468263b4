"""Limit distributions of the VS and KPSS statistics, and of their maxima over moving windows."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import kolmogorov

# Smirnov's series for the Cramér-von Mises tail integrates over y in ((2k - 1)π, 2kπ). The
# integrands have inverse square roots at both ends, which Gauss-Chebyshev nodes absorb.
_NODES, _TERMS = 128, 32
_ANGLES = np.pi * (np.arange(_NODES) + 0.5) / _NODES
_Y = np.pi * (2 * np.arange(_TERMS)[:, None] + 1.5 - np.cos(_ANGLES) / 2)
_WEIGHTS = (-1.0) ** np.arange(_TERMS)[:, None] * np.sin(_ANGLES) / np.sqrt(-_Y * np.sin(_Y))
# Below this the tail is 1 to 18 digits, and the series would need more terms.
_KPSS_CERTAIN = 0.003

# Far out, a statistic is its leading χ² term times an eigenvalue. That term decorrelates
# linearly as the window moves: (1 / eigenvalue, the slope in window lengths).
_LEADING_TERM = {"vs": (4 * np.pi**2, 1.0), "kpss": (np.pi**2, 2.0)}
# The mean overshoot of a Gaussian random walk, -ζ(1/2) / √(2π) (Siegmund 1985).
_OVERSHOOT = 0.5826


def tail(statistic: str, value: float) -> float:
    """P(limit > value) for "vs" (Watson's distribution) or "kpss" (Cramér-von Mises's)."""
    if statistic == "vs":
        return float(kolmogorov(math.pi * math.sqrt(max(value, 0))))
    if value < _KPSS_CERTAIN:
        return 1.0
    return min(float(np.vdot(_WEIGHTS, np.exp(-value * _Y**2 / 2))) * math.pi / _NODES, 1.0)


@lru_cache(maxsize=64)
def critical_value(statistic: str, alpha: float) -> float:
    """The value that one statistic exceeds with probability `alpha`."""
    return invert(lambda value: tail(statistic, value), alpha)


def scan_tail(statistic: str, value: float, rows: int, scans: Sequence[tuple[int, int]]) -> float:
    """The chance that any window exceeds `value`, for `scans` of (window length, step).

    Exceedances come in rare clumps, counted as Poisson at Pickands's rate. The window lengths
    are treated as independent, which errs towards a larger probability.
    """
    inverse_eigenvalue, slope = _LEADING_TERM[statistic]
    # The rate is a tail approximation, and would fall to zero with the value itself.
    level = max(inverse_eigenvalue * value, 4.0)
    stretches = sum(
        (rows / window - 1) * math.exp(-_OVERSHOOT * math.sqrt(2 * slope * level * step / window))
        for window, step in scans
    )
    single = tail(statistic, value)
    if single == 1:
        return 1.0
    return -math.expm1(len(scans) * math.log1p(-single) - stretches * slope * level * single)


def invert(probability: Callable[[float], float], alpha: float) -> float:
    """Where a falling tail `probability` equals `alpha`."""
    return float(brentq(lambda value: probability(value) - alpha, 0.05, 10, xtol=1e-10))
