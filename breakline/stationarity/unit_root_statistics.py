"""The pooled statistics of Otto (2019, chapter 1), each in O(n). Series are (n,)."""

import math

import numpy as np

from breakline.arrays import Floats
from breakline.compiled import cached

STRETCH = 5


def small_b_statistic(y: Floats, block: int, robust: bool) -> tuple[float, float]:
    """τ-SB or its robust form, and the pooled root. NaN where nothing varies."""
    numerator, denominator = pooled_sums(y, block)
    if denominator <= 0:
        return math.nan, math.nan
    root, blocks = 1 + numerator / denominator, len(y) - block
    plain, weighted = _block_variances(_residuals(y, root), block)
    if plain <= 0 or weighted <= 0:
        return math.nan, root
    variance = weighted / plain if robust else plain / (blocks * (block - 1))
    correction = (blocks * (2 * block - 1) - 2 * (block - 2)) / (3 * blocks)
    return numerator / math.sqrt(variance * correction * denominator), root


def fixed_b_statistic(y: Floats, block: int, robust: bool) -> tuple[float, float]:
    """τ-FB or its robust form, and the pooled root. NaN where nothing varies."""
    numerator, denominator = pooled_sums(y, block)
    if denominator <= 0:
        return math.nan, math.nan
    root = 1 + numerator / denominator
    residuals = _residuals(y, root)
    variance = float(residuals @ residuals) / (len(y) - 1)
    if robust and variance > 0:
        numerator, denominator = pooled_sums(_in_variance_time(y, residuals), STRETCH * block)
    scale = variance * block * denominator
    return numerator / math.sqrt(scale) if scale > 0 else math.nan, root


def lag_weights(y: Floats, order: int) -> Floats:
    """(order,) the coefficients of the lagged changes in the augmented regression (1.1)."""
    moments = _augmented_moments(y, order)
    weights = np.linalg.lstsq(moments[:-1, :-1], moments[:-1, -1], rcond=1e-14)[0]
    return np.asarray(weights[1:], dtype=np.float64)


def prewhiten(y: Floats, order: int) -> Floats:
    """y less its `order` lags, weighted by `lag_weights`; (n - order,)."""
    return np.convolve(y, np.r_[1, -lag_weights(y, order)], mode="valid")


def select_lags(y: Floats, longest: int) -> int:
    """The order of (1.1) with the least BIC, all orders fitted to the same rows."""
    moments, rows = _augmented_moments(y, longest), len(y) - longest - 1
    floor = max(1e-14 * moments[-1, -1], 1e-300)
    criteria = []
    for size in range(1, longest + 2):
        weights = np.linalg.lstsq(moments[:size, :size], moments[:size, -1], rcond=1e-14)[0]
        rss = max(moments[-1, -1] - weights @ moments[:size, -1], floor)
        criteria.append(rows * math.log(rss) + size * math.log(rows))
    return int(np.argmin(criteria))


def _augmented_moments(y: Floats, order: int) -> Floats:
    """Cross products of y[t-1], Δy[t-1] … Δy[t-order] and Δy[t], without forming the columns."""
    steps = np.diff(y)
    rows = len(steps) - order
    lagged = [steps[order - lag :][:rows] for lag in range(order + 1)]
    # Only the weights of the differences are used, so the level may take their scale.
    level = y[order:-1] * (np.abs(steps).max() / (np.abs(y).max() or 1))
    moments = np.empty((order + 2, order + 2))
    moments[0, 0] = level @ level
    moments[0, 1:] = moments[1:, 0] = [level @ column for column in lagged]
    for gap in range(order + 1):
        # Down a diagonal, the window of products moves back one row at a time.
        total = lagged[0] @ lagged[gap]
        for lag in range(order + 1 - gap):
            if lag:
                total += lagged[lag][0] * lagged[lag + gap][0]
                total -= lagged[lag - 1][-1] * lagged[lag + gap - 1][-1]
            moments[lag + 1, lag + gap + 1] = moments[lag + gap + 1, lag + 1] = total
    response_last = [0, *range(2, order + 2), 1]
    return moments[np.ix_(response_last, response_last)]


@cached
def pooled_sums(y: Floats, block: int) -> tuple[float, float]:
    """ΣΣ Δy[j+t] (y[j+t-1] - y[j]) and ΣΣ (y[j+t-1] - y[j])² over all blocks j and t ≤ block."""
    numerator = denominator = 0.0
    blocks = len(y) - block
    # The window's sums restart from a nearby origin once a block, so a trend cancels no digits.
    for first in range(0, blocks, block):
        origin = y[first]
        total = squares = steps = 0.0
        for t in range(first, first + block):
            total += y[t] - origin
            squares += (y[t] - origin) ** 2
            steps += (y[t + 1] - y[t]) ** 2
        for j in range(first, min(first + block, blocks)):
            old, new = y[j] - origin, y[j + block] - origin
            numerator += ((new - old) ** 2 - steps) / 2
            denominator += squares - 2 * old * total + block * old * old
            total += new - old
            squares += new * new - old * old
            if j + 1 < blocks:
                steps += (y[j + block + 1] - y[j + block]) ** 2 - (y[j + 1] - y[j]) ** 2
    return numerator, denominator


def _residuals(y: Floats, root: float) -> Floats:
    """û less its mean, with û₁ = 0."""
    residuals = np.zeros(len(y))
    np.multiply(y[:-1], -root, out=residuals[1:])
    residuals[1:] += y[1:]
    residuals -= residuals.mean()
    return residuals


@cached
def _block_variances(residuals: Floats, block: int) -> tuple[float, float]:
    """The blocks' centred sums of squares, added plainly and weighted by the residual before."""
    total = squares = plain = weighted = 0.0
    for t in range(block):
        total += residuals[t]
        squares += residuals[t] ** 2
    for j in range(len(residuals) - block):
        total += residuals[j + block] - residuals[j]
        squares += residuals[j + block] ** 2 - residuals[j] ** 2
        within = squares - total * total / block
        plain += within
        weighted += within * residuals[j] ** 2
    return plain, weighted


@cached
def _in_variance_time(y: Floats, residuals: Floats) -> Floats:
    """y resampled at STRETCH · n points, so that the variance accrues evenly."""
    rows = len(y)
    profile = np.empty(rows)
    mean = squares = 0.0
    for t in range(rows):
        gap = residuals[t] - mean
        mean += gap / (t + 1)
        squares += gap * (residuals[t] - mean)
        profile[t] = squares
    stretched = np.empty(STRETCH * rows)
    t = 0
    for point in range(len(stretched)):
        reached = squares * ((point + 1) / len(stretched))
        while t + 1 < rows and profile[t + 1] <= reached:
            t += 1
        # The author's package, whose values are the reference, counts one observation behind.
        stretched[point] = y[max(t - 1, 0)]
    return stretched
