"""A printed value beside its reproduction, with the simulation error of their difference."""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# With some 200 cells, two standard errors would flag about ten by chance alone.
TOLERANCE = 3.0


@dataclass(frozen=True)
class Cell:
    label: str
    printed: float
    measured: float
    #: The standard error of measured - printed, from both simulations.
    error: float
    #: Decimals printed in the paper; half of the last one is allowed for rounding.
    digits: int = 1
    #: Why this cell is known not to reproduce. It is shown as a miss but does not fail the run.
    known_miss: str = ""

    @property
    def agrees(self) -> bool:
        return abs(self.measured - self.printed) <= TOLERANCE * self.error + 0.5 * 10**-self.digits


@dataclass(frozen=True)
class Table:
    #: Such as "otto-2.2": what the command line selects by, and the source of the seed.
    name: str
    title: str
    draws: int
    simulate: Callable[[int, np.random.Generator], Iterable[Cell]]

    def run(self, draws: int | None = None) -> Iterable[Cell]:
        return self.simulate(
            draws or self.draws, np.random.default_rng(zlib.crc32(self.name.encode()))
        )


def rate_cell(
    label: str,
    printed: float,
    rejected: ArrayLike,
    paper_draws: int,
    *,
    digits: int = 1,
    known_miss: str = "",
) -> Cell:
    """A rejection rate in percent, from one boolean a draw."""
    outcomes = np.asarray(rejected, dtype=bool)
    draws = len(outcomes)
    pooled = (outcomes.sum() + printed / 100 * paper_draws) / (draws + paper_draws)
    error = 100 * math.sqrt(pooled * (1 - pooled) * (1 / draws + 1 / paper_draws))
    return Cell(label, printed, 100 * float(outcomes.mean()), error, digits, known_miss)


def quantile_cell(
    label: str,
    printed: float,
    statistics: ArrayLike,
    probability: float,
    paper_draws: int,
    *,
    digits: int = 3,
    known_miss: str = "",
) -> Cell:
    """A simulated quantile. Its error is read off the neighbouring order statistics."""
    values = np.asarray(statistics)
    reach = 2 * math.sqrt(probability * (1 - probability) / len(values))
    low, middle, high = np.quantile(values, np.clip(probability + reach * np.r_[-1:2], 0, 1))
    error = (high - low) / 4 * math.sqrt(1 + len(values) / paper_draws)
    return Cell(label, printed, float(middle), float(error), digits, known_miss)


def power_cell(
    label: str, printed: float, null: ArrayLike, alternative: ArrayLike, paper_draws: int
) -> Cell:
    """Size-adjusted power in percent at the 5% level, for a test that rejects large values.

    The error includes that of the simulated critical value.
    """
    under_null, values = np.asarray(null), np.asarray(alternative)
    reach = 2 * math.sqrt(0.05 * 0.95 / len(under_null))
    limits = np.quantile(under_null, np.clip(0.95 + reach * np.r_[-1:2], 0, 1))
    rate = rate_cell(label, printed, values > limits[1], paper_draws)
    from_limit = 100 * float(np.mean((values > limits[0]) & (values <= limits[2]))) / 4
    from_limit *= math.sqrt(1 + len(under_null) / paper_draws)
    return Cell(label, printed, rate.measured, math.hypot(rate.error, from_limit))
