"""Tells volatility that comes in passing clusters from volatility that changes for good.

A cluster is stationary, but to a test that expects short memory it looks like a change.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Its slow parts load when they are first used.

from breakline import checks, long_run
from breakline.arrays import Floats
from breakline.segmentation.variance_search import NormalCost

# GARCH(1,1) models to try: the weight of the last square, and the persistence.
_MODELS = [(a, p) for p in (0.85, 0.93, 0.98) for a in (0.05, 0.1, 0.2)]
# Steady changes to try, in the logarithm of the variance over the whole sample.
_SLOPES = np.linspace(-6, 6, 25)
_SHORTEST_REGIME = 10
# The likelihood of the latest rows settles the matter in a longer series.
_ENOUGH = 20_000
#: In fewer rows, tuning that allows for clusters would leave a test next to no power.
ROWS_TO_ALLOW_FOR = 250
CLUSTER_CAVEAT = (
    "The volatility may come in passing clusters, as in a GARCH model. Such a series is "
    "stationary, but the test rejects it too often."
)


@dataclass(frozen=True)
class Clustering:
    """By how much a stationary GARCH model lowers the deviance of two other accounts."""

    over_constant: float
    #: The best constant or piecewise constant variance, after a charge for each break.
    over_breaks: float
    rows: int

    @property
    def suspected(self) -> bool:
        """Whether clusters cannot be ruled out, so that a rejection needs a caveat.

        One cluster can fill a short sample, and then looks just like a break.
        """
        return self.over_constant > 0 and self.over_breaks > -800 / self.rows

    @property
    def likely(self) -> bool:
        """Whether they are the best account, even after a charge for the model's parameters."""
        return self.over_breaks > 6

    @property
    def clear(self) -> bool:
        """Whether they are likely, and a constant variance is out of the question."""
        return self.likely and self.over_constant > 20


def clustering(y: Floats) -> Clustering:
    """Compares the accounts of the variance of what an AR(1) leaves of y."""
    centred = checks.centre(y[-_ENOUGH:])
    shocks = centred[1:] - long_run.pooled_root(centred) * centred[:-1]
    squares = np.minimum(shocks**2, np.quantile(shocks**2, 0.99))
    if squares.mean() <= 1e-20 * centred.var():
        return Clustering(0.0, 0.0, len(y))
    squares, rows = squares / squares.mean(), len(squares)
    garch = min(_deviance(squares, *model) for model in _MODELS)
    cost, charge = NormalCost(np.sqrt(squares), own_means=False, floor=0.01), 2 * math.log(rows) + 4
    edges = np.r_[0, cost.search(charge, min(_SHORTEST_REGIME, rows)), rows]
    variances = np.repeat(cost.moments(edges[:-1], edges[1:])[1], np.diff(edges))
    broken = np.sum(np.log(variances) + squares / variances) + charge * (len(edges) - 2)
    tilts = np.exp(np.outer(_SLOPES, np.linspace(-0.5, 0.5, rows))) @ squares / rows
    drifting = rows * (1 + math.log(tilts.min())) + charge - 4
    return Clustering(rows - garch, min(float(broken), drifting) - garch, rows)


def _deviance(squares: Floats, weight: float, persistence: float) -> float:
    """Of squares with mean 1. The variance starts from the first few."""
    memory, first = persistence - weight, (1 + squares[:10].mean()) / 2
    later = scipy.signal.lfilter(
        [1], [1, -memory], 1 - persistence + weight * squares[:-1], zi=[memory * first]
    )
    variances = np.r_[first, later[0]]
    return float(np.sum(np.log(variances) + squares / variances))
