"""The characteristic-function test of strict stationarity (Hong, Wang and Wang 2017)."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import Floats
from breakline.checks import Alpha, Progress
from breakline.errors import InputError
from breakline.results import TestResult, keeps_index
from breakline.stationarity import invariance
from breakline.stationarity.distances import Smoother
from breakline.stationarity.gram import Gram
from breakline.stationarity.invariance import (
    Bandwidth,
    Block,
    Bootstrap,
    Kernel,
    Lags,
    Seed,
    Standardize,
)

MAX_OBSERVATIONS = 100_000
#: Where the whole Gram matrix is needed: 800 MB.
MAX_GRAM_OBSERVATIONS = 10_000
_PURPOSE = "The strict stationarity test"
_LARGEST_RANK = 256
# Spreads, in the weight's units, outside which all pairs look equally near or equally far.
_SMALLEST_SPREAD, _LARGEST_SPREAD = 1e-3, 100


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    points = invariance.point_count(options["points"])
    if points == 1 and not columns:
        draw = rows * (6e-7 if options["weight"] == "normal" else 2e-6)
        return (options["bootstrap"] + 2) * (draw + 1e-4)
    return _gram_seconds(rows, columns + 1, points, options["bootstrap"])


def _gram_seconds(rows: int, series: int, points: int, draws: int) -> float:
    return (draws + 1) * (rows**2 * 5e-10 * (points + 1) + 1e-4) + rows**2 * series * 3e-9


@keeps_index
def strict_stationarity(
    y: ArrayLike,
    x: Any = None,
    *,
    points: Annotated[
        int | Sequence[int],
        "How many consecutive observations are tested jointly, or their times, as in [0, 1, 12].",
    ] = 1,
    combined: Annotated[bool, "Sum the distances of the first 1, 2, … of the points."] = False,
    kernel: Kernel = "epanechnikov",
    weight: Annotated[
        Literal["normal", "laplace"], "The density that weights the characteristic function."
    ] = "normal",
    scale: Annotated[float, "The weight's b. Larger values look at finer detail."] = 1.0,
    standardize: Standardize = True,
    bandwidth: Bandwidth = None,
    lags: Lags = None,
    block: Block = None,
    bootstrap: Bootstrap = 199,
    seed: Seed = 0,
    alpha: Alpha = 0.05,
    progress: Progress | None = None,
) -> TestResult:
    """Is the whole distribution of the series the same at all times?

    The columns of `x` are further series, tested jointly with `y`. No moment need exist, and
    the values may be discrete.

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> same_mean_and_variance = np.r_[rng.normal(1, 1, 500), rng.exponential(1, 500)]
    >>> result = strict_stationarity(same_mean_and_variance)
    >>> result.p_value_bound, result.p_value
    ('<', 0.005)
    """
    checks.choice("weight", weight, ("normal", "laplace"))
    scale = checks.number("scale", scale, 0.001, 1000)
    combined = checks.flag("combined", combined)
    data, names, skipped = invariance.vector_sample(y, x, _PURPOSE)
    checks.within_limit(len(data), MAX_OBSERVATIONS, _PURPOSE)
    offsets = invariance.time_offsets(points, len(data))
    gram = Gram(invariance.prepared(data, names, standardize), weight, scale)
    scale_warnings = _check_spreads(gram, names)
    design = invariance.Design(
        gram.data,
        offsets,
        kernel=kernel,
        bandwidth=bandwidth,
        lags=lags,
        block=block,
        bootstrap=bootstrap,
        seed=seed,
        alpha=alpha,
    )
    factor = _affordable_factor(gram, len(offsets), design.draws)
    if progress:
        progress(0.0)
    statistics = _statistics(gram, factor, design.smoother, combined)
    ((value, reference),) = design.run(statistics, progress)
    if math.isnan(value):
        raise InputError("y is constant at these time points. Choose points that span less.")
    joint = "" if len(offsets) == 1 else f" of {len(offsets)} time points together"
    verdict = reference.verdict(value, design.alpha)
    return TestResult(
        test="strict-stationarity",
        **verdict,
        null_hypothesis=f"The distribution{joint} does not change over time.",
        alternative_hypothesis="It changes, abruptly or gradually.",
        observations=len(data),
        skipped=skipped,
        tuning={
            **design.tuning,
            "combined": combined,
            "weight": weight,
            "scale": scale,
            "standardize": standardize,
        },
        warnings=design.warnings(verdict["reject"]) + scale_warnings,
    )


def _check_spreads(gram: Gram, names: Sequence[str]) -> tuple[str, ...]:
    unit = math.sqrt(gram.scale) if gram.weight == "normal" else gram.scale
    spreads = gram.data.std(axis=0) * unit
    remedy = "for the weight's scale. Use standardize, or change scale."
    if spreads.min() < _SMALLEST_SPREAD:
        raise InputError(f"{names[spreads.argmin()]} varies too little {remedy}")
    if spreads.max() > _LARGEST_SPREAD:
        return (f"The test may lack power: {names[spreads.argmax()]} varies too much {remedy}",)
    return ()


def _affordable_factor(gram: Gram, points: int, draws: int) -> Floats | None:
    """The Gram matrix's factor if its rank is low, else None. Refuses too much work either way."""
    rows, series = gram.data.shape
    # At a rank of a sixteenth of the rows the two ways cost about the same.
    factor = gram.factor(min(max(rows // 16, 64), _LARGEST_RANK)) if points == 1 else None
    if factor is None:
        purpose = f"{_PURPOSE}, with several points or series or a large scale,"
        checks.within_limit(rows, MAX_GRAM_OBSERVATIONS, purpose)
        invariance.within_budget(_gram_seconds(rows, series, points, draws), _PURPOSE)
    else:
        invariance.within_budget(draws * factor.size * 2e-8, _PURPOSE)
    return factor


def _statistics(
    gram: Gram, factor: Floats | None, smoother: Smoother, combined: bool
) -> invariance.Statistics:
    if factor is not None:
        return lambda points, lags: smoother.of_features(factor[points[0]], lags)[:1]
    matrix = gram.matrix()
    return lambda points, lags: smoother.of_gram(matrix, points, combined, lags)
