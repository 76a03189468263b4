"""Functional principal components: those of the curves in L², not of the table's columns."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats
from breakline.yields.splines import SplineSpace
from breakline.yields.windows import Windows, cross_products

# Eigenvalues this small beside the largest, or beside the squared level, are rounding.
RANK_TOLERANCE, _LEVEL_TOLERANCE = 1e-12, 1e-24


@dataclass(frozen=True)
class Components:
    """One decomposition an origin, largest first. Curves are values at the N knots."""

    #: (O, N)
    mean: Floats
    #: (O, N), exactly zero beyond the rank.
    eigenvalues: Floats
    #: (O, N, N), a column a component.
    loadings: Floats
    #: (O, W, K), for the first K components.
    scores: Floats


def principal_components(
    space: SplineSpace, curves: Floats, windows: Windows, factors: int
) -> Components:
    """Solves the eigenequation (3.6) for each window of `curves` (T, N)."""
    mean, centred = windows.centre(curves)
    root = np.linalg.cholesky(space.gram)
    covariance = root.T @ cross_products(centred) @ root / windows.lengths[:, None, None]
    eigenvalues, vectors = np.linalg.eigh(covariance)
    eigenvalues, vectors = eigenvalues[:, ::-1], vectors[:, :, ::-1]
    floor = RANK_TOLERANCE * eigenvalues[:, :1] + _LEVEL_TOLERANCE * (mean**2).max(axis=1)[:, None]
    eigenvalues = np.where(eigenvalues > floor, eigenvalues, 0.0)
    loadings = np.linalg.inv(root.T) @ vectors
    loadings *= _signs(space, loadings)
    weights = space.gram @ loadings[:, :, :factors] * (eigenvalues[:, None, :factors] > 0)
    return Components(mean, eigenvalues, loadings, centred @ weights)


def factor_names(count: int) -> tuple[str, ...]:
    """The customary readings of the first three factors, then factor4 and so on."""
    return ("level", "slope", "curvature", *(f"factor{k}" for k in range(4, count + 1)))[:count]


def _signs(space: SplineSpace, loadings: Floats) -> Floats:
    """Makes level raise the curve, slope steepen it, and curvature lift its middle.

    Any other loading, or one that is neutral in its own sense, is positive where it is largest.
    """
    largest = np.take_along_axis(loadings, abs(loadings).argmax(axis=1)[:, None], axis=1)[:, 0]
    mean = space.gram.sum(axis=0) @ loadings
    short, long = loadings[:, 0], loadings[:, -1]
    sense = np.zeros_like(largest)
    sense[:, 0] = mean[:, 0]
    sense[:, 1] = (long - short)[:, 1]
    sense[:, 2] = (mean - (long + short) / 2)[:, 2]
    return np.sign(np.where(abs(sense) > 1e-6, sense, largest))[:, None, :]
