"""One observation for each of many monitors, in one compiled call."""

import struct
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numba import types

from breakline.arrays import LARGEST_VALUE, Floats
from breakline.monitoring.clock import LATEST
from breakline.monitoring.fleet_loop import advance_each
from breakline.monitoring.monitor import Monitor
from breakline.monitoring.results import MonitorResult
from breakline.monitoring.settings import Mode
from breakline.monitoring.table import OFFSET, RESIDUAL, STATISTIC_OF, TIME, X, Y

#: For fewer monitors with the same settings, `Monitor.update` is the quicker way.
FEWEST = 16
# A prime, so that it does not keep meeting the same metric of each host.
_TRY_ONE_IN = 199
_PLACE = struct.Struct("qq")
_ADVANCE = types.uint8[::1], types.float64[:, ::1], types.int64

Pace = Callable[[int], None]


@dataclass
class Steps:
    """Rows count from 0, and each is in at most one of `results`, `failures` and `left`."""

    #: (n, 10), each as `MonitorResult.row`.
    findings: Floats
    #: (n,), each as `Monitor.distance` but with NaN for None. A monitor's state changes only with
    #: a result.
    distances: Floats
    #: Of the rows at which something may have happened.
    results: dict[int, MonitorResult] = field(default_factory=dict)
    #: These monitors have started afresh, as they do when `Monitor.update` fails.
    failures: dict[int, Exception] = field(default_factory=dict)
    #: Rows that were not taken, being too few of their kind or needing `Monitor.update` to explain.
    left: list[int] = field(default_factory=list)


def update_each(
    monitors: Sequence[Monitor], y: Floats, seconds: Floats, pace: Pace = lambda rows: None
) -> Steps:
    """Gives each monitor its row, to the same effect as `Monitor.update`. None may occur twice.

    `seconds` is NaN for no time. Before each row that needs Python, which takes a thousand times
    as long, `pace` is told how many are left. If it raises, the monitors must be given up.
    """
    steps = Steps(np.full((len(y), X - RESIDUAL), np.nan), np.full(len(y), np.nan))
    groups: defaultdict[int, list[int]] = defaultdict(list)
    for row, monitor in enumerate(monitors):
        groups[id(monitor._engine.settings)].append(row)
    latest = np.array([monitor._latest for monitor in monitors])
    for members in groups.values():
        first = monitors[members[0]]
        if len(members) < FEWEST or first.settings.regressors:
            steps.left += members
            continue
        rows = np.array(members)
        is_plain, times = (first._lowest <= y[rows]) & (y[rows] <= LARGEST_VALUE), seconds[rows]
        is_timeless = np.isnan(times) & (not first.settings.durations)
        is_plain &= is_timeless | ((latest[rows] <= times) & (times <= LATEST))
        steps.left += rows[~is_plain].tolist()
        if len(rows := rows[is_plain]):
            _update_alike([monitors[row] for row in rows.tolist()], rows, y, seconds, steps, pace)
    steps.left.sort()
    return steps


def likely_events(monitors: Sequence[Monitor], y: Floats, seconds: Floats) -> int:
    """About how many alarms and recoveries `update_each` would find, from a trial on copies."""
    tried, found = range(0, len(monitors) - _TRY_ONE_IN + 1, _TRY_ONE_IN), 0
    for row in tried:
        time = None if np.isnan(seconds[row]) else seconds[row]
        with suppress(Exception):  # The real update will report it.
            result = monitors[row].copy().update(y[row], time=time)
            found += bool(result.alarms or result.recoveries)
    return found * _TRY_ONE_IN


def _update_alike(
    monitors: list[Monitor], rows: Any, y: Floats, seconds: Floats, steps: Steps, pace: Pace
) -> None:
    engine = monitors[0]._engine
    tables = np.full((len(rows), X, 1), np.nan)
    tables[:, Y, 0], tables[:, TIME, 0], tables[:, OFFSET] = y[rows], seconds[rows], 0.0
    times, follows_clock = seconds[rows].tolist(), engine.settings.follows_clock
    if not engine.zone.is_utc:
        tables[:, OFFSET, 0] = [engine.zone.offset(time) if time == time else 0 for time in times]
    places = []
    for monitor, time in zip(monitors, times, strict=True):
        if monitor._located is not (memory := monitor._engine.memory):
            monitor._located = memory
            monitor._place = _PLACE.pack(memory.ctypes.data, memory.nbytes)
        places.append(monitor._place)
        monitor._count += 1
        if follows_clock and time == time:
            monitor._latest = time
    addresses, sizes = np.frombuffer(b"".join(places), np.int64).reshape(-1, 2).T.copy()
    events = np.zeros(len(rows), np.int64)
    advance_each(_by_address(engine.settings.mode), addresses, sizes, tables, events)
    eventful = np.flatnonzero(events).tolist()
    for done, place in enumerate(eventful):
        pace(len(eventful) - done)
        monitor, row = monitors[place], int(rows[place])
        try:
            steps.results[row] = monitor._finish(
                tables[place], 1, int(events[place]), monitor.count, 0
            )
        except Exception as error:
            monitor.reset()
            steps.failures[row] = error
    steps.findings[rows] = tables[:, RESIDUAL:, 0]
    # From the path where it tells, since asking a monitor costs half as much as its step.
    columns = np.array([STATISTIC_OF[name] for name in engine.settings.detectors])
    distances = 1 - (tables[:, columns, 0] / tables[:, columns + 1, 0]).max(axis=1)
    for place in np.flatnonzero(np.isnan(distances) | (events != 0)).tolist():
        distances[place] = monitors[place].distance
    steps.distances[rows] = distances


@cache
def _by_address(mode: Mode) -> Any:
    """A mode's loop as a value that compiled code can call, so that it is compiled only once."""
    sample = Monitor(mode=mode)
    sample.update(1.0)
    compiled = sample._engine.advance.dispatcher()  # type: ignore[attr-defined]
    return types.CompileResultWAP(compiled.overloads[_ADVANCE])
