"""Bai and Ng's (2005) test of normality from the skewness and kurtosis of a dependent series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks, long_run, tails
from breakline.arrays import as_sample
from breakline.checks import Alpha
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index

MIN_OBSERVATIONS = 20
MAX_OBSERVATIONS = 10_000_000
_PURPOSE = "The Bai-Ng test"
_SINGULAR = 1e-12


@dataclass(frozen=True, kw_only=True)
class BaiNgResult(TestResult):
    """The sample's `skewness` and `kurtosis` are 0 and 3 for a normal distribution."""

    skewness: float
    kurtosis: float


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * 1e-7


@keeps_index
def bai_ng(
    y: ArrayLike,
    *,
    lags: Annotated[
        int | None, "Lags of the Newey-West covariance. By default, Andrews's rule."
    ] = None,
    alpha: Alpha = 0.05,
) -> BaiNgResult:
    """Is a series of constant mean and variance normal?

    A change in either makes this test reject; `distribution_test` allows for them.

    >>> import numpy as np
    >>> bai_ng(np.random.default_rng(0).exponential(size=500)).reject
    True
    """
    alpha = checks.significance(alpha)
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    rows = len(sample.y)
    checks.within_limit(rows, MAX_OBSERVATIONS, _PURPOSE)
    z = checks.standardized(sample.y)
    # γZ is the third and fourth Hermite polynomials, whose means are the two excesses.
    hermite = np.array([z * (z**2 - 3), z**2 * (z**2 - 6) + 3]).T
    excess = hermite.mean(axis=0)
    scores = hermite - excess
    lags = (
        long_run.andrews_lags(scores) if lags is None else checks.whole("lags", lags, 0, rows - 1)
    )
    variances, axes = np.linalg.eigh(long_run.bartlett(scores, lags))
    if variances[0] <= _SINGULAR * variances[1] or variances[1] <= _SINGULAR:
        raise InputError(
            "y takes too few distinct values for its skewness and kurtosis to be told apart. "
            "Such a series is not normal; check the column."
        )
    statistic = rows * float(np.sum((excess @ axes) ** 2 / variances))
    # The tail of χ² with two degrees of freedom is e^(-x/2).
    p_value, bound = tails.bounded(math.exp(-statistic / 2))
    return BaiNgResult(
        test="bai-ng",
        statistic=statistic,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=tails.critical_values(lambda level: -2 * math.log(level)),
        alpha=alpha,
        reject=p_value < alpha,
        null_hypothesis="y is normal, with a constant mean and variance.",
        alternative_hypothesis="Its skewness or kurtosis is not that of a normal distribution.",
        observations=rows,
        skipped=sample.skipped,
        tuning={"lags": lags},
        skewness=float(excess[0]),
        kurtosis=float(excess[1]) + 3,
    )
