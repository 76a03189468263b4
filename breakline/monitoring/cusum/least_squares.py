"""Recursive least squares by Givens rotations.

`factor` is (k, k + 1): the triangular R of the rows so far, then Q'y. A row is (k + 1,): the
regressors, then y. A zero on the diagonal marks a coefficient that is not identified yet.
"""

import math

import numpy as np

from breakline.arrays import Floats
from breakline.compiled import cached, inlined

#: Differences below this share of the size of y are rounding error.
ROUNDING = 2.0**-46
# A column is new information only if this share of its size is left after the earlier columns.
_RANK_TOLERANCE = 1e-9
_SMALLEST_PIVOT = 1e-150


@inlined
def add_row(factor: Floats, sizes: Floats, row: Floats) -> float:
    """Rotates `row` in, destroying it. Returns its recursive residual, NaN if unpredictable.

    `sizes` (k,) holds the largest absolute value that each column has had.
    """
    k = factor.shape[0]
    for j in range(k):
        sizes[j] = max(sizes[j], abs(row[j]))
    for j in range(k):
        pivot, entry = factor[j, j], row[j]
        if pivot == 0.0:
            if abs(entry) <= max(_RANK_TOLERANCE * sizes[j], _SMALLEST_PIVOT):
                continue
            sign = math.copysign(1.0, entry)
            for column in range(j, k + 1):
                factor[j, column] = sign * row[column]
            return math.nan
        length = math.sqrt(pivot * pivot + entry * entry)
        cosine, sine = pivot / length, entry / length
        factor[j, j] = length
        for column in range(j + 1, k + 1):
            upper, lower = factor[j, column], row[column]
            factor[j, column] = cosine * upper + sine * lower
            row[column] = cosine * lower - sine * upper
    return float(row[k])


@inlined
def partial_out(factor: Floats, row: Floats, first: int, stop: int) -> float:
    """Takes from `row` what columns first … stop - 1 predict; returns their leverage.

    After columns 0 … k - 1, the one-step forecast has been taken from `row[k]`.
    """
    leverage = 0.0
    for j in range(first, stop):
        if factor[j, j] != 0.0:
            weight = row[j] / factor[j, j]
            leverage += weight * weight
            for column in range(j + 1, factor.shape[1]):
                row[column] -= weight * factor[j, column]
    return leverage


@cached
def _add_rows(factor: Floats, sizes: Floats, rows: Floats, residuals: Floats) -> None:
    for t in range(rows.shape[0]):
        residual = add_row(factor, sizes, rows[t])
        residuals[t] = 0.0 if math.isnan(residual) else residual


def recursive_residuals(y: Floats, design: Floats) -> Floats:
    """Standardised one-step forecast errors (n,); 0 where a row is not yet predictable.

    `design` is (n, k) with the intercept first.
    """
    n, k = design.shape
    rows = np.ascontiguousarray(np.column_stack([design, y]), dtype=np.float64)
    rows[:, 1:] -= rows[0, 1:].copy()
    residuals = np.empty(n)
    _add_rows(np.zeros((k, k + 1)), np.zeros(k), rows, residuals)
    return residuals


def solve(factor: Floats) -> Floats:
    """The coefficients (k,); 0 for one that is not identified."""
    k = len(factor)
    coefficients = np.zeros(k)
    for j in reversed(range(k)):
        if factor[j, j]:
            coefficients[j] = (factor[j, k] - factor[j, :k] @ coefficients) / factor[j, j]
    return coefficients


def dependent_columns(factor: Floats, sizes: Floats, column: int) -> list[int]:
    """The earlier columns of which the unidentified `column` is a combination."""
    weights = solve(factor[:column, : column + 1])
    return np.flatnonzero(np.abs(weights) * sizes[:column] > 1e-6 * sizes[column]).tolist()
