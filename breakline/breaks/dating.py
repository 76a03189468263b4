"""Bai and Perron's dating of several breaks, with their number chosen by BIC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import Floats
from breakline.breaks.partition import optimal_partitions
from breakline.breaks.problem import pose
from breakline.breaks.regimes import Break, Regime, describe_regimes
from breakline.breaks.regression import Regression, Trend, Variance, fit_regression
from breakline.breaks.scores import autocorrelation_warnings
from breakline.breaks.wald import SMALLEST_RSS, wald_result
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index

MAX_OBSERVATIONS = 50_000
#: Rows times coefficients, whose square the time grows with.
MAX_VALUES = 200_000
MAX_BREAKS = 50


@dataclass(frozen=True, kw_only=True)
class BreakpointsResult(TestResult):
    """The dated breaks. The statistic, p-value and path are those of the sup-Wald test."""

    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    #: For 0, 1, … breaks, in the units of y.
    rss: Floats
    bic: Floats


@keeps_index
def breakpoints(
    y: ArrayLike,
    x: Any = None,
    *,
    min_segment: Annotated[
        float, "The shortest regime: a share of the sample up to 0.5, or a number of observations."
    ] = 0.15,
    breaks: Annotated[int | None, "The number of breaks. By default BIC chooses it."] = None,
    max_breaks: Annotated[int, "The most breaks that BIC considers, up to 50."] = 20,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: Annotated[float, "The test's level, 0.001 to 0.2; intervals cover 1 - alpha."] = 0.05,
    progress: checks.Progress | None = None,
) -> BreakpointsResult:
    """How many breaks are there, when, and what are the coefficients between them?

    `variance` affects the test, the intervals and the standard errors, not the dates or BIC.

    >>> breakpoints([500] * 22 + [1100] * 13).breaks
    (Break(break_index=23, interval=(23, 23)),)
    """
    most = checks.whole("max_breaks", max_breaks, 1, MAX_BREAKS)
    regression = fit_regression(y, x, trend, "Break dating", MAX_OBSERVATIONS)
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
    count = int(np.argmin(bic)) if breaks is None else int(breaks)
    found, regimes, residuals = describe_regimes(
        regression.sample, partitions[count], variance == "hac", problem.alpha
    )
    warnings = []
    if count and autocorrelation_warnings(residuals):
        warnings.append(
            "The residuals are autocorrelated, so BIC may count too many breaks. Add lags of y "
            "as regressors, or run the diagnosis."
        )
    if breaks is None and count == most < room:
        warnings.append(f"BIC chose all {most} breaks that max_breaks allows; there may be more.")
    shared: dict[str, Any] = vars(test) | {
        "test": "breakpoints",
        "break_index": found[0].break_index if found else None,
        "tuning": {**test.tuning, "breaks": count, "max_breaks": min(most, room)},
        "warnings": tuple(warnings),
    }
    return BreakpointsResult(**shared, breaks=found, regimes=regimes, rss=rss, bic=bic)


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    size = columns + 1 + bool(options["trend"])
    per_pair = 1e-8 if size == 1 else 2e-8 * size + 1e-9 * size**2
    share = options["min_segment"] / (1 if options["min_segment"] < 1 else max(rows, 1))
    breaks = min(1 / max(share, 1e-3), options["max_breaks"])
    return 0.1 + rows**2 / 2 * (per_pair + 1.5e-9 * breaks) * max(1 - 2 * share, 0.1) ** 2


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
