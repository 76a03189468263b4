"""The partitions of a sample into regimes that leave the least residual sum of squares."""

from itertools import pairwise

import numpy as np

from breakline.arrays import Floats
from breakline.breaks.splits import best_split, growing_rss, split_rss
from breakline.checks import Progress

#: The 0-based first rows of every regime but the first.
Cuts = tuple[int, ...]


def optimal_partitions(
    y: Floats, design: Floats, shortest: int, most: int, progress: Progress | None = None
) -> tuple[Floats, list[Cuts]]:
    """The least RSS (most + 1,) and its cuts for 0 … `most` breaks (Bai and Perron 2003).

    One backward recursion from each end gives the cost of every last regime, and is then
    dropped, so memory is O(n · most) where the usual triangle of costs is O(n²).
    """
    rows = len(y)
    backward_y, backward_design = y[::-1].copy(), design[::-1].copy()
    # least[m, j]: rows 0 … j - 1 with m breaks, whose last regime begins at start[m, j].
    least = np.full((most + 1, rows + 1), np.inf)
    start = np.zeros((most + 1, rows + 1), dtype=np.intp)
    least[0, shortest:] = growing_rss(y, design)[shortest - 1 :]
    ends = [*range(2 * shortest, rows - shortest + 1)] if most > 1 else []
    for end in [*ends, rows] if most else []:
        count = min(most if end == rows else most - 1, end // shortest - 1)
        tail = slice(rows - end, rows - shortest)
        costs = growing_rss(backward_y[tail], backward_design[tail])[: shortest - 2 : -1]
        totals = least[:count, shortest : end - shortest + 1] + costs
        best = totals.argmin(axis=1)
        least[1 : count + 1, end] = totals[np.arange(count), best]
        start[1 : count + 1, end] = best + shortest
        if progress and end % 64 == 0:
            progress((end / rows) ** 2)
    partitions = []
    for breaks in range(most + 1):
        cuts = [rows]
        for remaining in range(breaks, 0, -1):
            cuts.append(int(start[remaining, cuts[-1]]))
        partitions.append(tuple(cuts[:0:-1]))
    return least[:, rows], partitions


def greedy_partitions(y: Floats, design: Floats, shortest: int, most: int) -> list[Cuts]:
    """Good cuts for 1 … `most` breaks in O(n) each: add the best, then re-date its neighbours."""
    known: dict[tuple[int, int], tuple[float, int]] = {}

    def best_within(first: int, end: int) -> tuple[float, int]:
        if (first, end) not in known and end - first >= 2 * shortest:
            part = y[first:end], design[first:end]
            rss = split_rss(*part)
            split = best_split(rss, shortest)
            known[first, end] = growing_rss(*part)[-1] - rss[split - 1], first + split
        return known.get((first, end), (0.0, first))

    edges, partitions = [0, len(y)], []
    for _ in range(most):
        gain, cut = max(best_within(*pair) for pair in pairwise(edges))
        if gain <= 0:
            break
        edges = sorted([*edges, cut])
        for _sweep in range(2):
            for i in range(1, len(edges) - 1):
                edges[i] = best_within(edges[i - 1], edges[i + 1])[1]
        partitions.append(tuple(edges[1:-1]))
    return partitions
