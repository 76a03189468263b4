"""Regenerates the fixed-b unit-root table from Corollary 1.1 of Otto (2019). Takes two minutes."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import ndtr, ndtri

from breakline.arrays import Floats
from breakline.stationarity import unit_root_table
from breakline.stationarity.unit_root_statistics import pooled_sums

DRAWS, GRID, SEED = 1_000_000, 1000, 2019
SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)


def simulate_limit(shares: Sequence[float], draws: int, rng: np.random.Generator) -> Floats:
    """Draws of τ / √(1 - b), (draws, shares). At b = 1 this is the Dickey-Fuller t statistic."""
    blocks = [round(share * GRID) for share in shares]
    statistics = np.empty((draws, len(shares)))
    for first in range(0, draws, 100):
        walks = rng.standard_normal((min(100, draws - first), GRID + 1)).cumsum(axis=1)
        for column, block in enumerate(blocks):
            spans = walks[:, block:] - walks[:, :-block]
            ends = np.einsum("ij,ij->i", spans, spans) / spans.shape[1]
            inner = np.array([pooled_sums(walk, block)[1] for walk in walks]) / spans.shape[1]
            # Half the last term makes the inner integral a trapezoid sum.
            scale = 2 * np.sqrt(block / GRID * (inner + ends / 2))
            statistics[first : first + len(walks), column] = (ends - block) / scale
    return statistics


def main() -> None:
    tails = ndtr(np.linspace(ndtri(0.9999), ndtri(0.0001), 61))
    draws = simulate_limit(SHARES, DRAWS, np.random.default_rng(SEED))
    at_zero = -ndtri(tails) * np.sqrt(2 / 3)
    quantiles = np.vstack([at_zero, np.quantile(-draws, 1 - tails, axis=0).T])
    table = {
        "shares": [0, *SHARES],
        "tails": tails.round(10).tolist(),
        "quantiles": quantiles.round(4).tolist(),
    }
    target = Path(unit_root_table.__file__).with_name(unit_root_table.TABLE_NAME)
    target.write_text(json.dumps(table).replace("], ", "],\n") + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
