"""P-values and critical values from tabulated quantiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from breakline.arrays import Floats

Bound = Literal["<", ">"] | None
LEVELS = (0.1, 0.05, 0.01)
#: Smaller p-values are reported as this bound, never as zero.
SMALLEST_P_VALUE = 1e-300


@dataclass(frozen=True)
class TailTable:
    """`quantiles[i]` is exceeded with probability `tails[i]`; quantiles rise and tails fall."""

    tails: Floats
    quantiles: Floats

    def p_value(self, statistic: float) -> tuple[float, Bound]:
        """The upper tail, or the table's last entry marked as a bound."""
        if statistic > self.quantiles[-1]:
            return float(self.tails[-1]), "<"
        if statistic < self.quantiles[0]:
            return float(self.tails[0]), ">"
        # Quantiles are nearly linear in normal scores, so a coarse table interpolates well.
        return float(ndtr(np.interp(statistic, self.quantiles, ndtri(self.tails)))), None

    def critical_value(self, alpha: float) -> float:
        """The value exceeded with probability `alpha`."""
        return float(np.interp(-ndtri(alpha), -ndtri(self.tails), self.quantiles))


def critical_values(at_level: Callable[[float], float]) -> dict[str, float]:
    """The `critical_values` of a result."""
    return {f"{level:g}": float(at_level(level)) for level in LEVELS}


def bounded(p_value: float) -> tuple[float, Bound]:
    """A closed-form p-value, marked as a bound where it underflows."""
    return (SMALLEST_P_VALUE, "<") if p_value < SMALLEST_P_VALUE else (min(p_value, 1.0), None)
