"""Estimation windows, stacked so that many forecast origins are fitted at once."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers


@dataclass(frozen=True)
class Windows:
    """For each origin, the `lengths` rows that end at row `ends`, both (O,).

    Every estimate is made from what `take` returns, which holds no row after the origin.
    That is what keeps a backtest from looking ahead.
    """

    ends: Integers
    lengths: Integers

    @classmethod
    def ending(cls, rows: range, window: int | None = None) -> "Windows":
        """Windows that end at `rows` and reach back to the start, or at most `window` rows."""
        ends = np.arange(rows.start, rows.stop)
        return cls(ends, np.minimum(ends + 1, window) if window else ends + 1)

    def take(self, series: Floats) -> Floats:
        """`series` (T, N) as (O, W, N): each window last, with zeros before a short one."""
        back = np.arange(self.lengths.max())[::-1]
        rows = np.where(back < self.lengths[:, None], self.ends[:, None] - back, -1)
        return np.vstack([series, np.zeros(series.shape[1])]).take(rows, axis=0)

    def centre(self, series: Floats) -> tuple[Floats, Floats]:
        """Each window's mean (O, N), and its deviations from it (O, W, N)."""
        taken = self.take(series)
        inside = mask(self.lengths, taken.shape[1])
        mean = (inside[:, None, :] @ taken)[:, 0] / self.lengths[:, None]
        taken -= inside[:, :, None] * mean[:, None, :]
        return mean, taken

    def moments(self, series: Floats) -> Floats:
        """Each window's mean outer product (O, N, N), about zero."""
        return cross_products(self.take(series)) / self.lengths[:, None, None]


def mask(lengths: Integers, width: int) -> Floats:
    """(O, width): ones in the last `lengths` places and zeros before."""
    return (np.arange(width)[::-1] < lengths[:, None]).astype(np.float64)


def cross_products(stack: Floats) -> Floats:
    """X'X for each X in `stack`."""
    return stack.mT @ stack
