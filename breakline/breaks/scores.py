"""The variance of a regression's scores, and a check of the assumption that they are i.i.d."""

import numpy as np

from breakline import long_run
from breakline.arrays import Floats
from breakline.breaks.regression import Regression, least_squares


def hac_inverse_root(
    regression: Regression, directions: Floats, split: int
) -> tuple[Floats, dict[str, float]]:
    """Ω^(-1/2) (p, p) for the scores `directions` (n, p) times the residuals, and the tuning.

    A break passes for autocorrelation, and a variance tuned to that grows until the test is
    blind to large breaks. So, as in Kejriwal (2009), the filter and the lag come from the
    residuals with a break after `split`, and the variance from those without.
    """
    broken = directions * _split_residuals(regression, split)[:, None]
    rows, size = regression.design.shape
    root = long_run.pooled_root(broken)
    # Kendall's bias of an AR(1) root, once for each mean and once for the searched date.
    root = min(root + 3 * (1 + 3 * max(root, 0)) / (rows * size), long_run.MAX_ROOT)
    lags = long_run.andrews_lags(broken[1:] - root * broken[:-1])
    covariance = long_run.recoloured(directions * regression.residuals[:, None], root, lags)
    values, vectors = np.linalg.eigh(covariance)
    # A dummy for one row has a zero residual there, and so a direction with no variance.
    kept = values > 1e-12 * values[-1]
    inverse_root = vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T
    return inverse_root, {"hac_root": root, "hac_lags": lags}


def autocorrelation_warnings(residuals: Floats) -> tuple[str, ...]:
    """A warning when `residuals`, already free of the breaks, are clearly autocorrelated."""
    root = long_run.pooled_root(residuals)
    if root < max(0.1, 3 / np.sqrt(len(residuals))):
        return ()
    return (
        f"The residuals are autocorrelated ({root:.2f} at lag 1) even with the break allowed for, "
        'which makes chance look like change. Set variance to "hac", or add lags as regressors.',
    )


def iid_warnings(regression: Regression, split: int) -> tuple[str, ...]:
    """`autocorrelation_warnings` for one break after `split`."""
    return autocorrelation_warnings(_split_residuals(regression, split))


def _split_residuals(regression: Regression, split: int) -> Floats:
    y, x = regression.y, regression.sample.x
    parts = (slice(split), slice(split, None))
    return np.concatenate([least_squares(y[part], x[part])[1] for part in parts])
