"""Finds a period in rows, for a series that has no clock to follow."""

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.state import HISTORY, PROFILE, Record

_MULTIPLES = 4
# A longer period, or another than the present one, must leave this much less.
_CLEARLY = 0.8


def history(state: Record) -> Floats:
    """The latest levels, oldest first."""
    levels = np.roll(state["profiles"][PROFILE:], -(int(state["rows"]) % HISTORY))
    return levels[~np.isnan(levels)].astype(float)


def _differences(levels: Floats) -> Floats:
    """The mean squared difference between values at each lag from 0, without a trend or strays."""
    n = len(levels)
    rows = np.arange(n) - (n - 1) / 2
    values = levels - rows * (rows @ levels) / (rows @ rows)
    ordered = np.sort(values)
    values = values.clip(ordered[n // 100], ordered[-1 - n // 100]) - ordered[n // 2]
    size = 1 << (2 * n).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2)[:n]
    squares = np.append(0, np.cumsum(values**2))
    return (squares[:0:-1] + squares[-1] - squares[:-1] - 2 * products) / np.arange(n, 0, -1)


def find_period(levels: Floats, present: int) -> int:
    """The lag at which values repeat far better than at shorter lags; else `present`."""
    n = len(levels)
    longest = int(n / tuning.PERIOD_CYCLES)
    if longest < 2 or np.ptp(levels) == 0:
        return present
    differences, periods = _differences(levels), np.arange(2, longest + 1)
    # Multiples pin a long period down to the row, and rule out chance.
    lags = periods * np.arange(1, _MULTIPLES + 1)[:, None]
    usable = lags <= max(longest, n // 2)
    repeats = (differences[lags * usable] * usable).sum(axis=0) / usable.sum(axis=0)
    shorter = np.cumsum(differences)[periods - 1] / (periods - 1)
    left = repeats / np.maximum(shorter, 1e-12 * differences.max() + 1e-300)
    # Few values can seem to repeat by chance.
    allowed = tuning.PERIOD_LEAVES * (1 - 5 / np.sqrt(n - periods))
    if not (is_period := left < allowed).any():
        return present
    best = int(periods[np.argmin(np.where(is_period, repeats, np.inf))])
    good = repeats[best - 2] / _CLEARLY + 1e-9 * differences.max()
    is_good = repeats <= good
    if 2 <= present <= longest and is_good[present - 2] and abs(present - best) > best // 20:
        best = present
    fits = is_period & is_good & (best % periods == 0)
    return int(periods[np.argmax(fits)]) if fits.any() else best
