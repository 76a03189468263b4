"""The variance of a regression's scores, and a check of the assumption that they are i.i.d."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from breakline import checks, long_run
from breakline.arrays import Floats
from breakline.breaks.regression import least_squares


def regime_residuals(y: Floats, x: Floats, cuts: Sequence[int]) -> Floats:
    """(n,) the residuals when every coefficient changes at each of the 0-based `cuts`."""
    parts = [slice(*span) for span in pairwise([0, *cuts, len(y)])]
    if not x.size:
        return np.concatenate([checks.centre(y[part]) for part in parts])
    return np.concatenate([least_squares(y[part], x[part])[1] for part in parts])


def hac_inverse_root(
    directions: Floats, residuals: Floats, broken: Floats, breaks: int, size: int
) -> tuple[Floats, dict[str, float]]:
    """Ω^(-1/2) (p, p) for the scores `directions` (n, p) times `residuals`, and the tuning.

    A break passes for autocorrelation, and a variance tuned to that grows until the test is
    blind to large breaks. So, as in Kejriwal (2009), the filter and the lag come from the
    residuals `broken` of a fit with `breaks` breaks in `size` coefficients, and the variance from
    those without.
    """
    scores = directions * broken[:, None]
    root = long_run.unbiased_root(scores, (2 * breaks + 1) / size)
    lags = long_run.andrews_lags(scores[1:] - root * scores[:-1])
    covariance = long_run.recoloured(directions * residuals[:, None], root, lags)
    values, vectors = np.linalg.eigh(covariance)
    # A dummy for one row has a zero residual there, and so a direction with no variance.
    kept = values > 1e-12 * values[-1]
    inverse_root = vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T
    return inverse_root, {"hac_root": root, "hac_lags": lags}


def is_autocorrelated(residuals: Floats, breaks: int) -> bool:
    """Whether what `breaks` breaks leave is autocorrelated enough to mislead a test."""
    root = long_run.unbiased_root(residuals, breaks + 1)
    return bool(root > max(0.1, 2.3 / np.sqrt(len(residuals))))


def iid_warnings(residuals: Floats) -> tuple[str, ...]:
    """A warning when `residuals`, already free of one break, are autocorrelated."""
    if not is_autocorrelated(residuals, 1):
        return ()
    return (
        f"The residuals are autocorrelated ({long_run.pooled_root(residuals):.2f} at lag 1) even "
        'with the break allowed for, which makes chance look like change. Set variance to "hac", '
        "or add lags as regressors.",
    )
