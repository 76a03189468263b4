"""Dated changes in the variance of a series, or of a regression's errors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import as_sample
from breakline.breaks.regression import Trend, fit_regression
from breakline.results import keeps_index
from breakline.segmentation.changepoints import LONGEST_MINIMUM, Level, Robust
from breakline.segmentation.clustering import clustering
from breakline.segmentation.results import ChangepointsResult, Search, describe
from breakline.segmentation.segments import Request, segment_variances

MIN_OBSERVATIONS = 20
MAX_OBSERVATIONS = 1_000_000
_PURPOSE = "The search for variance breaks"


@keeps_index
def variance_breaks(
    y: ArrayLike,
    x: Any = None,
    *,
    trend: Trend = False,
    robust: Robust = True,
    min_segment: Annotated[int, "The shortest regime in observations, from 2 to 1,000."] = 10,
    alpha: Level = 0.05,
    progress: checks.Progress | None = None,
) -> ChangepointsResult:
    """When did the volatility change, and from what to what?

    The mean, or the regression on x, is taken as constant. Each regime's `sigma` is the standard
    deviation of its errors.

    >>> y = np.random.default_rng(0).normal(size=600) * np.repeat([1, 8], 300)
    >>> [round(regime.sigma) for regime in variance_breaks(y).regimes]
    [1, 8]
    """
    robust, alpha = checks.flag("robust", robust), checks.significance(alpha)
    as_sample(y, x, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    regression = fit_regression(y, x, trend, _PURPOSE, MAX_OBSERVATIONS)
    sample, errors = regression.sample, regression.residuals
    rows = len(errors)
    shortest = checks.whole("min_segment", min_segment, 2, min(rows // 2, LONGEST_MINIMUM))
    if robust:
        # One outlier moves the mean, and with it every error.
        errors = errors - np.clip(errors, *np.quantile(errors, [0.02, 0.98])).mean()
    search = Search(rows, 1)
    request = Request(
        robust, shortest, search.critical_value(alpha), None, progress or (lambda share: None)
    )
    segments = segment_variances(errors, request, own_means=False)
    scale = checks.root_mean_square(checks.centre(sample.y))
    fields = dict(describe(segments, search, alpha, 0.0, scale))
    fields["regimes"] = tuple(
        replace(regime, coefficients={}, standard_errors={}) for regime in fields["regimes"]
    )
    return ChangepointsResult(
        test="variance-breaks",
        **fields,
        null_hypothesis="The variance is constant.",
        alternative_hypothesis="It changes abruptly at least once.",
        skipped=sample.skipped,
        tuning={
            "robust": robust,
            "min_segment": shortest,
            "penalty": segments.penalty,
        },
        warnings=(
            "Volatility that comes in passing clusters, as in a GARCH model, would look much the "
            "same, so these changes may not last. To look for lasting ones alone, test the "
            "residuals of such a model, or raise min_segment.",
        )
        * (bool(fields["breaks"]) and clustering(errors).suspected),
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * (8e-6 + 1e-7 * columns)
