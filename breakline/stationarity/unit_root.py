"""Otto's (2019, chapter 1) pooled unit-root tests, valid around an unknown, slowly moving trend."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from breakline import checks, seasons
from breakline.arrays import Floats, as_sample
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.stationarity.unit_root_statistics import (
    fixed_b_statistic,
    lag_weights,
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
# A sum of the lags' weights below this is a negative moving average worth allowing for.
_UNDONE = -0.1
# A season is sought in this many of the latest rows.
_SEASON_ROWS = 20_000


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
        "The pre-whitening order, 0 to 100, or bic to choose it from 0 to ⌊4(n/100)^0.2⌋ and "
        "lengthen it where each change is partly undone by the next.",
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
    season: Annotated[
        int | Literal["auto"] | None,
        "The period of a fixed pattern to take out first, or null for none. auto looks for one, "
        "and takes it out unless lags is a number.",
    ] = "auto",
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

    values, periods, notes = _without_season(sample.y, season, automatic=order is None)
    centred = checks.centre(values)
    offset = abs(float(values.mean())) / checks.root_mean_square(centred)
    demeaned = offset > FAR_FROM_ZERO if demean is None else checks.flag("demean", demean)
    pooled = partial(_pooled_test, values, variant, robust, order, block)
    found = pooled(demean=demeaned)
    warnings = [*notes, *found.warnings(alpha)]
    if demean is None and not demeaned:
        with suppress(InputError):
            warnings += _origin_warnings(found, pooled(demean=True), alpha)
    return TestResult(
        test="unit-root",
        statistic=found.statistic,
        p_value=found.p_value,
        p_value_bound=found.bound,
        critical_values=found.critical,
        alpha=alpha,
        reject=found.p_value < alpha,
        null_hypothesis="The series has a unit root.",
        alternative_hypothesis="The series is stationary around a slowly varying trend.",
        observations=len(sample.y),
        skipped=sample.skipped,
        tuning={
            "variant": variant,
            "robust": robust,
            "lags": found.lags,
            "block": found.block,
            "demean": demeaned,
            "season": list(periods),
            "root": found.root,
        },
        warnings=tuple(warnings),
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * 4e-7


@dataclass(frozen=True)
class _Outcome:
    statistic: float
    p_value: float
    bound: Bound
    critical: dict[str, float]
    lags: int
    #: Whether the changes partly undo one another, so that BIC's order was lengthened.
    lengthened: bool
    block: int
    root: float
    #: Whether the first residual, which is taken as zero, outweighs the others.
    far_from_zero: bool

    def warnings(self, alpha: float) -> list[str]:
        if not self.lengthened or self.p_value >= alpha:
            return []
        return [
            "Each change is partly undone by the next, as when a random walk is measured with "
            f"noise, so {self.lags} lags were used. If that effect is strong, the test still "
            "rejects too often: check with more lags, or with df-gls."
        ]


def _pooled_test(
    y: Floats, variant: str, robust: bool, order: int | None, block: int | None, *, demean: bool
) -> _Outcome:
    centred = checks.centre(y)
    levels = (centred if demean else y) / checks.root_mean_square(centred)
    lengthened = False
    if order is None:
        order = select_lags(levels, int(4 * (len(levels) / 100) ** 0.2))
        # A negative moving average needs a long autoregression, of which BIC sees only the start.
        weights = lag_weights(levels, order)
        lengthened = bool(order and weights[0] < 0 and weights.sum() < _UNDONE)
        if lengthened:
            order = max(min(max(2 * order + 3, 8), len(y) // 8), order)
    series = prewhiten(levels, order) if order else levels
    if order:
        model = f"an autoregression of order {order + 1}"
        checks.refuse_exact_fit(float(np.diff(series).std()), y, model)
    block = _block_length(block, variant, len(series))
    compute = small_b_statistic if variant == "small_b" else fixed_b_statistic
    statistic, root = compute(series, block, robust)
    if not math.isfinite(statistic):
        raise InputError(
            "y is constant or deterministic within the blocks, so there is no noise to test "
            "against. Choose a range in which it varies."
        )
    far = ((1 - root) * series.mean()) ** 2 > 0.25 * np.sum(np.diff(series) ** 2)
    tail = _lower_tail(statistic, variant, block / len(series))
    return _Outcome(statistic, *tail, order, lengthened, block, root, bool(far))


def _origin_warnings(given: _Outcome, demeaned: _Outcome, alpha: float) -> list[str]:
    low, high = sorted((given.p_value, demeaned.p_value))
    if not (given.far_from_zero or (low < alpha <= high and high > 1.5 * low)):
        return []
    return [
        "As the paper defines this test, it depends on the first value and on where zero lies, "
        f"and here that matters: with the mean subtracted, the p-value is {demeaned.p_value:.2g}. "
        "Set demean to true."
    ]


def _without_season(
    y: Floats, season: Any, *, automatic: bool
) -> tuple[Floats, tuple[int, ...], list[str]]:
    """y less a fixed seasonal pattern, the periods removed, and what to say of that."""
    if season is None:
        return y, (), []
    notes = []
    if isinstance(season, str):
        checks.choice("season", season, ("auto",))
        periods = seasons.find_rhythm(checks.centre(y[-_SEASON_ROWS:])).periods
        if not periods:
            return y, (), []
        found = f"A pattern repeats every {periods[-1]} observations"
        if not automatic:
            remedy = f"Set season to {periods[-1]} to take it out."
            return y, (), [f"{found}, which this test mistakes for a return to the mean. {remedy}"]
        notes.append(f"{found}, and was taken out first. Set season to null to keep it.")
    else:
        periods = (checks.whole("season", season, 2, len(y) // 3),)
    adjusted = y - seasons.seasonal_pattern(checks.centre(y), periods)
    unexplained = float(np.diff(adjusted).std()) / checks.root_mean_square(checks.centre(y))
    checks.refuse_exact_fit(unexplained, y, f"a pattern that repeats every {periods[-1]} rows")
    return adjusted, periods, notes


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
