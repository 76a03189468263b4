"""A series cut into regimes, at a penalty that is given or found together with the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from breakline import checks
from breakline.arrays import Floats, Integers
from breakline.segmentation import noise
from breakline.segmentation.mean_search import search_means
from breakline.segmentation.variance_search import NormalCost

_MOST_PASSES = 8
# Another search is not worth it for a smaller change in the penalty or the cap.
_SETTLED = 0.1


@dataclass(frozen=True)
class Segments:
    """m regimes of a series with variance 1."""

    #: (m + 1,) the 0-based first row of each regime, then the number of rows.
    edges: Integers
    #: (m,)
    means: Floats
    variances: Floats
    #: (m - 1,) what a row on the wrong side of each break adds to the cost, on average.
    contrasts: Floats
    #: What the breaks save of the cost, each. Without any, what the best single one would.
    saving: float
    #: What chance alone saves at a given date, for each parameter that changes there.
    unit: float
    #: The long-run variance of the noise over its variance.
    dependence: float
    penalty: float
    cap: float = math.inf


@dataclass(frozen=True)
class Request:
    """How to segment. Without a `penalty`, it is `critical` times the noise's unit."""

    robust: bool
    shortest: int
    critical: float
    penalty: float | None
    progress: Callable[[float], None]


def segment_means(y: Floats, request: Request) -> Segments:
    """Searches, estimates the noise from the residuals, and searches again until both settle."""
    next_cap, variance, dependence = noise.from_steps(y, request.robust)
    next_unit = variance * dependence
    for done in range(_MOST_PASSES):
        request.progress(done / _MOST_PASSES)
        cap, unit = next_cap, next_unit
        penalty = request.penalty or request.critical * unit
        cuts, means = search_means(y, penalty, cap, request.shortest)
        edges = np.r_[0, cuts, len(y)]
        residuals = y - np.repeat(means, np.diff(edges))
        scores, next_cap = noise.clipped(residuals, request.robust)
        dependence = noise.dependence(scores, len(cuts))
        next_unit = max(float(scores @ scores) / (len(y) - 2 * len(cuts) - 1), noise.NO_NOISE**2)
        # Rare events are far from normal: a break must save more than one of them can.
        next_unit = max(next_unit * dependence, np.abs(scores).max() ** 2 / request.critical)
        if _settled(unit, next_unit) and _settled(cap, next_cap):
            break
    squares = np.minimum(residuals**2, cap**2)
    if len(cuts):
        whole = _capped_cost(y, cap, [np.median(y), *means[np.argsort(np.diff(edges))[-3:]]])
        saving = max((whole - squares.sum()) / len(cuts), penalty * (1 + 1e-9))
    else:
        saving = min(_best_single_saving(y, scores, cap, squares.sum(), request.shortest), penalty)
    return Segments(
        edges=edges,
        means=means,
        variances=np.add.reduceat(scores**2, edges[:-1]) / np.maximum(np.diff(edges) - 1, 1),
        contrasts=np.minimum(np.diff(means) ** 2, cap**2),
        saving=float(saving),
        unit=float(unit),
        dependence=float(dependence),
        penalty=float(penalty),
        cap=cap,
    )


def segment_variances(y: Floats, request: Request, *, own_means: bool) -> Segments:
    """As `segment_means`, for changes in variance and, with `own_means`, in the mean too."""
    floor = noise.rounding_variance(y)
    if request.robust:
        y = noise.without_outliers(y, own_level=own_means)
    cost, next_unit = NormalCost(y, own_means=own_means, floor=floor), 1.0
    for done in range(_MOST_PASSES):
        request.progress(done / _MOST_PASSES)
        unit = next_unit
        penalty = request.penalty or request.critical * unit
        edges = np.r_[0, cost.search(penalty, request.shortest), len(y)]
        means, variances = cost.moments(edges[:-1], edges[1:])
        lengths, breaks = np.diff(edges), len(edges) - 2
        z = (y - np.repeat(means, lengths)) / np.repeat(np.sqrt(variances), lengths)
        dependence = noise.dependence(z, breaks)
        # Fat tails and clusters make the squares vary more than the normal likelihood expects.
        of_squares = np.var(z**2) / 2 * noise.dependence(z**2, breaks)
        next_unit = max(1.0, float(of_squares), dependence * own_means)
        if request.penalty or not breaks or _settled(unit, next_unit):
            break
    if request.penalty or not breaks:
        unit = max(unit, next_unit)
        penalty = request.penalty or request.critical * unit
    whole = float(cost.of(edges[:1], edges[-1:])[0])
    if breaks:
        saving = (whole - cost.of(edges[:-1], edges[1:]).sum()) / breaks
    else:
        dates = np.arange(request.shortest, len(y) - request.shortest + 1)
        saving = whole - np.min(cost.of(0 * dates, dates) + cost.of(dates, 0 * dates + len(y)))
    ratios = np.maximum(variances[1:] / variances[:-1], variances[:-1] / variances[1:])
    shifts = np.diff(means) ** 2 / np.maximum(variances[1:], variances[:-1])
    return Segments(
        edges=edges,
        means=means,
        variances=variances - cost.floor,
        contrasts=np.log(ratios) + 1 / ratios - 1 + shifts,
        saving=max(float(saving), 0.0),
        unit=float(unit),
        dependence=float(dependence),
        penalty=float(penalty),
    )


def _settled(old: float, new: float) -> bool:
    return old == new or abs(math.log(new / old)) < _SETTLED


def _capped_cost(y: Floats, cap: float, starts: list[float]) -> float:
    """The least cost of one level, by a few steps from the best of `starts`."""
    sample = y[:: len(y) // 20_000 | 1]
    level = min(starts, key=lambda start: np.minimum((sample - start) ** 2, cap**2).sum())
    for _ in range(3):
        gaps = y - level
        inside = np.abs(gaps) <= cap
        level += float(gaps @ inside) / max(int(np.count_nonzero(inside)), 1)
    return float(np.minimum((y - level) ** 2, cap**2).sum())


def _best_single_saving(
    y: Floats, scores: Floats, cap: float, whole: float, shortest: int
) -> float:
    dates = np.arange(shortest, len(y) - shortest + 1)
    sums = np.cumsum(checks.centre(scores))[dates - 1]
    cut = dates[np.argmax(sums**2 / (dates * (len(y) - dates)))]
    split = sum(_capped_cost(part, cap, [np.median(part)]) for part in (y[:cut], y[cut:]))
    return max(whole - split, 0.0)
