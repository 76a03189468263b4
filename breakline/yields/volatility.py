"""Changes of the curve and their current size. Row t of every result uses no row after t."""

import numpy as np
import scipy  # Its slow parts load when they are first used.

from breakline.arrays import Floats
from breakline.yields.splines import by_pattern

# The weights that the two averages of squared changes keep a step: about 5 and 50 curves' worth.
FAST, SLOW = 0.8, 0.98
# The weight that the average of changes, the drift, keeps a step.
TREND = 0.75
# A yield that has been pinned can come loose, so its variance is at least this share of the mean.
_FLOOR = 0.01


def changes(maturities: Floats, yields: Floats) -> Floats:
    """Each step's change (T, N), zero at first. A gap takes its neighbours' change, not a jump."""
    return bridged(maturities, yields - lagged(yields, 1, np.nan))


def volatility(maturities: Floats, yields: Floats) -> Floats:
    """The standard deviation (T, N) of the next change: half a fast average, half a slow one."""
    squares = changes(maturities, yields) ** 2
    counted = (np.arange(len(yields)) > 0)[:, None].astype(np.float64)
    variance = sum(
        ratio(discounted(squares, keep), discounted(counted, keep)) / 2 for keep in (FAST, SLOW)
    )
    typical = np.mean(variance, axis=1, keepdims=True, where=~np.isnan(yields))
    return np.sqrt(np.maximum(variance, _FLOOR * typical))


def drift(moves: Floats) -> Floats:
    """The recent average (T, N) of the changes `moves`."""
    return (1 - TREND) * discounted(moves, TREND)


def bridged(maturities: Floats, values: Floats) -> Floats:
    """`values` (T, N) with each NaN interpolated along its row; an empty row becomes zero."""
    filled = np.zeros_like(values)
    for seen, rows in by_pattern(~np.isnan(values)):
        if seen.any():
            weights = [np.interp(maturities, maturities[seen], unit) for unit in np.eye(seen.sum())]
            filled[rows] = values[np.ix_(rows, seen)] @ np.array(weights)
    return filled


def discounted(values: Floats, keep: float) -> Floats:
    """Running sums down the rows, in which each older row counts `keep` times as much."""
    return scipy.signal.lfilter([1.0], [1.0, -keep], values, axis=0)


def lagged(values: Floats, steps: int, fill: float = 0.0) -> Floats:
    """Row t holds row t - `steps`."""
    moved = np.full_like(values, fill)
    moved[steps:] = values[: max(len(values) - steps, 0)]
    return moved


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and zero where `bottom` is."""
    return top / np.where(bottom > 0, bottom, np.inf)
