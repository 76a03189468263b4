"""Break dates and stable periods, read off the paths of the local statistic."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.checks import centre
from breakline.plain import time_of
from breakline.results import Dated


@dataclass(frozen=True)
class Scan:
    """Windows of one length; `starts` are their 0-based first rows."""

    window: int
    step: int
    starts: Integers
    #: The statistic with each window's own long-run variance, and with the typical `dependence`.
    own: Floats
    pooled: Floats
    dependence: float
    bandwidth: int


@dataclass(frozen=True)
class LocalBreak(Dated):
    """A significant peak of the local statistic."""

    #: The least-squares split of the window at the peak.
    break_index: int
    #: Where the right-shifted path rises above the pointwise critical value; None if it starts so.
    rise_index: int | None
    #: Where the left-shifted path falls below it again; None if it never does.
    fall_index: int | None
    window: int
    statistic: float
    break_time: Any = field(default=None, metadata=time_of("break_index"))
    rise_time: Any = field(default=None, metadata=time_of("rise_index"))
    fall_time: Any = field(default=None, metadata=time_of("fall_index"))


@dataclass(frozen=True)
class Period(Dated):
    """Observations `start` to `end`, both included."""

    start: int
    end: int
    start_time: Any = field(default=None, metadata=time_of("start"))
    end_time: Any = field(default=None, metadata=time_of("end"))


def date(
    values: Floats, scans: Sequence[Scan], threshold: float, pointwise: float
) -> tuple[LocalBreak, ...]:
    """One break for each peak above `threshold` whose window holds no break found before.

    `scans` run from short windows, which tell close breaks apart, to long ones, which see
    small breaks.
    """
    breaks: list[LocalBreak] = []
    for scan in scans:
        explained = np.zeros(len(scan.starts), dtype=bool)
        for found in breaks:
            explained[_holding(scan, found.break_index)] = True
        quiet = np.flatnonzero(scan.pooled <= pointwise)
        peaks = np.flatnonzero(scan.pooled > threshold)
        for peak in peaks[np.argsort(-scan.pooled[peaks], kind="stable")].tolist():
            if not explained[peak]:
                breaks.append(_break_at(values, scan, peak, quiet))
                explained[_holding(scan, breaks[-1].break_index)] = True
    return tuple(sorted(breaks, key=lambda found: found.break_index))


def periods_between(breaks: Sequence[LocalBreak], rows: int, shortest: int) -> tuple[Period, ...]:
    """The stretches of `shortest` rows or more that lie outside every break's three dates."""
    dates = [(b.break_index, b.rise_index or 1, b.fall_index or rows + 1) for b in breaks]
    periods, start = [], 1
    for first, last in [*sorted((min(each), max(each)) for each in dates), (rows + 1, rows + 1)]:
        if first - start >= shortest:
            periods.append(Period(start, first - 1))
        start = max(start, last)
    return tuple(periods)


def _holding(scan: Scan, break_index: int) -> slice:
    """The windows with observations on both sides of a break."""
    return slice(*np.searchsorted(scan.starts, [break_index - scan.window, break_index - 1]))


def _break_at(values: Floats, scan: Scan, peak: int, quiet: Integers) -> LocalBreak:
    start, window = int(scan.starts[peak]), scan.window
    sums = np.cumsum(centre(values[start : start + window]))[:-1]
    before = np.arange(1, window)
    split = int(before[np.argmax(sums**2 / (before * (window - before)))])
    after = int(np.searchsorted(quiet, peak))
    return LocalBreak(
        break_index=start + split + 1,
        rise_index=int(scan.starts[quiet[after - 1] + 1]) + window if after else None,
        fall_index=int(scan.starts[quiet[after]]) + 1 if after < len(quiet) else None,
        window=window,
        statistic=float(scan.pooled[peak]),
    )
