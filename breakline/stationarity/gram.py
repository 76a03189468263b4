"""Gram matrices: the weighted integrals of e^(iu'(a - b)) over u, for all pairs of rows."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats

# What a factor may leave of a diagonal entry, beside what is left once the constant is taken.
_TOLERANCE, _ROUNDING = 1e-9, 1e-14
_CHUNK = 65_536


@dataclass(frozen=True)
class Gram:
    """The Gram matrix of `data` (n, d) under a product normal or Laplace weight of `scale` b."""

    data: Floats
    weight: str
    scale: float

    def rows(self, start: int, stop: int) -> Floats:
        """Some rows of the matrix."""
        block = np.ones((len(self.data[start:stop]), len(self.data)))
        for column in self.data.T:
            squares = (column[start:stop, None] - column) ** 2
            if self.weight == "normal":
                block *= np.exp(-self.scale / 2 * squares)
            else:
                block /= 1 + self.scale**2 * squares
        return block

    def matrix(self) -> Floats:
        """The whole matrix, built in pieces so that it is the only large array."""
        size = len(self.data)
        matrix, step = np.empty((size, size)), _CHUNK // size + 1
        for start in range(0, size, step):
            matrix[start : start + step] = self.rows(start, start + step)
        return matrix

    def factor(self, most: int) -> Floats | None:
        """F (n, rank) with FF' the matrix to nine digits; None if that takes over `most` columns.

        This is Cholesky's method with pivoting, which needs one row of the matrix a column. A
        standardised series has a rank of 20 to 100, however long it is.
        """
        factor, left = np.empty((most, len(self.data))), np.ones(len(self.data))
        enough = 0.0
        for rank in range(most):
            pivot = int(left.argmax())
            row = self.rows(pivot, pivot + 1)[0] - factor[:rank, pivot] @ factor[:rank]
            factor[rank] = row / np.sqrt(left[pivot])
            left -= factor[rank] ** 2
            enough = enough or max(_TOLERANCE * left.mean(), _ROUNDING)
            if left.max() < enough:
                return np.ascontiguousarray(factor[: rank + 1].T)
        return None
