"""Long-run variances that allow for heteroskedasticity and autocorrelation (HAC)."""

import numpy as np

from breakline.arrays import Floats

# Andrews and Monahan (1992) cap the root, since the variance has (1 - root)² below it.
MAX_ROOT = 0.97


def bartlett(scores: Floats, lags: int) -> Floats:
    """Σ (1 - |j|/(lags + 1)) Γ_j for `scores` (n,) or (n, k), which are not centred here.

    The result is a scalar or (k, k). It is the mean outer product of moving sums, so the
    cost does not depend on `lags`.
    """
    rows, width = len(scores), lags + 1
    sums = np.empty((rows + lags, *scores.shape[1:]))
    np.cumsum(scores, axis=0, out=sums[:rows])
    sums[rows:] = sums[rows - 1]
    head, windows = sums[:width], sums[width:] - sums[:-width]
    return (head.T @ head + windows.T @ windows) / (rows * width)


def first_order_roots(scores: Floats) -> Floats:
    """Each column's AR(1) coefficient, at most `MAX_ROOT` in size."""
    cross = np.einsum("t...,t...->...", scores[1:], scores[:-1])
    squares = np.einsum("t...,t...->...", scores[:-1], scores[:-1])
    return np.clip(cross / np.where(squares > 0, squares, 1), -MAX_ROOT, MAX_ROOT)


def andrews_lags(scores: Floats) -> int:
    """Andrews's (1991) AR(1) plug-in lag for `bartlett`, the columns weighted equally."""
    root = first_order_roots(scores)
    weight = (1 - root) ** -4.0
    curvature = np.sum(weight * (2 * root / (1 - root**2)) ** 2) / np.sum(weight)
    return min(int(1.1447 * (curvature * len(scores)) ** (1 / 3)), len(scores) - 1)


def pooled_root(scores: Floats) -> float:
    """One AR(1) coefficient for all columns, which cannot explode as a fitted VAR can."""
    total = np.vdot(scores[:-1], scores[:-1])
    root = np.vdot(scores[1:], scores[:-1]) / total if total > 0 else 0.0
    return float(np.clip(root, -MAX_ROOT, MAX_ROOT))


def unbiased_root(scores: Floats, fitted: float) -> float:
    """`pooled_root` plus Kendall's bias, once for each of the `fitted` means and dates."""
    root = pooled_root(scores)
    return float(min(root + fitted * (1 + 3 * max(root, 0)) / len(scores), MAX_ROOT))


def recoloured(scores: Floats, root: float, lags: int) -> Floats:
    """`bartlett` with an AR(1) `root` filtered out first and put back after.

    That removes most of the kernel's bias under strong autocorrelation.
    """
    return bartlett(scores[1:] - root * scores[:-1], lags) / (1 - root) ** 2


def prewhitened(scores: Floats) -> Floats:
    """`recoloured`, with the root and the lag chosen from `scores`."""
    root = pooled_root(scores)
    return recoloured(scores, root, andrews_lags(scores[1:] - root * scores[:-1]))
