"""The VS or KPSS statistic in moving windows (Dalla, Giraitis and Phillips 2015, section 2)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from breakline import checks, tails
from breakline.arrays import Floats, Integers, as_sample
from breakline.checks import Alpha, Progress
from breakline.errors import InputError
from breakline.long_run import first_order_roots
from breakline.option_lists import wholes
from breakline.results import TestResult, keeps_index
from breakline.stationarity import bridge_tails, partial_sums
from breakline.stationarity.local_breaks import LocalBreak, Period, Scan, date, periods_between
from breakline.stationarity.partial_sums import (
    Bandwidth,
    Center,
    Estimator,
    MinBandwidth,
    Statistic,
    Transform,
    Variance,
)

MIN_OBSERVATIONS = 32
MAX_OBSERVATIONS = 1_000_000
_PURPOSE = "The local variation test"
_SHORTEST_WINDOW, _SHORTEST_DEFAULT, _MOST_WINDOWS = 16, 32, 8
# Values read for one window length. Beyond it the window moves in steps, which are then still
# shorter than a twentieth of it.
_WORK = 30_000_000
_CHUNK = 100_000
_STABLE_LEVEL = 0.01


@dataclass(frozen=True)
class LocalPath:
    """The local statistic for one window length H."""

    window: int
    step: int
    #: The long-run variance over the variance, in a typical window.
    dependence: float
    #: `index` is t, the window being t - H/2 + 1 … t + H/2; `right_index` and `left_index` are its
    #: ends, for the shifted forms; `threshold` is the critical value of a single window.
    path: Mapping[str, Floats | Integers]


@dataclass(frozen=True, kw_only=True)
class LocalVariationResult(TestResult):
    """`statistic`, `p_value` and `path` allow for the search over all windows."""

    windows: tuple[LocalPath, ...]
    breaks: tuple[LocalBreak, ...]
    stable_periods: tuple[Period, ...]


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    windows = options["windows"] or _default_windows(rows)
    work = sum(min(_WORK, rows * max(window, _SHORTEST_WINDOW)) for window in windows)
    return work * (3e-9 if options["variance"] == "iid" else 1.5e-8)


@keeps_index
def local_variation(
    y: ArrayLike,
    *,
    windows: Annotated[
        Sequence[int] | None,
        "Even window lengths of 16 or more. By default 1/16, 1/8 and 1/4 of the sample.",
    ] = None,
    statistic: Statistic = "vs",
    variance: Variance = "mac",
    transform: Transform = "none",
    center: Center = True,
    bandwidth: Bandwidth = None,
    min_bandwidth: MinBandwidth = 10,
    alpha: Alpha = 0.05,
    progress: Progress | None = None,
) -> LocalVariationResult:
    """When was the mean, or with a transform the variance, stable, and when did it change?

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=900) + np.repeat([0, 3, 0], 300)
    >>> [found.break_index for found in local_variation(y).breaks]
    [301, 601]
    """
    alpha = checks.significance(alpha)
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    rows = len(sample.y)
    checks.within_limit(rows, MAX_OBSERVATIONS, _PURPOSE)
    lengths = _default_windows(rows) if windows is None else _checked_windows(windows, rows)
    estimator = Estimator(statistic, variance, bandwidth, min_bandwidth)
    estimator.check(lengths[0])
    values = partial_sums.transformed(sample.y, transform, center)

    scans: list[Scan] = []
    for window in lengths:
        if progress:
            progress(len(scans) / len(lengths))
        scans.append(_scan(values, window, estimator))
    design = [(scan.window, scan.step) for scan in scans]
    scan_tail = partial(bridge_tails.scan_tail, statistic, rows=rows, scans=design)
    threshold = bridge_tails.invert(scan_tail, alpha)
    pointwise = bridge_tails.critical_value(statistic, alpha)
    strongest = max(scans, key=lambda scan: scan.pooled.max())
    value = float(strongest.pooled.max())
    p_value, bound = tails.bounded(scan_tail(value))
    breaks = date(values, scans, threshold, pointwise)
    between = periods_between(breaks, rows, shortest=lengths[0])
    stable = tuple(period for period in between if _holds_still(values, period, estimator))
    warnings = estimator.floor_warnings(strongest.bandwidth)
    if len(stable) < len(between):
        warnings += (
            "A stretch without a break is not listed as stable, because it fails the test as a "
            "whole: it may trend, drift or be very persistent.",
        )
    return LocalVariationResult(
        test="local-variation",
        statistic=value,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=tails.critical_values(partial(bridge_tails.invert, scan_tail)),
        alpha=alpha,
        reject=value > threshold,
        null_hypothesis=partial_sums.null_hypothesis(transform, center),
        alternative_hypothesis="It changes within at least one window.",
        observations=rows,
        skipped=sample.skipped,
        tuning={
            "windows": lengths,
            "path_window": strongest.window,
            "statistic": statistic,
            "variance": variance,
            "transform": transform,
            "center": center,
            "bandwidths": None if variance == "iid" else [scan.bandwidth for scan in scans],
        },
        path=_path(strongest, strongest.pooled, threshold),
        break_index=max(breaks, key=lambda found: found.statistic).break_index if breaks else None,
        warnings=warnings,
        windows=tuple(_local_path(scan, pointwise) for scan in scans),
        breaks=breaks,
        stable_periods=stable,
    )


def _default_windows(rows: int) -> list[int]:
    lengths = [rows // (2 * parts) * 2 for parts in (16, 8, 4)]
    return [length for length in lengths if length >= _SHORTEST_DEFAULT] or [rows // 4 * 2]


def _checked_windows(windows: Sequence[int], rows: int) -> list[int]:
    given = wholes("windows", windows, _SHORTEST_WINDOW, rows, most=_MOST_WINDOWS)
    for length in given:
        if length % 2:
            raise InputError(f"windows must be even, but {length} is odd. Use {length - 1}.")
    return sorted(set(given))


def _scan(values: Floats, window: int, estimator: Estimator) -> Scan:
    frames = sliding_window_view(values, window)
    step = math.ceil(frames.size / _WORK)
    starts = np.append(np.arange(0, len(frames) - 1, step), len(frames) - 1)
    parts, roots = [], []
    for chunk in np.array_split(starts, min(len(starts), len(starts) * window // _CHUNK + 1)):
        centred = checks.centre(frames[chunk].T)
        parts.append(estimator.evaluate(centred.T))
        roots.append(first_order_roots(centred))
    starred = np.concatenate([part.starred for part in parts])
    dependence = np.concatenate([part.dependence for part in parts])
    dependence[dependence < partial_sums.NO_LONG_RUN_VARIANCE] = 1
    bandwidth = int(np.median(np.concatenate([part.bandwidth for part in parts])))
    # A break inflates the long-run variance of the windows that hold it, which caps their
    # statistic near the critical value of a search. The median over the windows is not inflated.
    typical = float(np.median(dependence))
    if estimator.at_floor(bandwidth):
        # MAC is then biased down, which a search would turn into breaks.
        root = float(np.median(np.concatenate(roots)))
        typical = max(typical, (1 + root) / (1 - root))
    return Scan(window, step, starts, starred / dependence, starred / typical, typical, bandwidth)


def _holds_still(values: Floats, period: Period, estimator: Estimator) -> bool:
    """A trend raises every window alike, so it shows in a whole stretch but in no peak."""
    found = estimator.evaluate(checks.centre(values[period.start - 1 : period.end])[None])
    limit = bridge_tails.critical_value(estimator.statistic, _STABLE_LEVEL)
    return bool(found.starred[0] <= limit * found.dependence[0])


def _path(scan: Scan, values: Floats, threshold: float) -> dict[str, Floats | Integers]:
    return {
        "index": scan.starts + scan.window // 2,
        "statistic": values,
        "threshold": np.full(len(values), threshold),
    }


def _local_path(scan: Scan, threshold: float) -> LocalPath:
    path = _path(scan, scan.own, threshold)
    path |= {"right_index": scan.starts + scan.window, "left_index": scan.starts + 1}
    return LocalPath(scan.window, scan.step, scan.dependence, path)
