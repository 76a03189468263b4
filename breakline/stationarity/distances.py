"""The standardised distance between local and whole-sample means (Hong, Wang and Wang 2017).

With D the doubly centred Gram matrix, W the smoother and L the Bartlett lag window, (12), (19)
and (20) need only tr(WDW), tr(LD) and tr(LDLD). They come either from features F with FF' = D,
in linear time, or from the Gram matrix itself.
"""

import math

import numpy as np
import scipy  # Its slow parts load when they are first used.
from scipy import fft

from breakline.arrays import Floats, Integers
from breakline.checks import centre
from breakline.compiled import cached, inlined
from breakline.long_run import bartlett

#: The power p of K(u) ∝ (1 - u²)^p, then ∫K² and ∫(K∗K)².
KERNELS = {
    "epanechnikov": (1, 3 / 5, 167 / 385),
    "uniform": (0, 1 / 2, 1 / 3),
    "quartic": (2, 5 / 7, 1168780 / 2263261),
}
# Gram entries are at most 1, so a long-run variance below this is rounding error.
_GRAM_ROUNDING = 1e-13
# A running sum cannot be vectorised, so a few whole passes beat it.
_WIDEST_BY_PASSES = 6


class Smoother:
    """Kernel averages over `rows` observations, reflected at both ends."""

    def __init__(self, rows: int, kernel: str, bandwidth: float) -> None:
        power, self._roughness, self._overlap = KERNELS[kernel]
        self._rows, self._bandwidth = rows, bandwidth
        reach = int(rows * bandwidth)
        weights = (1 - (np.arange(-reach, reach + 1) / (rows * bandwidth)) ** 2) ** power
        weights /= weights.sum()
        # W² by lag. Reflection makes W circulant on twice the sample, hence diagonal in cosines.
        self._twice = scipy.signal.convolve(weights, weights)[2 * reach :]
        self._gains = np.abs(fft.rfft(weights, 2 * rows)[:rows]) ** 2

    def of_features(self, features: Floats, lags: int) -> Floats:
        """The joint statistic of `features` (rows, k), then that of each. NaN where constant."""
        centred = centre(features)
        distances = self._gains @ fft.dct(centred, axis=0, norm="ortho") ** 2
        long_run = bartlett(centred, _width(lags) - 1)
        variances = long_run.diagonal()
        return self._standardize(
            np.concatenate(([distances.sum()], distances)),
            np.concatenate(([variances.sum()], variances)),
            np.concatenate(([np.vdot(long_run, long_run)], variances**2)),
        )

    def of_gram(self, gram: Floats, points: Integers, combined: bool, lags: int) -> Floats:
        """The statistic, in an array of one, of vectors given as rows of `gram`.

        `points` (m, rows) holds each vector's m rows. Its Gram entries are products over them,
        or under `combined` the sum of such products over the first 1, 2, … m.
        """
        rows, width = self._rows, _width(lags)
        # L is BB'/width for a moving sum B, and D is G - a1' - 1a'. So with u = B'a and v = B'1,
        # B'DB = B'GB - uv' - vu', whose trace and squared norm give tr(LD) and tr(LDLD).
        box = np.ones(width)
        v = np.convolve(np.ones(rows), box)
        cover = np.convolve(v, box, "valid")
        distance, trace, squares, totals, covered = _gram_sums(
            gram, np.ascontiguousarray(points, dtype=np.uint32), combined, self._twice, width, cover
        )
        grand = totals.sum() / rows**2
        u = np.convolve(totals / rows - grand / 2, box)
        trace = float(trace - 2 * u @ v) / (rows * width)
        squares += 2 * (u @ u) * (v @ v) + 2 * (u @ v) ** 2 - 4 * u @ np.convolve(covered, box)
        if trace < _GRAM_ROUNDING:
            return np.array([np.nan])
        sums = np.array([distance - rows * grand, trace, squares / (rows * width) ** 2])
        return self._standardize(*sums[:, None])

    def _standardize(self, distance: Floats, trace: Floats, squares: Floats) -> Floats:
        """(13), from T·Q and the trace and squared norm of the long-run variance."""
        root = math.sqrt(self._bandwidth)
        excess = root * distance - trace * self._roughness / root
        return excess / np.sqrt(2 * self._overlap * np.where(squares > 0, squares, np.nan))


