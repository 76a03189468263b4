"""Every numeric column of a frame through a monitor of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Unpack

import numpy as np

from breakline.alignment import split_index
from breakline.arrays import Floats, as_column
from breakline.display import canvas
from breakline.display.optional import data_frame
from breakline.display.report import Report, Summarised, counted, printable
from breakline.errors import InputError
from breakline.monitoring.alarms import Alarm, Recovery, count_events, latest
from breakline.monitoring.clock import as_seconds, index_seconds, to_seconds
from breakline.monitoring.monitor import Monitor
from breakline.monitoring.results import MonitorResult, MonitorStatus
from breakline.monitoring.settings import SettingsArguments
from breakline.monitoring.views import places

_TIME_NAMES = ("time", "timestamp", "datetime", "date", "ts")
_FRAME_COLUMNS = (
    *("series", "time", "break_time", "index", "break_index"),
    *("kind", "direction", "before", "after", "change", "summary"),
)
_PANELS = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class ScanAlarm(Alarm):
    series: str


@dataclass(frozen=True, slots=True, kw_only=True)
class ScanRecovery(Recovery):
    series: str


@dataclass(frozen=True, kw_only=True)
class ScanResult(Summarised):
    """Events are in time order. An index counts the values of its own series, oldest first."""

    alarms: tuple[ScanAlarm, ...]
    recoveries: tuple[ScanRecovery, ...]
    #: Where the monitor of each series stood at the end.
    statuses: Mapping[str, MonitorStatus]
    #: The whole result, with its path, of each series that has an alarm.
    results: Mapping[str, MonitorResult]
    #: The reason for each column that was not monitored.
    ignored: Mapping[str, str]

    def to_frame(self) -> Any:
        """The alarms as a pandas frame. `recovered_index` is NaN for a change that lasted."""
        back = {(each.series, each.alarm_index): each.index for each in self.recoveries}
        columns = {name: [getattr(a, name) for a in self.alarms] for name in _FRAME_COLUMNS}
        columns["recovered_index"] = [back.get((a.series, a.index), np.nan) for a in self.alarms]
        return data_frame(columns)

    def plot(self) -> Any:
        """A Matplotlib figure of the six series with the latest alarms."""
        return canvas.show(partial(_draw, self))

    def _report(self) -> Report:
        events = _by_time([*self.alarms, *self.recoveries])
        short = [name for name, status in self.statuses.items() if status.state == "training"]
        return Report(
            f"{count_events(self.alarms, self.recoveries)} in "
            + (f"{len(self.results):,} of " if self.alarms else "")
            + f"{len(self.statuses):,} series.",
            sentences=latest([f"{event.series}: {event.summary}" for event in events]),
            warnings=[f"{name} was not monitored. {why}" for name, why in self.ignored.items()]
            + [f"{name} is too short to monitor." for name in short if name not in self.results],
        )


def scan(frame: Any, *, time: Any = None, **settings: Unpack[SettingsArguments]) -> ScanResult:
    """Monitors each numeric column of a pandas or polars frame, or of a mapping, in auto mode.

    `time` is a column's name or the rows' times. By default it is a date index, the one column of
    dates, or a column with a name such as "time". Rows are taken in time order.
    """
    blank = Monitor(**{"mode": "auto", **settings})  # type: ignore[arg-type]
    if blank.settings.regressors:
        raise InputError("scan watches each column on its own. For a regression, use Monitor.")
    columns, seconds = _columns_and_times(frame, time)
    statuses, results, ignored = {}, {}, {}
    for name, column in columns.items():
        monitor = blank.copy()
        try:
            result = _run(monitor, name, column, seconds)
        except InputError as error:
            ignored[name] = str(error)
            continue
        statuses[name] = monitor.status()
        if result.alarms:
            results[name] = result
    if not statuses:
        reasons = "".join(f" {name}: {why}" for name, why in list(ignored.items())[:3])
        raise InputError(f"There is no column of numbers to scan.{reasons}")
    return ScanResult(
        alarms=tuple(_by_time(list(_named(ScanAlarm, results, "alarms")))),
        recoveries=tuple(_by_time(list(_named(ScanRecovery, results, "recoveries")))),
        statuses=statuses,
        results=results,
        ignored=ignored,
    )


def _columns_and_times(frame: Any, time: Any) -> tuple[dict[str, Any], Floats | None]:
    if time is None and not isinstance(frame, Mapping) and index_seconds(frame) is None:
        frame, index = split_index(frame)
        time = None if hasattr(frame, "iloc") else index
    if hasattr(frame, "to_frame") and not hasattr(frame, "columns"):
        frame = frame.to_frame(frame.name or "y")
    if not (isinstance(frame, Mapping) or hasattr(frame, "columns")):
        raise InputError(f"scan takes a frame or a mapping of columns, not {type(frame).__name__}.")
    labels = list(frame if isinstance(frame, Mapping) else frame.columns)
    columns = {str(label): frame[label] for label in labels}
    if len(columns) < len(labels):
        raise InputError("Two columns have the same name. Rename one of them.")
    if time is None and index_seconds(frame) is None:
        time = next((name for name in columns if name.lower() in _TIME_NAMES), None)
    if isinstance(time, str):
        if time not in columns:
            raise InputError(f"There is no column {time!r} to take the times from.")
        time = columns.pop(time)
    if time is None:
        return columns, index_seconds(frame)
    return columns, as_seconds(time, len(time) if hasattr(time, "__len__") else 0)


def _run(monitor: Monitor, name: str, column: Any, seconds: Floats | None) -> MonitorResult:
    if not hasattr(column, "__len__") or str(getattr(column, "dtype", "")).startswith("Date"):
        raise InputError("It is not a column of numbers.")
    y = as_column(column, name)
    if np.isnan(y).all():
        raise InputError("It has no values.")
    seconds = index_seconds(column) if seconds is None else seconds
    if seconds is None or len(seconds) != len(y):
        return monitor.update_many(y, time=seconds)
    # A row without a time has no place among the others.
    order = np.argsort(seconds, kind="stable")[: np.count_nonzero(~np.isnan(seconds))]
    return monitor.update_many(y[order], time=seconds[order])


def _named(kind: type, results: Mapping[str, MonitorResult], events: str) -> Iterator[Any]:
    for name, result in results.items():
        for event in getattr(result, events):
            yield kind(**{f.name: getattr(event, f.name) for f in fields(event)}, series=name)


def _by_time(events: list[Any]) -> list[Any]:
    return sorted(events, key=lambda event: to_seconds(event.time or event.index))


def _draw(result: ScanResult, figure: Any) -> None:
    names = list(dict.fromkeys(alarm.series for alarm in reversed(result.alarms)))[:_PANELS]
    title = f"{counted(len(result.alarms), 'alarm')} in {len(result.statuses):,} series"
    with canvas.panels(figure, title, max(len(names), 1)) as panels:
        for panel, name in zip(panels, names, strict=False):
            found = result.results[name]
            at = partial(places, found.path)
            panel.plot(at(found.path.index), found.path.y, color=canvas.LINE)
            if found.path.expected is not None:
                expected = at(found.path.index), found.path.expected
                panel.plot(*expected, color=canvas.QUIET, lw=0.9, label="expected")
            canvas.mark(
                panel, at([each.index for each in found.alarms]), "alarm", canvas.ALARM, "-"
            )
            recoveries = at([each.index for each in found.recoveries])
            canvas.mark(panel, recoveries, "recovery", canvas.GOOD, "-")
            panel.set_title(printable(name))
