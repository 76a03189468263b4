"""How many standard errors wide a band must be."""

from functools import lru_cache

import numpy as np
import scipy  # Its slow parts load when they are first used.
from numpy.typing import NDArray
from scipy import special

from breakline.arrays import Floats
from breakline.yields.components import RANK_TOLERANCE

# Powers of two, as Sobol points need. A backtest averages its error over the origins.
FORECAST_DRAWS, BACKTEST_DRAWS = 2**15, 2**11
_BLOCK = 2**17


def standard_errors(covariance: Floats, basis: Floats) -> Floats:
    """ω(r) of Theorem 3.3, (..., M), from `covariance` (..., D, D) and `basis` (M, D)."""
    return np.sqrt(np.maximum(np.einsum("...md,md->...m", basis @ covariance, basis), 0))


def pointwise_multiplier(alpha: float) -> float:
    """The normal quantile."""
    return float(special.ndtri(1 - alpha / 2))


def simultaneous_multipliers(
    covariance: Floats, basis: Floats, alpha: float, band: str, draws: int
) -> Floats:
    """For each kernel in `covariance` (..., D, D), the multiplier that covers the whole curve.

    "simulated" is the quantile of sup |e(r)| / ω(r) over the grid that `basis` (G, D) spans.
    "chi_squared" is Theorem 3.3(b), with the kernel's rank for L.
    """
    shape, size = covariance.shape[:-2], covariance.shape[-1]
    used = np.flatnonzero(covariance.reshape(-1, size, size).any(axis=(0, 1)))
    floor = pointwise_multiplier(alpha)
    if not len(used):
        return np.full(shape, floor)
    # In orthonormal coordinates the eigenvalues give the rank and order the directions.
    frame, triangle = np.linalg.qr(basis[:, used])
    kernels = triangle @ covariance.reshape(-1, size, size)[:, used[:, None], used] @ triangle.T
    values, vectors = np.linalg.eigh(kernels)
    values, vectors = values[:, ::-1], vectors[:, :, ::-1]
    values = np.where(values > RANK_TOLERANCE * values[:, :1], values, 0)
    if band == "chi_squared":
        rank = np.maximum(np.count_nonzero(values, axis=1), 1)
        return np.sqrt(special.chdtri(rank, alpha)).reshape(shape)
    roots = frame @ (vectors * np.sqrt(values)[:, None, :])
    # An eigenvector's sign is arbitrary, and the draws should not depend on it.
    roots *= np.where(roots[:, :1] < 0, -1, 1)
    norms = np.linalg.norm(roots, axis=2, keepdims=True)
    roots = (roots / np.where(norms > 0, norms, 1)).astype(np.float32)
    return np.maximum(_supremum_quantiles(roots, alpha, draws), floor).reshape(shape)


def _supremum_quantiles(roots: NDArray[np.float32], alpha: float, draws: int) -> Floats:
    """The 1 - alpha quantile of max |R·z| for each R in `roots` (B, G, L) and normal z."""
    count, points, size = roots.shape
    # A small alpha needs more draws for some twenty to fall beyond the quantile.
    draws = max(draws, 1 << int(20 / alpha).bit_length())
    normals = _normals(size, draws)
    rank = round((1 - alpha) * draws)
    quantiles = np.empty(count)
    step = max(1, _BLOCK // (points * draws))
    for start in range(0, count, step):
        paths = roots[start : start + step] @ normals
        suprema = np.abs(paths, out=paths).max(axis=1)
        suprema.partition(rank - 1, axis=1)
        quantiles[start : start + step] = (suprema[:, rank - 1] + suprema[:, rank:].min(axis=1)) / 2
    return quantiles


@lru_cache(maxsize=4)
def _normals(size: int, draws: int) -> NDArray[np.float32]:
    """Fixed quasi-random normals (size, draws), so that the same input gives the same band."""
    points = scipy.stats.qmc.Sobol(size, rng=0).random(draws)
    return np.ascontiguousarray(special.ndtri(points + 2.0**-31).T, dtype=np.float32)
