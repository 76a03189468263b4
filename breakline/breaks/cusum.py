"""The CUSUM tests of Otto (2019, chapter 2) on recursive residuals, and the OLS-CUSUM test."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kolmogi, kolmogorov

from breakline import checks
from breakline.arrays import Floats
from breakline.breaks.problem import Problem, pose
from breakline.breaks.regression import MAX_OBSERVATIONS as MAX_OBSERVATIONS
from breakline.breaks.regression import Alternative, Tested, Trend, Variance, fit_regression
from breakline.monitoring.cusum import boundaries
from breakline.monitoring.cusum.hulls import stacked_backward_path
from breakline.monitoring.cusum.least_squares import recursive_residuals
from breakline.results import TestResult, keeps_index
from breakline.tails import Bound, bounded


@keeps_index
def forward_cusum(
    y: ArrayLike,
    x: Any = None,
    *,
    alternative: Alternative = "two_sided",
    tested: Tested = None,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Did the mean or a coefficient change, perhaps early in the sample?

    Brown, Durbin and Evans's test, extended to every coefficient.
    """
    regression = fit_regression(y, x, trend, "The forward CUSUM test")
    problem = pose(regression, alternative, tested, variance, alpha)
    path = _scaled_sums(problem, _recursive_increments(problem))
    return _result(problem, "forward-cusum", path, "forward")


@keeps_index
def backward_cusum(
    y: ArrayLike,
    x: Any = None,
    *,
    alternative: Alternative = "two_sided",
    tested: Tested = None,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Did the mean or a coefficient change once, in the middle or late in the sample?

    The recursive residuals are added from the end, so that those before the break do not
    dilute those after it.

    >>> y = np.random.default_rng(0).normal(size=200) + 5 * (np.arange(200) >= 150)
    >>> result = backward_cusum(y)
    >>> result.reject, result.break_index
    (True, 151)
    """
    regression = fit_regression(y, x, trend, "The backward CUSUM test")
    problem = pose(regression, alternative, tested, variance, alpha)
    path = _scaled_sums(problem, _recursive_increments(problem)[::-1])[::-1]
    return _result(problem, "backward-cusum", path, "forward")


@keeps_index
def stacked_backward_cusum(
    y: ArrayLike,
    x: Any = None,
    *,
    alternative: Alternative = "two_sided",
    tested: Tested = None,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Did the mean or a coefficient change anywhere, even if it later changed back?

    The backward test with every observation as its end.
    """
    regression = fit_regression(y, x, trend, "The stacked backward CUSUM test")
    problem = pose(regression, alternative, tested, variance, alpha)
    path, _ = stacked_backward_path(_recursive_increments(problem), len(regression.y), alternative)
    return _result(problem, "stacked-backward-cusum", path, "stacked_backward")


@keeps_index
def ols_cusum(
    y: ArrayLike,
    x: Any = None,
    *,
    alternative: Alternative = "two_sided",
    tested: Tested = ("intercept",),
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Do the residuals of one fit to the whole sample drift away from zero?

    Ploberger and Krämer's test. It sees slopes change only when they are named in `tested`.
    """
    regression = fit_regression(y, x, trend, "The OLS-CUSUM test")
    problem = pose(regression, alternative, tested, variance, alpha)
    residuals, (rows, size) = regression.residuals, regression.design.shape
    sigma = math.sqrt(residuals @ residuals / (rows - size))
    # Before a rise the residuals are negative.
    path = problem.largest(np.cumsum(problem.increments(-residuals, sigma), axis=0))
    count = problem.directions.shape[1]

    def tail(statistic: float) -> tuple[float, Bound]:
        one = kolmogorov(statistic) if problem.two_sided else math.exp(-2 * statistic**2)
        return bounded(-math.expm1(count * math.log1p(-one)) if one < 1 else 1.0)

    def critical(level: float) -> float:
        one = 1 - (1 - level) ** (1 / count)
        return float(kolmogi(one)) if problem.two_sided else math.sqrt(-math.log(one) / 2)

    return problem.result("ols-cusum", path, tail, critical)


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * (columns + 1) * (3e-7 + 2e-8 * columns)


def _recursive_increments(problem: Problem) -> Floats:
    regression = problem.regression
    residuals = recursive_residuals(regression.y, regression.design)
    sigma = float(residuals[len(regression.names) :].std(ddof=1))
    checks.refuse_exact_fit(sigma, regression.sample.y, "a steady drift in the forecast errors")
    return problem.increments(residuals, sigma)


def _scaled_sums(problem: Problem, increments: Floats) -> Floats:
    path = problem.largest(np.cumsum(increments, axis=0))
    path /= np.linspace(1 + 2 / len(path), 3, len(path))
    return path


def _result(problem: Problem, test: str, path: Floats, detector: str) -> TestResult:
    law = (problem.directions.shape[1], 1.0, problem.two_sided)
    return problem.result(
        test,
        path,
        lambda statistic: boundaries.tail_probability(detector, statistic, *law),
        lambda level: boundaries.critical_value(detector, level, *law),
    )