def _width(lags: int) -> int:
    """The weights are 1 - |j|/p, so p = 0 and p = 1 both keep lag 0 alone."""
    return max(lags, 1)


@inlined
def _gram_row(
    gram: Floats, points: Integers, combined: bool, row: int, first: int, out: Floats
) -> None:
    """Writes a row of the vectors' Gram matrix, from column `first` on, to the start of `out`."""
    last = len(points) - 1
    source, columns = gram[points[last, row]], points[last, first:]
    # Reading the row once in order brings it into the cache far faster than scattered reads do.
    for t in range(0, len(source), 8):
        out[0] += source[t]
    for t in range(len(columns)):
        out[t] = source[columns[t]]
    carry = 1.0 if combined else 0.0
    for point in range(last - 1, -1, -1):
        source, columns = gram[points[point, row]], points[point, first:]
        for t in range(len(columns)):
            out[t] = source[columns[t]] * (carry + out[t])


@cached(fastmath=True)
def _gram_sums(
    gram: Floats, points: Integers, combined: bool, twice: Floats, width: int, cover: Floats
) -> tuple[float, float, float, Floats, Floats]:
    """tr(W²G), the trace and squared norm of B'GB, G1 and G·`cover`, in one pass over G.

    G is the vectors' Gram matrix less its diagonal value, which keeps later differences exact.
    Only its upper triangle is formed, a row at a time. B'GB sums G over squares of side `width`.
    """
    rows = points.shape[1]
    diagonal = float(len(points)) if combined else 1.0
    line, totals = np.zeros(rows + width), np.zeros(rows)
    # Column t is kept at t + width, so that squares may overhang both ends.
    recent, strip = np.zeros((width, rows + 2 * width)), np.zeros(rows + 2 * width)
    distance = trace = squares = 0.0
    for row in range(rows + width - 1):
        first = max(row - width + 1, 0)
        oldest, sums = recent[row % width, first + width :], strip[first + width :]
        if row < rows:
            _gram_row(gram, points, combined, row, first, line)
            for t in range(rows - first):
                entry = line[t] - diagonal
                sums[t] += entry - oldest[t]
                oldest[t] = entry
            upper, later, total = oldest[row - first : rows - first], totals[row:], 0.0
            for t in range(len(upper)):
                later[t] += upper[t]
                total += upper[t]
            later[0] += total
            distance += _smoothed_row(upper, twice, row, rows)
        else:
            for t in range(rows - first):
                sums[t] -= oldest[t]
        corner, total = _moving_squares(strip[row + 1 :], width, rows + width - 1 - row, line)
        trace += corner
        squares += 2 * total - corner * corner
    # The cover is width² except near the ends.
    covered = totals * width**2
    for row in range(rows):
        if cover[row] != width**2:
            _gram_row(gram, points, combined, row, 0, line)
            for t in range(rows):
                covered[t] += (cover[row] - width**2) * (line[t] - diagonal)
    return distance, trace, squares, totals, covered


@inlined
def _moving_squares(values: Floats, width: int, count: int, work: Floats) -> tuple[float, float]:
    """The first of `count` moving sums of `values`, and the sum of their squares."""
    total = 0.0
    if width > _WIDEST_BY_PASSES:
        first = box = values[:width].sum()
        entering = values[width:]
        for t in range(count - 1):
            box += entering[t] - values[t]
            total += box * box
        return first, total + first * first
    for t in range(count):
        work[t] = values[t]
    for shift in range(1, width):
        shifted = values[shift:]
        for t in range(count):
            work[t] += shifted[t]
    for t in range(count):
        total += work[t] * work[t]
    return work[0], total


@inlined
def _smoothed_row(line: Floats, twice: Floats, row: int, rows: int) -> float:
    """The share in tr(W²G) of a row from its (zero) diagonal on, and of its mirror image."""
    reach, total = len(twice), 0.0
    for lag in range(min(reach, len(line))):
        total += twice[lag] * line[lag]
    # Paths from the row to the column by way of the first end, and of the last.
    left, right = 2 * row + 1, 2 * (rows - row) - 1
    for lag in range(min(reach - left, len(line))):
        total += twice[left + lag] * line[lag]
    for lag in range(max(right - reach + 1, 0), len(line)):
        total += twice[right - lag] * line[lag]
    return 2 * total
