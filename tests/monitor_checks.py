"""Small tools shared by the monitor's tests."""

import numpy as np

from breakline import Monitor


def alarms(y, x=None, **settings):
    return Monitor(**settings).update_many(y, x).alarms


def columns(*results):
    """Every number of the results' paths, end to end, as one array."""
    return np.hstack(
        [
            np.vstack(
                [result.path.index, result.path.y, result.path.residual]
                + [
                    part
                    for d in result.path.detectors.values()
                    for part in (d.statistic, d.threshold)
                ]
            )
            for result in results
        ]
    )


def shifted(rng, n, at, size):
    """Standard normal noise whose level moves by `size` from the 1-based index `at` on."""
    return rng.standard_normal(n) + size * (np.arange(1, n + 1) >= at)


def double_maximum(increments, training, signs=(1, -1)):
    """The stacked backward statistic by its definition."""
    sums = np.vstack([np.zeros(increments.shape[1]), np.cumsum(increments, axis=0)])
    return np.array(
        [
            max(
                (
                    sign * (sums[t] - sums[:t]) / (1 + 2 * (t - np.arange(t)[:, None]) / training)
                ).max()
                for sign in signs
            )
            for t in range(1, len(sums))
        ]
    )
