"""Monitor results as the API shows them. The command line uses these, so imports stay light."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import breakline
from app.streams.late import all_fresh, sort_out
from app.streams.rows import Rows
from app.streams.thinning import DETECTORS, as_extremes, choose
from app.tables.model import OnLate
from app.tables.times import Times
from breakline.monitoring.results import Alarm, MonitorResult, Path
from breakline.results import to_plain


def path_columns(path: Path) -> dict[str, Any]:
    """A path under the names of the table `observations`."""
    columns = {"position": path.index, "y": path.y, "residual": path.residual}
    for name, detector in path.detectors.items():
        columns[name] = detector.statistic
        columns[f"{name}_threshold"] = detector.threshold
    return columns


def reported_detectors(alarming: Sequence[str]) -> list[str]:
    return [name for name in DETECTORS if name != "radical" or name in alarming]


def path_answer(
    columns: Mapping[str, Any], times: Sequence[str | None], detectors: Iterable[str]
) -> dict[str, Any]:
    return {
        "index": columns["position"],
        "time": times,
        "y": columns["y"],
        "residual": columns["residual"],
        "detectors": {
            name: {"statistic": columns[name], "threshold": columns[f"{name}_threshold"]}
            for name in detectors
        },
    }


def alarm_answer(alarm: Alarm, time: str | None, break_time: str | None) -> dict[str, Any]:
    summary = alarm.describe(time, break_time)
    fields = {k: v for k, v in to_plain(alarm).items() if k not in ("opening", "change", "kind")}
    return fields | {"time": time, "break_time": break_time, "summary": summary}


def landmarks(alarms: Sequence[Any]) -> list[int]:
    """From pairs of an alarm's index and its break's: what a thinned path keeps, best first."""
    newest = alarms[::-1]
    return [index for index, _ in newest] + [start for _, start in newest]


def replay(
    settings: Mapping[str, Any], given: Rows, max_points: int | None, on_late: OnLate = "error"
) -> dict[str, Any]:
    """The status, alarms and path that a new stream would have after these observations.

    With `max_points` 0, the path is left out.
    """
    monitor = breakline.Monitor(**settings)
    rows = given.fitted_to(monitor.settings.regressors, None).complete()
    duplicates = 0
    if rows.times and not all_fresh(rows.times, None):
        order = sort_out(rows.times, rows.table(), None, lambda _: {}, on_late, rows.where)
        rows, duplicates = rows.take(order.fresh), order.duplicates
    result, times = rows.feed(monitor), rows.times

    def label(index: int) -> str | None:
        return times.label(index - 1) if times else None

    return {
        "settings": monitor.settings.to_dict(),
        **to_plain(monitor.status()),
        "duplicates": duplicates,
        "skipped": len(given) - len(rows) - duplicates,
        "alarms": [alarm_answer(a, label(a.index), label(a.break_index)) for a in result.alarms],
        "path": None if max_points == 0 else _replayed_path(result, times, max_points),
    }


def _replayed_path(
    result: MonitorResult, times: Times | None, max_points: int | None
) -> dict[str, Any]:
    columns, count = path_columns(result.path), len(result.path.y)
    if max_points is not None and count > max_points:
        marks = landmarks([(alarm.index, alarm.break_index) for alarm in result.alarms])
        extremes = as_extremes(columns, min(count, 16 * max_points))
        shown = choose(extremes, (1, count), marks, max_points) - 1
        columns = {name: column[shown] for name, column in columns.items()}
    positions = columns["position"] - 1
    labels = times.take(positions).labels() if times else [None] * len(positions)
    return path_answer(columns, labels, result.path.detectors)
