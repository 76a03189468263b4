"""Loadings frozen after training, which turn each later curve into factor scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from breakline.arrays import Floats
from breakline.errors import InputError, StateError
from breakline.results import to_plain
from breakline.yields.components import principal_components
from breakline.yields.panel import MIN_YIELDS, is_curve
from breakline.yields.splines import SplineSpace, by_pattern
from breakline.yields.windows import Windows

VERSION = 1

# A maturity must be quoted in this share of the training curves to shape the loadings.
_REGULAR = 0.9
# Directions of the training covariance this weak are too noisy to fill a gap from.
_WEAKEST = 1e-7


@dataclass(frozen=True)
class FrozenFactors:
    """Everything that a score depends on, as values at the N `maturities`."""

    maturities: Floats
    #: (N,)
    mean: Floats
    #: (N, N)
    covariance: Floats
    #: (K, N)
    loadings: Floats
    #: (K, N): a score is a row of these times the curve's deviation from `mean`.
    weights: Floats
    #: (K,)
    explained_variance: Floats

    @classmethod
    def train(cls, maturities: Floats, yields: Floats, factors: int) -> "FrozenFactors":
        """The first principal components of `yields` (T, N), in which every row is a curve."""
        quoted = (~np.isnan(yields)).mean(axis=0)
        kept = quoted >= _REGULAR
        if kept.sum() < max(factors, MIN_YIELDS):
            kept = quoted > 0
        if kept.sum() < factors:
            raise InputError(
                f"{factors} factors need at least as many maturities, but the training curves "
                f"have {kept.sum()}. Monitor fewer factors."
            )
        space = SplineSpace(maturities[kept])
        curves = _interpolated(maturities, yields, space.knots)
        whole = Windows(np.array([len(curves) - 1]), np.array([len(curves)]))
        components = principal_components(space, curves, whole, factors)
        eigenvalues, loadings = components.eigenvalues[0], components.loadings[0]
        return cls(
            space.knots,
            components.mean[0],
            (loadings * eigenvalues) @ loadings.T,
            np.ascontiguousarray(loadings[:, :factors].T),
            # A factor that never moved in training scores zero, not rounding noise.
            (loadings * (eigenvalues > 0))[:, :factors].T @ space.gram,
            eigenvalues[:factors] / (eigenvalues.sum() or 1),
        )

    def scores(self, maturities: Floats, yields: Floats) -> Floats:
        """The scores (T, K) of curves at any `maturities`, the same to the bit in any batch.

        Maturities that training did not use are ignored, and a gap is filled with its regression
        on the other yields, so that a change in what is quoted does not look like a break.
        """
        values = np.full((len(yields), len(self.maturities)), np.nan)
        _, ours, theirs = np.intersect1d(self.maturities, maturities, return_indices=True)
        values[:, ours] = yields[:, theirs]
        for row in np.flatnonzero(~is_curve(values)):
            values[row] = _interpolated(maturities, yields[row : row + 1], self.maturities)[0]
        scores = np.zeros((len(yields), len(self.weights)))
        for seen, rows in by_pattern(~np.isnan(values)):
            weights = self.weights[:, seen]
            if not seen.all():
                inverse = np.linalg.pinv(self.covariance[np.ix_(seen, seen)], rcond=_WEAKEST)
                filled = self.covariance[np.ix_(~seen, seen)] @ inverse
                weights = weights + self.weights[:, ~seen] @ filled
            # Not a matrix product, whose rounding depends on the number of rows.
            for weight, column in zip(weights.T, np.flatnonzero(seen), strict=True):
                scores[rows] += np.outer(values[rows, column] - self.mean[column], weight)
        return scores

    def to_dict(self) -> dict[str, Any]:
        """JSON-ready values, with the version of their format."""
        return {"version": VERSION, **to_plain(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FrozenFactors":
        """The inverse of `to_dict`."""
        if stored.get("version") != VERSION:
            raise StateError(
                f"The frozen loadings have format version {stored.get('version')!r}, but this "
                f"release reads version {VERSION}. Upgrade Breakline."
            )
        try:
            return cls(*(np.array(stored[name], dtype=np.float64) for name in cls.__annotations__))
        except (KeyError, TypeError, ValueError) as error:
            raise StateError(f"The frozen loadings are damaged: {error!r}.") from None


def _interpolated(maturities: Floats, yields: Floats, at: Floats) -> Floats:
    """Each curve's own natural spline at the maturities `at`, flat beyond its range."""
    curves = np.empty((len(yields), len(at)))
    for seen, rows in by_pattern(~np.isnan(yields)):
        own = SplineSpace(maturities[seen])
        curves[rows] = yields[np.ix_(rows, seen)] @ own.basis(at).T
    return curves
