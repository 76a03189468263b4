"""The whole-sample test of mean or variance stability (Dalla, Giraitis and Phillips 2015)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from breakline import checks, tails
from breakline.arrays import as_sample
from breakline.checks import Alpha
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.segmentation.clustering import (
    CLUSTER_CAVEAT,
    ROWS_TO_ALLOW_FOR,
    Clustering,
    clustering,
)
from breakline.stationarity import bridge_tails, partial_sums
from breakline.stationarity.partial_sums import (
    Bandwidth,
    Center,
    MinBandwidth,
    Statistic,
    Transform,
    Variance,
)

MIN_OBSERVATIONS = 20
MAX_OBSERVATIONS = 10_000_000
_PURPOSE = "The mean stability test"


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows * (1e-8 if options["variance"] == "iid" else 1e-7)


@keeps_index
def mean_stability(
    y: ArrayLike,
    *,
    statistic: Statistic = "vs",
    variance: Variance = "mac",
    transform: Transform = "none",
    center: Center = True,
    bandwidth: Bandwidth = None,
    min_bandwidth: MinBandwidth = 10,
    alpha: Alpha = 0.05,
) -> TestResult:
    """Is the mean constant, or, with a transform, the variance?

    Any kind of change counts: breaks, trends, cycles and random walks.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=400) * np.repeat([1, 3], 200)
    >>> mean_stability(y).reject, mean_stability(y, transform="abs").reject
    (False, True)
    """
    alpha = checks.significance(alpha)
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    rows = len(sample.y)
    checks.within_limit(rows, MAX_OBSERVATIONS, _PURPOSE)
    estimator = partial_sums.Estimator(statistic, variance, bandwidth, min_bandwidth)
    estimator.check(rows)

    values = partial_sums.transformed(sample.y, transform, center)[None]
    found = estimator.evaluate(values)
    clusters = Clustering(0, 0, rows) if transform == "none" else clustering(sample.y)
    narrow = max(min_bandwidth // 2, rows // 100)
    automatic = variance == "mac" and bandwidth is None and rows >= ROWS_TO_ALLOW_FOR
    if automatic and clusters.likely and narrow < found.bandwidth[0]:
        # Clusters put a peak at frequency zero that is narrower than rule (3.8) can fit.
        found = replace(estimator, bandwidth=narrow).evaluate(values)
    dependence, chosen = float(found.dependence[0]), int(found.bandwidth[0])
    if dependence < partial_sums.NO_LONG_RUN_VARIANCE:
        raise InputError(
            "y is deterministic: it repeats a short cycle exactly, so its long-run variance is "
            "zero. Check the column, or use the measured values."
        )
    value = float(found.starred[0]) / dependence
    p_value, bound = tails.bounded(bridge_tails.tail(statistic, value))
    warnings = estimator.floor_warnings(chosen)
    if p_value < alpha and clusters.suspected:
        remedy = "Test the standardised residuals of such a model"
        if variance != "mac" or chosen > narrow:
            remedy += f', or set variance to "mac" and bandwidth to {narrow}'
        warnings += (f"{CLUSTER_CAVEAT} {remedy}.",)
    return TestResult(
        test="mean-stability",
        statistic=value,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=tails.critical_values(partial(bridge_tails.critical_value, statistic)),
        alpha=alpha,
        reject=p_value < alpha,
        null_hypothesis=partial_sums.null_hypothesis(transform, center),
        alternative_hypothesis="It changes, abruptly or gradually.",
        observations=rows,
        skipped=sample.skipped,
        tuning={
            "statistic": statistic,
            "variance": variance,
            "transform": transform,
            "center": center,
            "bandwidth": None if variance == "iid" else chosen,
            "dependence": dependence,
        },
        warnings=warnings,
    )
