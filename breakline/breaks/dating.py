"""Bai and Perron's dating of several breaks, with their number chosen by BIC or by tests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import Floats, as_sample
from breakline.breaks.partition import optimal_partitions
from breakline.breaks.problem import pose
from breakline.breaks.regimes import Break, Regime, describe_regimes
from breakline.breaks.regression import Regression, Trend, Variance, fit_regression
from breakline.breaks.scores import is_autocorrelated
from breakline.breaks.sequential import CountTest, count_tests, number_of_breaks
from breakline.breaks.trimming import trimming_warnings
from breakline.breaks.wald import SMALLEST_RSS, wald_result
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.segmentation import changepoints

MAX_OBSERVATIONS = 50_000
#: Rows times coefficients, whose square the time grows with.
MAX_VALUES = 200_000
MAX_BREAKS = 50
_LONGER = "For changes in the mean of a long series, run changepoints."


@dataclass(frozen=True, kw_only=True)
class BreakpointsResult(TestResult):
    """The dated breaks. The statistic, p-value and path are those of the sup-Wald test."""

    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    #: For 0, 1, … breaks, in the units of y.
    rss: Floats
    bic: Floats
    #: UDmax and supF(l + 1 | l), where they chose the number of breaks.
    sequential: tuple[CountTest, ...] = ()


@keeps_index
def breakpoints(
    y: ArrayLike,
    x: Any = None,
    *,
    min_segment: Annotated[
        float, "The shortest regime: a share of the sample up to 0.5, or a number of observations."
    ] = 0.15,
    breaks: Annotated[int | None, "The number of breaks. By default criterion chooses it."] = None,
    criterion: Annotated[
        Literal["bic", "sequential"] | None,
        "What chooses the number of breaks: BIC, or Bai and Perron's UDmax and sequential tests. "
        "By default bic under variance iid, and sequential under hac.",
    ] = None,
    max_breaks: Annotated[int, "The most breaks to consider, up to 50."] = 20,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: Annotated[float, "The test's level, 0.001 to 0.2; intervals cover 1 - alpha."] = 0.05,
    progress: checks.Progress | None = None,
) -> BreakpointsResult:
    """How many breaks are there, when, and what are the coefficients between them?

    `variance` affects the tests, the intervals and the standard errors, but not BIC.

    >>> breakpoints([500] * 22 + [1100] * 13).breaks
    (Break(break_index=23, interval=(23, 23)),)
    """
    most = checks.whole("max_breaks", max_breaks, 1, MAX_BREAKS)
    checks.choice("criterion", criterion, ("bic", "sequential", None))
    criterion = criterion or ("sequential" if variance == "hac" else "bic")
    checks.within_limit(len(as_sample(y, x).y), MAX_OBSERVATIONS, "Break dating", _LONGER)
    regression = fit_regression(y, x, trend, "Break dating")
    rows, size = regression.design.shape
    checks.within_limit(rows, MAX_VALUES // size, f"Break dating with {size} coefficients")
    shortest = _shortest_regime(min_segment, rows, size)
    room = rows // shortest - 1
    if breaks is not None:
        most = max(most, checks.whole("breaks", breaks, 0, MAX_BREAKS))
        if breaks > room:
            raise InputError(
                f"{breaks} breaks between regimes of {shortest} need at least "
                f"{(breaks + 1) * shortest} observations, but got {rows}. Lower breaks or "
                "min_segment."
            )
    problem = pose(regression, "two_sided", None, variance, alpha, shortest)
    test = wald_result(problem, shortest, min_segment if min_segment < 1 else shortest / rows)

    if progress:
        progress(0.0)
    scaled_rss, partitions = optimal_partitions(
        regression.y, regression.design, shortest, min(most, room), progress
    )
    rss, bic = _criteria(scaled_rss, regression)
    count = int(np.argmin(bic) if breaks is None else breaks)
    sequential: tuple[CountTest, ...] = ()
    if breaks is None and criterion == "sequential":
        sequential = count_tests(regression, partitions, shortest, variance == "hac", problem.alpha)
        count = number_of_breaks(sequential)
    found, regimes, residuals = describe_regimes(
        regression.sample, partitions[count], variance == "hac", problem.alpha
    )
    warnings = [*trimming_warnings(regression, partitions[count], shortest, "min_segment")]
    if breaks is None:
        allowed_for = bool(sequential) and variance == "hac"
        warnings += _count_warnings(regression, residuals, count, shortest, allowed_for)
        if count == most < room:
            warnings.append(
                f"All {most} breaks that max_breaks allows were chosen; there may be more."
            )
    shared: dict[str, Any] = vars(test) | {
        "test": "breakpoints",
        "break_index": found[0].break_index if found else None,
        "tuning": {
            **test.tuning,
            "breaks": count,
            "criterion": criterion if breaks is None else None,
            "max_breaks": min(most, room),
        },
        "warnings": tuple(warnings),
    }
    return BreakpointsResult(
        **shared, breaks=found, regimes=regimes, rss=rss, bic=bic, sequential=sequential
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    size = columns + 1 + bool(options["trend"])
    per_pair = 1e-8 if size == 1 else 2e-8 * size + 1e-9 * size**2
    share = options["min_segment"] / (1 if options["min_segment"] < 1 else max(rows, 1))
    breaks = min(1 / max(share, 1e-3), options["max_breaks"])
    return 0.1 + rows**2 / 2 * (per_pair + 1.5e-9 * breaks) * max(1 - 2 * share, 0.1) ** 2


def _count_warnings(
    regression: Regression, residuals: Floats, count: int, shortest: int, allowed_for: bool
) -> list[str]:
    """Residuals look autocorrelated both where they are and where breaks are missing."""
    if not is_autocorrelated(residuals, count):
        return []
    if not regression.sample.names and len(residuals) >= changepoints.MIN_OBSERVATIONS:
        unbound = changepoints.changepoints(regression.y)
        crowded = min(regime.end - regime.start + 1 for regime in unbound.regimes) < shortest
        if crowded and len(unbound.breaks) > count + 1 and not unbound.warnings:
            return [
                f"There seem to be more breaks than regimes of {shortest:,} observations leave "
                f"room for: changepoints finds {len(unbound.breaks):,}. Run that, or lower "
                "min_segment."
            ]
    too_many = (
        "The residuals are autocorrelated, so too many breaks may be counted. Set variance to "
        '"hac" and leave criterion out, or add lags of y as regressors.'
    )
    return [too_many] if count and not allowed_for else []


def _shortest_regime(min_segment: Any, rows: int, size: int) -> int:
    if not isinstance(min_segment, bool) and isinstance(min_segment, Real):
        value = float(min_segment)
        if 0 < value <= 0.5:
            return max(int(value * rows + 1e-9), size + 1)
        if value.is_integer() and size < value <= rows // 2:
            return int(value)
    raise InputError(
        f"min_segment must be a share above 0 and up to 0.5, or a whole number of observations "
        f"from {size + 1} to {rows // 2}, not {repr(min_segment)[:60]}."
    )


def _criteria(scaled_rss: Floats, regression: Regression) -> tuple[Floats, Floats]:
    """RSS and BIC, counting each regime's coefficients, each date and the variance."""
    rows, size = regression.design.shape
    y = regression.sample.y
    variance = checks.root_mean_square(checks.centre(y)) ** 2
    # Among exact fits, rounding must not choose the number of breaks.
    exact = [checks.is_exact_fit(math.sqrt(max(value, 0) / rows), y) for value in scaled_rss]
    rss = np.where(exact, 0, scaled_rss) * variance
    fit = np.log(2 * np.pi * np.maximum(rss / rows, SMALLEST_RSS * variance)) + 1
    return rss, rows * fit + math.log(rows) * (size + 1) * np.arange(1, len(rss) + 1)
