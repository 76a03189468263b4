"""The best segmentation in variance, and perhaps mean, under the normal likelihood.

Splitting a stretch never raises its cost. So a group of dates whose best total was V at row u
has a total of at least V + cost(u, t) at row t. A tree of such bounds rules out nearly all dates
at each row, even in a long stretch without a break, where PELT's pruning rules out none.
"""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import cached, inlined
from breakline.segmentation.mean_search import trace_back

# A very short stretch may have almost no variance, which would make a new bound useless. So
# bounds are set as of this many rows ago.
_LAG = 8
# Of the whole series' variance. Running sums cannot resolve less.
_ROUNDING = 1e-9


class NormalCost:
    """A stretch costs its length times the logarithm of its variance, about its mean or zero."""

    def __init__(self, y: Floats, *, own_means: bool, floor: float) -> None:
        #: Added to every variance, so that a run of equal values is not infinitely likely.
        self.floor = max(floor, _ROUNDING * float(y @ y) / len(y), 1e-300)
        self._sums = np.cumsum(np.r_[0, y * own_means])
        self._squares = np.cumsum(np.r_[0, y * y])

    def moments(self, first: Integers, end: Integers) -> tuple[Floats, Floats]:
        """The mean and variance of each stretch of rows first … end - 1."""
        means = (self._sums[end] - self._sums[first]) / (end - first)
        squares = (self._squares[end] - self._squares[first]) / (end - first)
        return means, np.maximum(squares - means**2, 0) + self.floor

    def of(self, first: Integers, end: Integers) -> Floats:
        """The cost of each stretch."""
        return (end - first) * np.log(self.moments(first, end)[1])

    def search(self, penalty: float, shortest: int) -> Integers:
        """The 0-based cuts that minimise the costs plus `penalty` a break."""
        return trace_back(_solve(self._sums, self._squares, self.floor, penalty, shortest))[:-1]


@inlined
def _cost(sums: Floats, squares: Floats, floor: float, first: int, end: int) -> float:
    """A stretch that has not begun rules nothing out."""
    rows = end - first
    if rows <= 0:
        return -np.inf if rows else 0.0
    mean = (sums[end] - sums[first]) / rows
    return rows * math.log(max((squares[end] - squares[first]) / rows - mean * mean, 0.0) + floor)


@inlined
def _holds(node: int, leaf: int) -> bool:
    while leaf > node:
        leaf //= 2
    return leaf == node


@cached
def _solve(sums: Floats, squares: Floats, floor: float, penalty: float, shortest: int) -> Integers:
    """Node i of the tree has children 2i and 2i + 1, and date s is the leaf `leaves` + s."""
    rows, leaves = len(sums) - 1, 2
    while leaves <= rows:
        leaves *= 2
    # A leaf's bound is the exact total before its date, as of that date.
    bound, as_of = np.full(2 * leaves, -np.inf), np.zeros(2 * leaves, dtype=np.int64)
    bound[leaves + 1 :], bound[leaves], as_of[leaves:] = np.inf, 0.0, np.arange(leaves)
    starts = np.zeros(rows + 1, dtype=np.int64)
    stack, margins = np.empty(256, dtype=np.int64), np.empty(256)
    for end in range(shortest, rows + 1):
        start, then = starts[end - 1], end - _LAG
        best = bound[leaves + start] + _cost(sums, squares, floor, start, end)
        # The nodes that together hold the dates 0 … end - shortest, and no later one.
        depth, node = 0, leaves + end - shortest + 1
        while node > 1:
            if node % 2:
                stack[depth], margins[depth] = node - 1, 0.0
                depth += 1
            node //= 2
        while depth:
            depth -= 1
            node = stack[depth]
            if node < 0:
                least = np.inf
                for child in (-2 * node, 1 - 2 * node):
                    since = _cost(sums, squares, floor, as_of[child], then)
                    least = min(least, bound[child] + since if since > -np.inf else since)
                bound[-node], as_of[-node] = least, max(then, 0)
                continue
            total = bound[node] + _cost(sums, squares, floor, as_of[node], end)
            if node >= leaves:
                if total < best:
                    best, start = total, node - leaves
            elif total < best + margins[depth]:
                margin = 0.0
                if not _holds(node, leaves + start):
                    # A negative entry renews the node's bound once its children are done. They
                    # must pass by a margin, or the new bound would fail again at once.
                    stack[depth], margin = -node, penalty / 4
                    depth += 1
                stack[depth], stack[depth + 1] = 2 * node, 2 * node + 1
                margins[depth] = margins[depth + 1] = margin
                depth += 2
        bound[leaves + end], starts[end] = best + penalty, start
    return starts
