"""Simulates how far UDmax's quantiles lie above those of sup-Wald, and writes that table."""

import json

import numpy as np
from numba import njit

from breakline.arrays import Floats, Integers
from breakline.breaks import sequential

ROWS, DRAWS = 200, 10_000
SIZES, TRIMS = [1, 2, 4, 8], [0.01, 0.05, 0.1, 0.15, 0.25, 0.33]
TAILS = [0.99, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02]


@njit(fastmath=True)
def sup_f(sums: Floats, shortests: Integers, most: int) -> Floats:
    """(trims, most) supF(1 … most) of the Brownian motion `sums` (ROWS + 1, coefficients)."""
    gains = np.zeros((ROWS + 1, ROWS + 1))
    for end in range(1, ROWS + 1):
        for k in range(sums.shape[1]):
            for first in range(end):
                gains[end, first] += (sums[end, k] - sums[first, k]) ** 2 / (end - first)
    found = np.zeros((len(shortests), most))
    for i, shortest in enumerate(shortests):
        best = gains[:, 0].copy()
        for breaks in range(1, min(most, ROWS // shortest - 1) + 1):
            for end in range(ROWS, (breaks + 1) * shortest - 1, -1):
                top = 0.0
                for first in range(breaks * shortest, end - shortest + 1):
                    top = max(top, best[first] + gains[end, first])
                best[end] = top
            found[i, breaks - 1] = (best[ROWS] - gains[ROWS, 0]) / breaks
    return found


def main() -> None:
    rng, gaps = np.random.default_rng(0), []
    shortests = (np.array(TRIMS) * ROWS).round().astype(np.int64)
    for size in SIZES:
        walks = (rng.standard_normal((ROWS + 1, size)).cumsum(axis=0) for _ in range(DRAWS))
        found = np.array([sup_f(walk, shortests, sequential.UDMAX_BREAKS) for walk in walks])
        both = np.quantile([found.max(axis=2), found[:, :, 0]], 1 - np.array(TAILS), axis=1)
        gaps.append((both[:, 0] - both[:, 1]).T.round(2).tolist())
    table = {"sizes": SIZES, "trims": TRIMS, "tails": TAILS, "gaps": gaps}
    sequential.TABLE.write_text(json.dumps(table) + "\n")


if __name__ == "__main__":
    main()
