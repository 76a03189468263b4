"""What the strict and moment stationarity tests share: data, tuning rules and the bootstrap."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from breakline import checks, tails
from breakline.arrays import Floats, Integers, as_sample
from breakline.checks import Progress
from breakline.errors import InputError, LimitError
from breakline.option_lists import wholes
from breakline.segmentation.clustering import (
    CLUSTER_CAVEAT,
    ROWS_TO_ALLOW_FOR,
    Clustering,
    clustering,
)
from breakline.stationarity.distances import KERNELS, Smoother

Kernel = Annotated[Literal["epanechnikov", "uniform", "quartic"], "The kernel of the local means."]
Standardize = Annotated[bool, "Give each series mean 0 and variance 1 first."]
Bandwidth = Annotated[
    float | None, "The kernel's reach as a share of the sample. By default n^(-1/5) / √12."
]
Lags = Annotated[
    int | None, "p in the lag weights 1 - j/p of the long-run variance. By default, from the data."
]
Block = Annotated[int | None, "The bootstrap's block length. By default, from the data."]
Bootstrap = Annotated[int, "Block-bootstrap draws, at most 9,999; 0 for the asymptotic p-value."]
Seed = Annotated[int, "Seeds the bootstrap: the same seed gives the same p-value."]

MIN_OBSERVATIONS = 30
MOST_SERIES, MOST_POINTS, MOST_DRAWS = 20, 8, 9999
_MOST_SECONDS = 600
_MOST_LAGS = 500

#: Takes each vector's rows in the data, (points, vectors), and the lag order.
Statistics = Callable[[Integers, int], Floats]


def vector_sample(y: Any, x: Any, purpose: str) -> tuple[Floats, tuple[str, ...], int]:
    """The complete rows of y and x side by side (n, d), their names, and the rows skipped."""
    sample = as_sample(y, x, minimum=MIN_OBSERVATIONS, purpose=purpose)
    if len(sample.names) >= MOST_SERIES:
        raise LimitError(
            f"{purpose} takes at most {MOST_SERIES} series, but got {len(sample.names) + 1}."
        )
    checks.refuse_collinear(sample.x, sample.names)
    return np.column_stack([sample.y, sample.x]), ("y", *sample.names), sample.skipped


def prepared(data: Floats, names: Sequence[str], standardize: bool) -> Floats:
    """`data` as it is tested. A constant series is refused either way."""
    columns = [checks.standardized(data[:, j], name) for j, name in enumerate(names)]
    return np.column_stack(columns) if checks.flag("standardize", standardize) else data


def time_offsets(points: Any, rows: int) -> Integers:
    """0 … m - 1 for a count m; for a list of time points, their distances from the first."""
    if np.isscalar(points):
        return np.arange(checks.whole("points", points, 1, MOST_POINTS))
    times = np.array(wholes("points", points, -(10**9), 10**9, most=MOST_POINTS))
    if (np.diff(times) <= 0).any():
        raise InputError(f"points must rise, as in [0, 1, 12], but got {times.tolist()}.")
    offsets = times - times[0]
    if offsets[-1] > rows // 2:
        raise InputError(
            f"points that span {offsets[-1]} observations need at least {2 * offsets[-1]} "
            f"observations, but got {rows}."
        )
    return offsets


def point_count(points: Any) -> int:
    """m, for the cost formulas."""
    return len(points) if isinstance(points, Sequence) else points


def within_budget(seconds: float, purpose: str) -> None:
    """Refuses work that would keep a core busy for more than ten minutes."""
    if seconds > _MOST_SECONDS:
        raise LimitError(
            f"{purpose} would take about {seconds / 60:.0f} minutes at this size, and the limit "
            f"is {_MOST_SECONDS // 60}. Use fewer bootstrap draws, points or observations."
        )


def lag_order(data: Floats) -> int:
    """Rule (30), at the largest first-order autocorrelation, in size, of the columns."""
    rows, centred = len(data), checks.centre(data).T
    squares = np.vecdot(centred, centred)
    cross = np.abs(np.vecdot(centred[:, 1:], centred[:, :-1]))
    root = float((cross / np.where(squares > 0, squares, 1)).max())
    plug_in = (1.5 * rows) ** (1 / 3) * (2 * root / (1 - root**2)) ** (2 / 3)
    return int(min(plug_in, 8 * (rows / 100) ** (1 / 3)))


def resample(rows: int, block: int, rng: np.random.Generator) -> Integers:
    """The rows of one moving-block bootstrap sample (Künsch 1989)."""
    starts = rng.integers(rows - block + 1, size=math.ceil(rows / block))
    return (starts[:, None] + np.arange(block)).ravel()[:rows]


@dataclass(frozen=True)
class Reference:
    """A statistic's null distribution: sorted bootstrap `draws`, or with None the normal."""

    draws: Floats | None

    def p_value(self, statistic: float) -> tuple[float, tails.Bound]:
        if self.draws is None:
            return tails.bounded(float(ndtr(-statistic)))
        # Discrete data give ties, which rounding must not break.
        beyond = int(np.sum(self.draws >= statistic - 1e-9))
        return (beyond + 1) / (len(self.draws) + 1), None if beyond else "<"

    def critical_value(self, alpha: float) -> float:
        """Infinite where there are too few draws to reject at `alpha`."""
        if self.draws is None:
            return float(-ndtri(alpha))
        rank = int(alpha * (len(self.draws) + 1) + 1e-9)
        return float(self.draws[-rank]) if rank else math.inf

    def verdict(self, statistic: float, alpha: float) -> dict[str, Any]:
        """The fields of a `TestResult` that follow from the statistic."""
        p_value, bound = self.p_value(statistic)
        return {
            "statistic": float(statistic),
            "p_value": p_value,
            "p_value_bound": bound,
            "critical_values": tails.critical_values(self.critical_value),
            "alpha": alpha,
            "reject": p_value <= alpha,
        }


