"""Any number of changes in the mean, or in the mean and the variance, of a long series."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import as_sample
from breakline.results import keeps_index
from breakline.segmentation.results import ChangepointsResult, Search, describe
from breakline.segmentation.segments import Request, segment_means, segment_variances

MIN_OBSERVATIONS = 20
MAX_OBSERVATIONS = 2_000_000
#: The search for means takes time in proportion to the shortest regime.
LONGEST_MINIMUM = 1000
_PURPOSE = "The search for changepoints"
# An AR(1) root of 0.9.
_WANDERING = 19

Robust = Annotated[bool, "Limit what an outlier can cost, so that it is not taken for a regime."]
Level = Annotated[
    float, "The most chance of a false break, 0.001 to 0.2; intervals cover 1 - alpha."
]


@keeps_index
def changepoints(
    y: ArrayLike,
    *,
    model: Annotated[
        Literal["mean", "mean_variance"], "What may change: the mean, or also the variance."
    ] = "mean",
    robust: Robust = True,
    min_segment: Annotated[
        int | None,
        "The shortest regime in observations, from 2 to 1,000. By default 3, or 10 for "
        "mean_variance.",
    ] = None,
    penalty: Annotated[
        float | None,
        "The cost of a break, in the units of tuning.penalty. By default it follows from alpha "
        "and from the size and autocorrelation of the noise.",
    ] = None,
    alpha: Level = 0.05,
    progress: checks.Progress | None = None,
) -> ChangepointsResult:
    """Where does the level of a long series change, however many times?

    The segmentation is the exact minimum of the cost plus a penalty for each break.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=3000) + np.repeat([0, 6, 1], 1000)
    >>> y[500] = 100
    >>> [found.break_index for found in changepoints(y).breaks]
    [1001, 2001]
    """
    checks.choice("model", model, ("mean", "mean_variance"))
    robust, alpha = checks.flag("robust", robust), checks.significance(alpha)
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    rows = len(sample.y)
    checks.within_limit(rows, MAX_OBSERVATIONS, _PURPOSE)
    if min_segment is None:
        min_segment = 3 if model == "mean" else 10
    shortest = checks.whole("min_segment", min_segment, 2, min(rows // 2, LONGEST_MINIMUM))
    z = checks.standardized(sample.y)
    scale = checks.root_mean_square(checks.centre(sample.y))
    # A squared error has the units of y², and a deviance has none.
    units = scale**2 if model == "mean" else 1.0
    given = None if penalty is None else checks.number("penalty", penalty, 1e-130, 1e130) / units
    search = Search(rows, 1 if model == "mean" else 2)
    request = Request(
        robust, shortest, search.critical_value(alpha), given, progress or (lambda share: None)
    )
    if model == "mean":
        segments = segment_means(z, request)
    else:
        segments = segment_variances(z, request, own_means=True)
    subject = "The mean" if model == "mean" else "The mean or the variance"
    return ChangepointsResult(
        test="changepoints",
        **describe(segments, search, alpha, float(sample.y.mean()), scale),
        null_hypothesis=f"The mean {'is' if model == 'mean' else 'and the variance are'} constant.",
        alternative_hypothesis=f"{subject} changes abruptly at least once.",
        skipped=sample.skipped,
        tuning={
            "model": model,
            "robust": robust,
            "min_segment": shortest,
            "penalty": segments.penalty * units,
            "cap": segments.cap * scale if robust and model == "mean" else None,
            "dependence": segments.dependence,
        },
        warnings=(
            "What the regimes leave is so persistent that the series may trend or wander, and "
            "steps describe that poorly. Run the diagnosis, or search the series' changes.",
        )
        * (segments.dependence > _WANDERING),
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    shortest = min(max(options["min_segment"] or 2, 2), LONGEST_MINIMUM)
    return rows * (2e-6 + 4e-8 * shortest if options["model"] == "mean" else 8e-6)
