"""Tests of forecast accuracy and of band coverage. Inputs are (targets, series), NaN in gaps."""

import numpy as np
from scipy import special

from breakline.arrays import Floats


def mean_observed(values: Floats, axis: int | None = None) -> Floats:
    """The mean of what is not NaN; NaN, without a warning, where there is nothing."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan)


def diebold_mariano(differences: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Statistics and two-sided p-values for a mean loss difference of zero.

    The variance sums horizon - 1 autocovariances, with Bartlett weights where the plain sum is
    not positive. The small-sample factor and Student's t are those of Harvey, Leybourne and
    Newbold (1997). NaN for identical forecasts, or with fewer than 2·horizon + 1 targets.
    """
    count = (~np.isnan(differences)).sum(axis=0)
    count = np.where(count > 2 * horizon, count, np.nan)
    mean = mean_observed(differences, axis=0)
    centred = np.nan_to_num(differences - mean)
    plain = np.einsum("tm,tm->m", centred, centred)
    weighted = plain.copy()
    for lag in range(1, min(horizon, len(centred))):
        product = 2 * np.einsum("tm,tm->m", centred[lag:], centred[:-lag])
        plain += product
        weighted += (1 - lag / horizon) * product
    total = np.where(plain > 0, plain, np.where(weighted > 0, weighted, np.nan))
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = mean * count * np.sqrt(correction / total)
    return statistic, 2 * special.stdtr(count - 1, -abs(statistic))


def christoffersen(inside: Floats, alpha: float, horizon: int) -> tuple[Floats, Floats, Floats]:
    """P-values of Christoffersen's (1998) unconditional, independence and conditional tests.

    `inside` is 1 where the band held and 0 where it missed. Errors overlap beyond one step, so
    each of the `horizon` interleaved subsamples is tested alone and the smallest p-value gets
    Bonferroni's factor (Diebold, Gunther and Tay 1998).
    """
    padding = np.full((-len(inside) % horizon, inside.shape[1]), np.nan)
    dealt = np.vstack([inside, padding]).reshape(-1, horizon, inside.shape[1])
    held, missed = dealt == 1, dealt == 0
    holds, misses = held.sum(axis=0), missed.sum(axis=0)
    promised = holds * np.log1p(-alpha) + misses * np.log(alpha)
    unconditional = 2 * (_best_likelihood(holds, misses) - promised)
    after_hold, after_miss = (
        np.array([(before[:-1] & after[1:]).sum(axis=0) for after in (held, missed)])
        for before in (held, missed)
    )
    independence = 2 * (
        _best_likelihood(*after_hold)
        + _best_likelihood(*after_miss)
        - _best_likelihood(*(after_hold + after_miss))
    )
    testable = (after_hold + after_miss).any(axis=(0, 1))

    def p_value(ratio: Floats, freedom: int) -> Floats:
        smallest = special.chdtrc(freedom, np.maximum(ratio.max(axis=0), 0))
        return np.where(testable, np.minimum(horizon * smallest, 1), np.nan)

    return (
        p_value(unconditional, 1),
        p_value(independence, 1),
        p_value(unconditional + independence, 2),
    )


def _best_likelihood(holds: Floats, misses: Floats) -> Floats:
    total = np.maximum(holds + misses, 1)
    return special.xlogy(holds, holds / total) + special.xlogy(misses, misses / total)
