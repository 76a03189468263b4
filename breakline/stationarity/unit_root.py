"""Otto's (2019, chapter 1) pooled unit-root tests, valid around an unknown, slowly moving trend."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from breakline import checks
from breakline.arrays import Floats, as_sample
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.stationarity.unit_root_statistics import (
    fixed_b_statistic,
    prewhiten,
    select_lags,
    small_b_statistic,
)
from breakline.stationarity.unit_root_table import fixed_b_table
from breakline.tails import Bound, bounded, critical_values

MAX_OBSERVATIONS = 2_000_000
MIN_OBSERVATIONS = 20
MAX_LAGS = 100
# Past this many standard deviations from zero, the paper's û₁ = 0 swamps every other residual.
FAR_FROM_ZERO = 100


@keeps_index
def unit_root(
    y: ArrayLike,
    *,
    variant: Annotated[
        Literal["small_b", "fixed_b"],
        "small_b has a standard normal limit; the limit of fixed_b depends on block / n.",
    ] = "small_b",
    robust: Annotated[bool, "Allow the variance of the shocks to change over time."] = True,
    lags: Annotated[
        int | Literal["bic"],
        "The pre-whitening order, 0 to 100, or bic to choose it from 0 to ⌊4(n/100)^0.2⌋.",
    ] = "bic",
    block: Annotated[
        int | None,
        "The block length in observations. By default ⌊n^0.7⌋ (small_b) or ⌊0.2n⌋ (fixed_b).",
    ] = None,
    demean: Annotated[
        bool | None,
        "Subtract the mean first, so that the origin of y does not matter. The paper does not; "
        "by default it is done when the mean is over 100 standard deviations from zero.",
    ] = None,
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Do shocks last for ever, or does the series return to a slowly moving level?

    Small values of the statistic reject the unit root.

    >>> walk = np.random.default_rng(0).normal(size=300).cumsum()
    >>> unit_root(walk).reject, unit_root(np.diff(walk)).reject
    (False, True)
    """
    checks.choice("variant", variant, ("small_b", "fixed_b"))
    robust, alpha = checks.flag("robust", robust), checks.significance(alpha)
    if isinstance(lags, str):
        checks.choice("lags", lags, ("bic",))
    order = None if lags == "bic" else checks.whole("lags", lags, 0, MAX_LAGS)
    minimum = max(MIN_OBSERVATIONS, 3 * (order or 0) + 10)
    sample = as_sample(y, minimum=minimum, purpose="The unit-root test")
    checks.within_limit(len(sample.y), MAX_OBSERVATIONS, "The unit-root test")
    checks.refuse_line(sample.y)

    centred = checks.centre(sample.y)
    spread = checks.root_mean_square(centred)
    offset = abs(float(sample.y.mean())) / spread
    demeaned = offset > FAR_FROM_ZERO if demean is None else checks.flag("demean", demean)
    levels = (centred if demeaned else sample.y) / spread
    if order is None:
        order = select_lags(levels, int(4 * (len(levels) / 100) ** 0.2))
    series = _whitened(levels, order, sample.y)
    block = _block_length(block, variant, len(series))
    compute = small_b_statistic if variant == "small_b" else fixed_b_statistic
    statistic, root = compute(series, block, robust)
    if not math.isfinite(statistic):
        raise InputError(
            "y is constant or deterministic within the blocks, so there is no noise to test "
            "against. Choose a range in which it varies."
        )

    p_value, bound, critical = _lower_tail(statistic, variant, block / len(series))
    warnings = []
    # The first residual's share of the residual sum of squares, roughly.
    if not demeaned and ((1 - root) * series.mean()) ** 2 > 0.25 * np.sum(np.diff(series) ** 2):
        warnings.append(
            "y lies far from zero, which weakens this test as the paper defines it. "
            "Set demean to true."
        )
    return TestResult(
        test="unit-root",
        statistic=statistic,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=critical,
        alpha=alpha,
        reject=p_value < alpha,
        null_hypothesis="The series has a unit root.",
        alternative_hypothesis="The series is stationary around a slowly varying trend.",
        observations=len(sample.y),
        skipped=sample.skipped,
        tuning={
            "variant": variant,
            "robust": robust,
            "lags": order,
            "block": block,
            "demean": demeaned,
            "root": root,
        },
        warnings=tuple(warnings),
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * 4e-7


def _whitened(levels: Floats, order: int, y: Floats) -> Floats:
    if order == 0:
        return levels
    series = prewhiten(levels, order)
    unexplained = float(np.diff(series).std())
    checks.refuse_exact_fit(unexplained, y, f"an autoregression of order {order + 1}")
    return series


def _block_length(block: int | None, variant: str, rows: int) -> int:
    if block is not None:
        return checks.whole("block", block, 2, rows - 2)
    # The nudge keeps 1024^0.7 = 127.999… from rounding down.
    return int(rows**0.7 + 1e-9) if variant == "small_b" else rows // 5


def _lower_tail(
    statistic: float, variant: str, share: float
) -> tuple[float, Bound, dict[str, float]]:
    if variant == "small_b":
        return *bounded(float(ndtr(statistic))), critical_values(ndtri)
    table = fixed_b_table(share)
    return *table.p_value(-statistic), critical_values(lambda level: -table.critical_value(level))
