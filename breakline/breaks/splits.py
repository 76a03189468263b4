"""How much one break improves a regression, at every date at once."""

from collections.abc import Sequence

import numpy as np

from breakline.arrays import Floats
from breakline.breaks.regression import Regression
from breakline.monitoring.cusum.least_squares import recursive_residuals

_CHUNK_VALUES = 500_000


def growing_rss(y: Floats, design: Floats) -> Floats:
    """(n,) the residual sum of squares of the first 1, 2, … n rows."""
    if design.shape[1] > 1:
        residuals = recursive_residuals(np.ascontiguousarray(y), np.ascontiguousarray(design))
        return np.cumsum(residuals * residuals)
    # Measured from the first value, a far-off level cancels no digits.
    deviations = y - y[0]
    sums = np.cumsum(deviations)
    sums *= sums
    sums /= np.arange(1.0, len(y) + 1)
    deviations *= deviations
    np.cumsum(deviations, out=deviations)
    deviations -= sums
    return deviations


def split_rss(y: Floats, design: Floats) -> Floats:
    """(n - 1,) the residual sum of squares with a break after row 1, 2, … n - 1."""
    return growing_rss(y, design)[:-1] + growing_rss(y[::-1], design[::-1])[-2::-1]


def tested_split_rss(regression: Regression, columns: Sequence[int]) -> Floats:
    """As `split_rss`, when only the coefficients of `columns` change."""
    if len(columns) == len(regression.names):
        return split_rss(regression.y, regression.design)
    basis, changing = regression.basis, regression.whitened(columns)
    rows, size = basis.shape
    scores = np.cumsum(changing * regression.residuals[:, None], axis=0)
    # `changing` lies in the span of the basis, with these coordinates.
    coordinates = basis.T @ changing / rows
    # A column that is still zero has no score either; the ridge only keeps it solvable.
    ridge = 1e-11 * rows * np.eye(len(columns))
    gains, carried = np.empty(rows), np.zeros((size, len(columns)))
    step = _CHUNK_VALUES // carried.size
    for first in range(0, rows, step):
        chunk = slice(first, first + step)
        cross = carried + np.cumsum(basis[chunk, :, None] * changing[chunk, None, :], axis=0)
        carried = cross[-1]
        information = coordinates.T @ cross - cross.swapaxes(1, 2) @ cross / rows + ridge
        solved = np.linalg.solve(information, scores[chunk, :, None])[..., 0]
        gains[chunk] = np.sum(solved * scores[chunk], axis=1)
    return regression.residuals @ regression.residuals - gains[:-1]


def best_split(rss: Floats, shortest: int) -> int:
    """The length of the first regime that minimises `rss`, with both `shortest` rows or more."""
    return shortest + int(np.argmin(rss[shortest - 1 : len(rss) - shortest + 1]))
