"""Long-run covariances whose bandwidth is a fixed share b of the sample, and their Wald limits.

See Kiefer and Vogelsang (2005). `python -m benchmarks.tabulate_fixed_b` writes the table.
"""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.special import spherical_jn

from breakline.arrays import Floats
from breakline.tails import Bound, TailTable

KERNELS = ("bartlett", "quadratic_spectral")
SMALLEST_B, LARGEST_B = 0.01, 1.0
TABLE = Path(__file__).with_name("fixed_b_table.json")


def lag_weights(kernel: str, distance: Floats) -> Floats:
    """κ at `distance` ≥ 0, in bandwidths."""
    if kernel == "bartlett":
        return np.maximum(1 - distance, 0)
    # 3 j₁(x)/x, as j₀ + j₂: the printed form cancels badly near zero.
    angle = 6 * np.pi * distance / 5
    return spherical_jn(0, angle) + spherical_jn(2, angle)


def long_run_covariance(scores: Floats, kernel: str, b: float) -> Floats:
    """(k, k) from `scores` (k, n), which are centred here."""
    rows = scores.shape[1]
    centred = scores - scores.mean(axis=1, keepdims=True)
    weights = lag_weights(kernel, np.arange(rows) / (b * rows))
    padded = fft.next_fast_len(2 * rows, real=True)
    window = 2 * fft.rfft(weights, padded).real - weights[0]
    return centred @ fft.irfft(fft.rfft(centred, padded) * window, padded)[:, :rows].T / rows


class WaldLimit:
    """The null distribution of a Wald statistic of so many `restrictions`; of t² for one."""

    def __init__(self, kernel: str, restrictions: int, b: float) -> None:
        # Interpolated in logarithms, since the tails are heavy at a large b.
        self._logs = _interpolated(kernel, restrictions, b)

    def p_value(self, statistic: float) -> tuple[float, Bound]:
        return self._logs.p_value(np.log(statistic) if statistic > 0 else -np.inf)

    def critical_value(self, alpha: float) -> float:
        return float(np.exp(self._logs.critical_value(alpha)))


@lru_cache(maxsize=64)
def _interpolated(kernel: str, restrictions: int, b: float) -> TailTable:
    table = _table()
    curves = CubicSpline(np.log(table["b"]), np.log(table[kernel][restrictions - 1]))
    return TailTable(np.array(table["tails"]), curves(np.log(b)))


@cache
def _table() -> dict[str, Any]:
    return json.loads(TABLE.read_text(encoding="utf-8"))