class Design:
    """The checked tuning of one test of `data` (n, d) at the time points `offsets`."""

    def __init__(
        self,
        data: Floats,
        offsets: Integers,
        *,
        kernel: str,
        bandwidth: float | None,
        lags: int | None,
        block: int | None,
        bootstrap: int,
        seed: int,
        alpha: float,
        sees_variance: bool = True,
    ) -> None:
        rows = len(data)
        vectors = rows - int(offsets[-1])
        checks.choice("kernel", kernel, tuple(KERNELS))
        self.alpha = checks.significance(alpha)
        self.draws = checks.whole("bootstrap", bootstrap, 0, MOST_DRAWS)
        if self.draws and (self.draws + 1) * self.alpha < 1:
            raise InputError(
                f"bootstrap must be at least {math.ceil(1 / self.alpha) - 1} to reject at alpha "
                f"{self.alpha:g}, or 0 for the asymptotic p-value."
            )
        self._data, self._fixed_lags = data, lags is not None
        self._sees_variance = sees_variance
        self._points = offsets[:, None] + np.arange(vectors)
        self._seed = checks.whole("seed", seed, 0, 2**63 - 1)
        if bandwidth is None:
            bandwidth = vectors**-0.2 / math.sqrt(12)
        else:
            bandwidth = checks.number("bandwidth", bandwidth, 2 / vectors, 0.5)
        self.smoother = Smoother(vectors, kernel, bandwidth)
        self._suggested_lags = lag_order(data)
        self._lags = self._suggested_lags
        if lags is not None:
            self._lags = checks.whole("lags", lags, 0, min(vectors // 2, _MOST_LAGS))
        if block is None:
            squares = checks.centre(data) ** 2
            self._block = max(self._suggested_lags, lag_order(squares), 1)
            if self.draws and rows >= ROWS_TO_ALLOW_FOR and any(c.likely for c in self._clusters):
                self._block = max(self._block, _long_block(rows))
        else:
            self._block = checks.whole("block", block, 1, rows // 2)
        self.tuning: Mapping[str, Any] = {
            "points": offsets.tolist(),
            "kernel": kernel,
            "bandwidth": bandwidth,
            "lags": self._lags,
            "bootstrap": self.draws,
            "block": self._block if self.draws else None,
            "seed": self._seed if self.draws else None,
        }

    def run(
        self, statistics: Statistics, progress: Progress | None
    ) -> list[tuple[float, Reference]]:
        """Each statistic with its null distribution.

        The series is resampled before its time points are stacked, so that a draw's vectors
        overlap as the sample's do. Draws in which a statistic is undefined are left out.
        """
        observed = statistics(self._points, self._lags).tolist()
        if not self.draws:
            return [(value, Reference(None)) for value in observed]
        rng = np.random.default_rng(self._seed)
        draws = np.empty((self.draws, len(observed)))
        for draw in range(self.draws):
            rows = resample(len(self._data), self._block, rng)
            lags = self._lags if self._fixed_lags else lag_order(self._data[rows])
            draws[draw] = statistics(rows[self._points], lags)
            if progress:
                progress((draw + 1) / self.draws)
        return [
            (value, Reference(np.sort(column[~np.isnan(column)])))
            for value, column in zip(observed, draws.T, strict=True)
        ]

    def warnings(self, rejected: bool) -> tuple[str, ...]:
        """The caveats for a series so persistent that rule (30) is cut off, and for clusters."""
        rows, found = len(self._data), []
        if self._suggested_lags >= int(8 * (rows / 100) ** (1 / 3)):
            found.append(
                "The series is highly persistent. The test takes a stationary series near a unit "
                "root for a non-stationary one too often."
            )
        if rejected and any(each.suspected for each in self._clusters):
            remedy = "Test the standardised residuals of such a model"
            if not self.draws or self._block < _long_block(rows):
                remedy += f", or bootstrap with a block of {_long_block(rows)}"
            found.append(f"{CLUSTER_CAVEAT} {remedy}.")
        return tuple(found)

    @cached_property
    def _clusters(self) -> list[Clustering]:
        return [clustering(column) for column in self._data.T] if self._sees_variance else []


def _long_block(rows: int) -> int:
    """Rule (30) reads the first autocorrelation of the squares, and misses their slow decay."""
    return min(int(2.5 * math.sqrt(rows)), rows // 6)
