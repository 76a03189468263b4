"""The drift and volatility of a panel's factors, as series that a monitor can watch.

Scores wander like random walks, so their level says nothing of a break. Their changes, over their
own recent size, have a steady mean and spread for as long as the walk goes on.
"""

import numpy as np

from breakline.arrays import Floats
from breakline.yields.components import factor_names
from breakline.yields.frozen import FrozenFactors
from breakline.yields.volatility import lagged, ratio

# The recent variance weighs this many changes, each older one by this much less.
_MEMORY, _KEEP = 100, 0.95
# Bounded changes keep their spread through swings in volatility.
_LARGEST_DRIFT, _LARGEST_SIZE = 1.5, 12.0
# Sizes are measured against the volatility this many curves ago, which a jump has not yet raised.
_DELAY = 12

#: A curve's signals depend on it and on this many curves before it.
CONTEXT = _MEMORY + _DELAY


def signal_names(factors: int) -> list[tuple[str, str]]:
    """The factor and kind of each signal: every drift, then every volatility.

    Rate cycles are plainest at the short end, where no one factor shows them, so the factors'
    joint move there has a drift of its own.
    """
    names = factor_names(factors)
    drifting = (*names, "short_end") if factors > 1 else names
    return [(name, "drift") for name in drifting] + [(name, "volatility") for name in names]


def signals(frozen: FrozenFactors, maturities: Floats, yields: Floats) -> Floats:
    """(T - 1, signals) for the curves after the first, the same to the bit in any batch."""
    scores = frozen.scores(maturities, yields)
    factors = scores.shape[1]
    if factors > 1:
        short_end = sum(scores[:, k] * frozen.loadings[k, 0] for k in range(factors))
        scores = np.column_stack([scores, short_end])
    changes = np.diff(scores, axis=0)
    squares, ones = changes**2, np.ones((len(changes), 1))
    total, weight = np.zeros_like(squares), np.zeros_like(ones)
    for age in range(_MEMORY):
        total += _KEEP**age * lagged(squares, age)
        weight += _KEEP**age * lagged(ones, age)
    now = np.sqrt(total / weight)
    before = lagged(now, _DELAY)
    drift = ratio(changes, now).clip(-_LARGEST_DRIFT, _LARGEST_DRIFT)
    size = np.minimum(ratio(abs(changes), np.where(before > 0, before, now)), _LARGEST_SIZE)
    return np.hstack([drift, size[:, :factors]])
