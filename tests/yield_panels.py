"""Yield curves drawn from the dynamic functional factor model, for tests and benchmarks."""

import numpy as np
from scipy.signal import lfilter

from breakline.results import to_plain
from breakline.yields.models import nelson_siegel_loadings
from breakline.yields.splines import SplineSpace

MATURITIES = np.array([3.0, 6, 12, 24, 36, 60, 84, 120])
ROOTS = (0.95, 0.9, 0.8)
SHOCKS = (0.25, 0.08, 0.03)
NOISE = (0.012, 0.008, 0.006, 0.004, 0.003)


def _orthonormal_loadings():
    root = np.linalg.cholesky(SplineSpace(MATURITIES).gram)
    shapes = nelson_siegel_loadings(MATURITIES) * [1, -1, 1]
    frame, triangle = np.linalg.qr(root.T @ shapes, mode="complete")
    frame[:, :3] *= np.sign(np.diag(triangle))
    return np.linalg.solve(root.T, frame)


#: A column a function: level, slope and curvature, then the directions of the noise.
LOADINGS = _orthonormal_loadings()
MEAN = 5 - 2 * nelson_siegel_loadings(MATURITIES)[:, 1]


def simulate(rng, dates, roots=ROOTS, heavy_tails=False):
    """A (dates, 8) panel with three AR(1) factors and orthogonal noise, normal or t(4)."""
    shape = (dates + 200, 8)
    shocks = rng.standard_t(4, shape) / np.sqrt(2) if heavy_tails else rng.standard_normal(shape)
    shocks *= [*SHOCKS, *NOISE]
    for factor, root in enumerate(roots):
        shocks[:, factor] = lfilter([1], [1, -root], shocks[:, factor])
    return MEAN + shocks[200:] @ LOADINGS.T


def shuffled(rng, yields):
    """A random walk without a break: the curves' own changes in another order."""
    return np.vstack([yields[:1], rng.permutation(np.diff(yields, axis=0))]).cumsum(axis=0)


def flipped(rng, yields):
    """A random walk with the curves' own swings in volatility: each change gets a random sign."""
    signs = rng.choice([-1, 1], (len(yields) - 1, 1))
    return np.vstack([yields[:1], signs * np.diff(yields, axis=0)]).cumsum(axis=0)


def months(count, first="2000-01"):
    """`count` consecutive months, as text."""
    return np.datetime_as_string(np.datetime64(first) + np.arange(count)).tolist()


def body(yields, rows=slice(None)):
    """A request body with these `rows` of a monthly panel."""
    return {
        "maturities": MATURITIES.tolist(),
        "yields": to_plain(yields[rows]),
        "dates": np.array(months(len(yields)))[rows].tolist(),
    }
