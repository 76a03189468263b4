"""Kernel regression on time, with a cross-validated bandwidth."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from breakline.arrays import Floats

#: Each kernel's standard deviation and the reach beyond which it is zero, in bandwidths.
KERNELS = {"gaussian": (1.0, 7.0), "epanechnikov": (5**-0.5, 1.0), "uniform": (3**-0.5, 1.0)}
# Cross-validation tends to choose too wide a window for a test, where bias adds up.
UNDERSMOOTHING = 0.75
# The narrowest kernel tried, as a standard deviation in observations.
_NARROWEST = 1.6
_COARSE_RATIO, _FINE_POINTS = 1.6, 7
_CHUNK = 250_000


@dataclass(frozen=True)
class Regression:
    """A local constant or local linear fit. Widths are bandwidths in observations."""

    kernel: str
    linear: bool

    @property
    def narrowest(self) -> float:
        """The least width that cross-validation tries."""
        return _NARROWEST / KERNELS[self.kernel][0]

    def fit(self, values: Floats, width: float, *, leave_out: bool = False) -> Floats:
        """The fitted value at each time; with `leave_out`, from the other times alone."""
        return self._fits(values, np.array([width]), leave_out=leave_out)[0]

    def cross_validate(self, values: Floats) -> float:
        """The width whose leave-one-out errors are least: a coarse search, then a fine one."""
        steps = math.ceil(math.log(len(values) / _NARROWEST, _COARSE_RATIO))
        best = self._best(values, self.narrowest * _COARSE_RATIO ** np.arange(steps + 1))
        nearby = best * _COARSE_RATIO ** np.linspace(-0.75, 0.75, _FINE_POINTS)
        return self._best(values, nearby[nearby >= self.narrowest])

    def _best(self, values: Floats, widths: Floats) -> float:
        step = _CHUNK // len(values) + 1
        losses = [
            np.sum((self._fits(values, widths[i : i + step], leave_out=True) - values) ** 2, axis=1)
            for i in range(0, len(widths), step)
        ]
        return float(widths[np.concatenate(losses).argmin()])

    def _fits(self, values: Floats, widths: Floats, *, leave_out: bool) -> Floats:
        """(widths, n). Weighted sums of the data are convolutions; of the weights, running sums."""
        rows = len(values)
        lags = np.arange(min(int(widths.max() * KERNELS[self.kernel][1]) + 1, rows))
        weights = self._weights(lags / widths[:, None])
        # Lag 0 is counted once on each side.
        weights[:, 0] *= 0 if leave_out else 0.5
        padded = fft.next_fast_len(rows + len(lags), real=True)
        spectrum = fft.rfft(values, padded)
        level = fft.irfft(2 * fft.rfft(weights, padded).real * spectrum, padded)[:, :rows]
        mass = _both_sides(weights, rows, sign=1)
        if not self.linear:
            return level / mass
        slope = fft.irfft(-2j * fft.rfft(weights * lags, padded).imag * spectrum, padded)[:, :rows]
        first = _both_sides(weights * lags, rows, sign=-1)
        second = _both_sides(weights * lags**2, rows, sign=1)
        return (second * level - first * slope) / (mass * second - first**2)

    def _weights(self, distance: Floats) -> Floats:
        if self.kernel == "gaussian":
            return np.exp(-(distance**2) / 2)
        if self.kernel == "epanechnikov":
            return np.maximum(1 - distance**2, 0)
        return (distance <= 1).astype(np.float64)


def _both_sides(by_lag: Floats, rows: int, *, sign: int) -> Floats:
    """At each time, the sum over the lags that lie ahead plus `sign` times those behind."""
    behind = np.cumsum(by_lag, axis=1)[:, np.minimum(np.arange(rows), by_lag.shape[1] - 1)]
    return behind[:, ::-1] + sign * behind
