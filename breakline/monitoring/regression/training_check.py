"""Looks in the training residuals for a break, trend, unit root or season that the model misses.

Training is taken as stable, so any of these makes the monitor slow or jumpy. The checks are
strict: on weakly dependent data they fire on about one window in a hundred.
"""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.monitoring.cusum.window_fit import median, spread
from breakline.monitoring.regression.plan import Plan

NOTHING, BREAK, TREND, UNIT_ROOT, SEASON = range(5)
_SHORTEST = 20
_BREAK_T, _TREND_T, _SEASON_P = 4.2, 3.8, 1e-3
# Dickey and Fuller's n(1 - ρ̂) stays below these under a unit root about nine times in ten: with
# a mean, and with a trend or a step fitted as well.
_UNIT_ROOT_LEVEL, _UNIT_ROOT_SHAPED = 11.0, 25.0


def check_training(
    plan: Plan, index: Integers, residuals: Floats, rounding: float
) -> tuple[int, int]:
    """What was found, and the break's index or the season's period."""
    n = len(residuals)
    limit = 4 * spread(residuals)
    if n < _SHORTEST or limit <= 4 * rounding:
        return NOTHING, 0
    values = ((residuals - median(residuals)) / limit).clip(-1, 1)
    values -= values.mean()

    time = np.arange(n) - (n - 1) / 2
    split = _best_split(values)
    step = (np.arange(n) >= split) - (n - split) / n
    shapes = [(BREAK, step, _BREAK_T), (TREND, time, _TREND_T)]
    finding, shape, needed = max(shapes, key=lambda s: (s[1] @ values) ** 2 / (s[1] @ s[1]))
    size = shape @ values / (shape @ shape)
    left = values - size * shape

    rho = _autocorrelation(left)
    cautious = min(max(rho + (2 + 4 * rho) / n, 0.0), 0.99)
    variance = left @ left / (n - 3) * (1 + cautious) / (1 - cautious)
    significant = size**2 * (shape @ shape) > needed**2 * variance
    found = finding, int(index[split]) if finding == BREAK else 0
    if significant and (rho < 0.4 or n * (1 - rho) > _UNIT_ROOT_SHAPED):
        return found
    if period := _period(left if significant else values):
        return SEASON, period
    rho = _autocorrelation(values)
    if rho > 0.75 and n * (1 - rho) < _UNIT_ROOT_LEVEL:
        return UNIT_ROOT, 0
    return found if significant else (NOTHING, 0)


def _autocorrelation(values: Floats) -> float:
    return float(values[1:] @ values[:-1]) / max(float(values[:-1] @ values[:-1]), 1e-300)


def _best_split(values: Floats) -> int:
    n = len(values)
    before = np.arange(4, n - 3)
    return int(before[np.argmax(np.cumsum(values)[before - 1] ** 2 / (before * (n - before)))])


def _period(values: Floats) -> int:
    """The period whose profile explains most beyond an AR(1), if that is significant; else 0."""
    rho = max(_autocorrelation(values), 0.0)
    white = values[1:] - min(rho, 1.0) * values[:-1]
    white -= white.mean()
    n, total = len(white), float(white @ white)
    if total <= 0:
        return 0
    # A profile's sum of squares is a sum of autocovariances at multiples of its period.
    products = np.fft.irfft(np.abs(np.fft.rfft(white, 2 * n)) ** 2)[:n] / total
    periods = np.arange(2, n * 2 // 5 + 1)
    cycles = (n - 1) // periods
    owner = np.repeat(np.arange(len(periods)), cycles)
    multiple = np.arange(len(owner)) - np.repeat(np.cumsum(cycles) - cycles, cycles) + 1
    repeats = np.bincount(owner, products[multiple * periods[owner]])
    explained = ((1 + 2 * repeats) * periods / n).clip(0, 1 - 1e-9)
    # Paulson's normal approximation to the F statistic of each profile.
    between, inside = 2 / (9 * (periods - 1)), 2 / (9 * (n - periods))
    cube = np.cbrt(explained / (1 - explained) * between / inside)
    z = ((1 - inside) * cube - (1 - between)) / np.sqrt(inside * cube**2 + between)
    best = int(np.argmax(z))
    tail = 0.5 * math.erfc(z[best] / math.sqrt(2))
    return int(periods[best]) if tail * len(periods) < _SEASON_P else 0
