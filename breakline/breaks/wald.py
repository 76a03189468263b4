"""Andrews's (1993) sup-Wald test for one break at an unknown date."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.breaks import cusum
from breakline.breaks.problem import Problem, pose
from breakline.breaks.regression import MAX_OBSERVATIONS as MAX_OBSERVATIONS
from breakline.breaks.regression import Alternative, Tested, Trend, Variance, fit_regression
from breakline.breaks.trimming import trimming_warnings
from breakline.breaks.wald_distribution import wald_critical_value, wald_tail
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.tails import bounded

#: As a share of the sum of squares without a break; anything less is rounding.
SMALLEST_RSS = 1e-20


@keeps_index
def sup_wald(
    y: ArrayLike,
    x: Any = None,
    *,
    trim: Annotated[
        float, "The share of the sample at each end where no break is sought, 0.01 to 0.45."
    ] = 0.15,
    alternative: Alternative = "two_sided",
    tested: Tested = None,
    trend: Trend = False,
    variance: Variance = "iid",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Is there one abrupt break away from the ends of the sample, and where?

    The path holds Chow's Wald statistic for a new regime that begins at each index.
    """
    trim = checks.number("trim", trim, 0.01, 0.45)
    regression = fit_regression(y, x, trend, "The sup-Wald test")
    shortest = max(int(trim * len(regression.y) + 1e-9), len(regression.names) + 1)
    problem = pose(regression, alternative, tested, variance, alpha, shortest)
    result = wald_result(problem, shortest, trim)
    if problem.directions.shape[1] < len(regression.names) or not problem.two_sided:
        return result
    cuts = (result.break_index - 1,) if result.reject and result.break_index else ()
    excluded = trimming_warnings(regression, cuts, shortest, "trim")
    return replace(result, warnings=result.warnings + excluded)


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return 0.1 + cusum.seconds(rows, columns, options)


def wald_result(problem: Problem, shortest: int, trim: float) -> TestResult:
    """The test over all regimes of `shortest` rows or more."""
    residuals, (rows, size) = problem.regression.residuals, problem.regression.design.shape
    changing = problem.directions.shape[1]
    if changing > 1 and not problem.two_sided:
        raise InputError(
            "A one-sided sup-Wald test needs one coefficient. Name it in tested, or set "
            'alternative to "two_sided".'
        )
    dates = slice(shortest - 1, rows - shortest)
    total = residuals @ residuals
    rss = np.clip(problem.rss[dates], SMALLEST_RSS * total, total)
    path = total - rss
    if problem.inverse_root is None:
        path *= (rows - size - changing) / rss
    if problem.inverse_root is not None or not problem.two_sided:
        scores = np.cumsum(problem.directions * -residuals[:, None], axis=0)[dates]
        if problem.inverse_root is not None:
            # One over the long-run variance in the direction of each date's score.
            scaled = np.sum((scores @ problem.inverse_root) ** 2, axis=1)
            path *= scaled / np.maximum(np.sum(scores**2, axis=1), 1e-300)
        path[problem.largest(scores) < 0] = 0
    problem = replace(
        problem,
        split=shortest + int(path.argmax()),
        tuning={**problem.tuning, "trim": trim, "min_segment": shortest},
    )
    law = (changing, trim, problem.two_sided)
    return problem.result(
        "sup-wald",
        path,
        lambda statistic: bounded(wald_tail(statistic, *law)),
        lambda level: wald_critical_value(level, *law),
        first_index=shortest + 1,
    )
