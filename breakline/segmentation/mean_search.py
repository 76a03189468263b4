"""The best segmentation in mean under a capped squared error, by functional pruning.

Fearnhead and Rigaill (2019). The least cost so far is kept as a function of the last regime's
level. It is piecewise quadratic with few pieces, and a date that owns no piece can never win.
"""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import cached, inlined

# A piece is count·(level - centre)² + least, up to its edge, for a regime that begins at start.
_EDGE, _COUNT, _CENTRE, _LEAST, _START = range(5)


def search_means(y: Floats, penalty: float, cap: float, shortest: int) -> tuple[Integers, Floats]:
    """The 0-based first rows of all regimes but the first, and each regime's level.

    They minimise Σ min((y - level)², cap²) plus `penalty` a break, with regimes of `shortest`
    rows or more. An infinite `cap` gives least squares.
    """
    cap, room = min(cap, 2 * float(np.ptp(y)) + 2), 256
    best, starts = np.full(len(y) + 1, np.inf), np.zeros(len(y) + 1, dtype=np.int64)
    levels, runs = np.zeros(len(y) + 1), np.empty((2 * shortest + 1, 4))
    while True:
        window, (pieces, spare) = np.sort(y[:shortest]), np.zeros((2, room, 5))
        if _solve(y, penalty, cap, window, runs, pieces, spare, best, starts, levels):
            break
        room *= 16
    ends = trace_back(starts)
    return ends[:-1], levels[ends]


def trace_back(starts: Integers) -> Integers:
    """The ends of the regimes, when the best last regime of rows 0 … t - 1 begins at starts[t]."""
    ends = [len(starts) - 1]
    while starts[ends[-1]]:
        ends.append(int(starts[ends[-1]]))
    return np.array(ends[::-1])


@cached
def _solve(
    y: Floats,
    penalty: float,
    cap: float,
    window: Floats,
    runs: Floats,
    pieces: Floats,
    spare: Floats,
    best: Floats,
    starts: Integers,
    levels: Floats,
) -> bool:
    """Fills `best`, `starts` and `levels` for each end. False if the pieces need more room.

    The pieces lag the shortest regime behind, and the `window` of rows between is added to them.
    """
    shortest, count, low = len(window), 1, np.inf
    pieces[0, _EDGE] = -np.inf
    for value in y:
        low, pieces[0, _EDGE] = min(low, value - 1), max(pieces[0, _EDGE], value + 1)
    for end in range(shortest, len(y) + 1):
        behind = end - shortest
        if behind:
            if 2 * count + 8 > len(pieces):
                return False
            restart = best[behind] + penalty
            count = _advance(pieces, count, spare, low, y[behind - 1], cap, restart, behind)
            pieces, spare = spare, pieces
            _slide(window, y[behind - 1], y[end - 1])
        _window_cost(window, cap, runs)
        best[end], starts[end], levels[end] = _minimum(pieces, count, runs)
    return True


@inlined
def _advance(
    pieces: Floats,
    count: int,
    out: Floats,
    left: float,
    value: float,
    cap: float,
    restart: float,
    row: int,
) -> int:
    """Adds one value's cost, then gives every level that costs over `restart` to a new regime."""
    written = piece = 0
    while piece < count:
        size, centre, least = pieces[piece, _COUNT], pieces[piece, _CENTRE], pieces[piece, _LEAST]
        right, start = pieces[piece, _EDGE], pieces[piece, _START]
        if left < value - cap:
            right, least = min(right, value - cap), least + cap * cap
        elif left >= value + cap:
            least += cap * cap
        else:
            right, gap = min(right, value + cap), value - centre
            size += 1
            centre += gap / size
            least += gap * gap * (size - 1) / size
        if right == pieces[piece, _EDGE]:
            piece += 1
        first, last = left, right
        if least >= restart:
            last = left
        elif size * max(centre - left, right - centre) ** 2 > restart - least:
            reach = math.sqrt((restart - least) / size)
            first, last = max(left, centre - reach), min(right, centre + reach)
        if first < last:
            if left < first:
                written = _restart(out, written, first, restart, row)
            _write(out, written, last, size, centre, least, start)
            written += 1
        if first >= last or last < right:
            written = _restart(out, written, right, restart, row)
        left = right
    return written


@inlined
def _write(
    out: Floats, at: int, edge: float, size: float, centre: float, least: float, start: float
) -> None:
    out[at, _EDGE], out[at, _COUNT], out[at, _CENTRE] = edge, size, centre
    out[at, _LEAST], out[at, _START] = least, start


@inlined
def _restart(out: Floats, written: int, edge: float, cost: float, row: int) -> int:
    if written and out[written - 1, _START] == row:
        written -= 1
    _write(out, written, edge, 0.0, edge, cost, float(row))
    return written + 1


@inlined
def _slide(window: Floats, leaving: float, entering: float) -> None:
    """Replaces one value of a sorted window."""
    at = 0
    while window[at] != leaving:
        at += 1
    while at and window[at - 1] > entering:
        window[at] = window[at - 1]
        at -= 1
    while at + 1 < len(window) and window[at + 1] < entering:
        window[at] = window[at + 1]
        at += 1
    window[at] = entering


@inlined
def _window_cost(window: Floats, cap: float, runs: Floats) -> None:
    """The window's cost as pieces: one for each run of sorted values that a level has in reach."""
    width, first, end = len(window), 0, 0
    origin = total = squares = 0.0
    for run in range(len(runs)):
        size = end - first
        mean = total / size if size else 0.0
        runs[run, _COUNT], runs[run, _CENTRE] = size, origin + mean
        runs[run, _LEAST] = squares - mean * total + (width - size) * cap * cap
        if end < width and (first == end or window[end] - cap <= window[first] + cap):
            if first == end:
                origin, total, squares = window[end], 0.0, 0.0
            runs[run, _EDGE], gap = window[end] - cap, window[end] - origin
            total, squares, end = total + gap, squares + gap * gap, end + 1
        elif first < width:
            runs[run, _EDGE], gap = window[first] + cap, window[first] - origin
            total, squares, first = total - gap, squares - gap * gap, first + 1
            if first == end:
                total = squares = 0.0
        else:
            runs[run, _EDGE] = np.inf


@inlined
def _minimum(pieces: Floats, count: int, runs: Floats) -> tuple[float, int, float]:
    """The least of the sum of two piecewise costs, with its regime's start and level.

    Outside its own range a piece overstates the cost, so its minimum need not lie inside.
    """
    best, start, level = np.inf, 0.0, 0.0
    piece = run = 0
    while piece < count:
        cost = pieces[piece, _LEAST] + runs[run, _LEAST]
        size = pieces[piece, _COUNT] + runs[run, _COUNT]
        if cost < best and size:
            gap, share = runs[run, _CENTRE] - pieces[piece, _CENTRE], runs[run, _COUNT] / size
            cost += gap * gap * share * pieces[piece, _COUNT]
            if cost < best:
                best, start = cost, pieces[piece, _START]
                level = pieces[piece, _CENTRE] + share * gap
        if runs[run, _EDGE] < pieces[piece, _EDGE]:
            run += 1
        else:
            piece += 1
    return best, int(start), level
