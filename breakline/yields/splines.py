"""Penalised cubic splines with a knot at each maturity.

Of the N + 2 cubic B-splines on those knots, least squares with a penalty on the squared second
derivative only ever selects a natural spline. That is fixed by its N values at the knots, so
a curve is stored as those values, and the system stays regular as the penalty goes to zero.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from breakline.arrays import Floats, Integers

Flags = NDArray[np.bool_]

#: The paper's roughness penalty, with maturities in months: all but interpolation.
SMOOTHING = 1e-8


class SplineSpace:
    """The natural cubic splines on `knots` (N,)."""

    def __init__(self, knots: Floats) -> None:
        self.knots = knots
        self._cardinal = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
        # Four Gauss points an interval integrate a product of two cubics exactly.
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = np.diff(knots)[:, None] / 2
        points = (knots[:-1, None] + half * (1 + nodes)).ravel()
        weights = (half * weights).ravel()
        values, bends = self._cardinal(points), self._cardinal(points, 2)
        #: u'·gram·v is the mean of u(r)·v(r) over the range, so scores are in units of yield.
        self.gram: Floats = (values.T * weights) @ values / (knots[-1] - knots[0])
        #: v'·roughness·v is the integral of the squared second derivative.
        self.roughness: Floats = (bends.T * weights) @ bends

    def basis(self, at: Floats) -> Floats:
        """The (M, N) matrix that takes values at the knots to values `at`.

        Beyond the outermost knots a curve is held flat: the spline's own straight continuation
        can be wrong by whole percentage points at 30 years.
        """
        return self._cardinal(np.clip(at, self.knots[0], self.knots[-1]))

    def grid(self, points: int = 32) -> Floats:
        """The knots, with each interval divided evenly to give at least `points` in all."""
        intervals = len(self.knots) - 1
        steps = intervals * -(-points // intervals)
        return np.interp(np.linspace(0, intervals, steps + 1), range(intervals + 1), self.knots)

    def fit(self, yields: Floats, smoothing: float) -> Floats:
        """Each curve of `yields` (T, N), with NaN in gaps, as its values at the knots."""
        fitted = np.empty_like(yields)
        for seen, rows in by_pattern(~np.isnan(yields)):
            fitted[rows] = yields[np.ix_(rows, seen)] @ self.smoother(seen, smoothing).T
        return fitted

    def smoother(self, seen: Flags, smoothing: float) -> Floats:
        """The (N, n) matrix that takes the n yields marked in `seen` to values at all knots."""
        own = self if seen.all() else SplineSpace(self.knots[seen])
        shrink = np.linalg.inv(np.eye(len(own.knots)) + smoothing * own.roughness)
        return own.basis(self.knots) @ shrink


def by_pattern(flags: Flags) -> Iterator[tuple[Flags, Integers]]:
    """Each distinct row of `flags`, with the positions at which it occurs."""
    if (flags == flags[:1]).all():
        yield from ((pattern, np.arange(len(flags))) for pattern in flags[:1])
        return
    patterns, inverse, counts = np.unique(flags, axis=0, return_inverse=True, return_counts=True)
    groups = np.split(np.argsort(inverse.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    yield from zip(patterns, groups, strict=True)
