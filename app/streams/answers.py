"""Monitor results as the API shows them. The command line uses these, so imports stay light."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

import breakline
from app.streams.late import all_fresh, sort_out
from app.streams.reading.thinning import DETECTORS, as_extremes, choose
from app.streams.rows import Rows
from app.tables.model import OnLate
from breakline.monitoring.results import Alarm, Path
from breakline.results import to_plain

#: Auto mode's baseline, and the edges of the band of ordinary values around it.
BAND = ("expected", "lower", "upper")


def path_columns(path: Path) -> dict[str, Any]:
    """A path under the names of the table `observations`."""
    columns = {"position": path.index, "y": path.y, "residual": path.residual}
    for name, detector in path.detectors.items():
        columns[name] = detector.statistic
        columns[f"{name}_threshold"] = detector.threshold
    if path.expected is not None:
        columns |= {name: getattr(path, name) for name in BAND}
    return columns


def reported_detectors(settings: Mapping[str, Any]) -> list[str]:
    if settings["mode"] == "auto":
        return ["stacked_backward"]
    return [name for name in DETECTORS if name != "radical" or name in settings["detectors"]]


def shows_transformed(settings: Mapping[str, Any]) -> bool:
    """Whether a chart is of what the monitor watches, such as a counter's rate, rather than y."""
    return settings["mode"] == "auto" and settings["transform"] not in ("none", "log")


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
        **{name: columns[name] for name in BAND if "expected" in columns},
    }


def alarm_answer(alarm: Alarm, time: str | None, break_time: str | None) -> dict[str, Any]:
    """The times are the stream's own labels for the alarm's observation and for its break."""
    # Auto mode words instants better: in its zone, and without seconds.
    has_own_words = alarm.names_zone and alarm.break_time and (time or "").endswith("Z")
    summary = alarm.describe() if has_own_words else alarm.describe(time, break_time)
    answer = to_plain(alarm) | {"time": time, "break_time": break_time, "summary": summary}
    del answer["opening"], answer["names_zone"]
    return answer


def landmarks(alarms: Sequence[Any]) -> list[int]:
    """What a thinned path keeps, best first.

    Each alarm is its index, that of its break and that of its recovery, if it has one.
    """
    return [index for column in zip(*alarms[::-1], strict=True) for index in column if index]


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

    shown = monitor.settings.to_dict()
    return {
        "settings": shown,
        **to_plain(monitor.status()),
        "duplicates": duplicates,
        "skipped": len(given) - len(rows) - duplicates,
        **recomputed(shown, [path_columns(result.path)], [result], label, max_points),
    }


def recomputed(
    settings: Mapping[str, Any],
    paths: Sequence[Mapping[str, Any]],
    results: Sequence[Any],
    label: Callable[[int], str | None],
    max_points: int | None,
) -> dict[str, Any]:
    """The `alarms` and `path` of pieces of history that are not stored.

    `results` have `alarms` and `recoveries`. With `max_points` 0, the path is left out.
    """
    back = {each.alarm_index: each.index for result in results for each in result.recoveries}
    alarms = [
        alarm_answer(alarm, label(alarm.index), label(alarm.break_index))
        | {"recovered_index": (end := back.get(alarm.index)), "recovered_time": end and label(end)}
        for result in results
        for alarm in result.alarms
    ]
    if max_points == 0:
        return {"alarms": alarms, "path": None}
    columns = {name: np.concatenate([path[name] for path in paths]) for name in paths[0]}
    if max_points is not None and (count := len(columns["y"])) > max_points:
        marks = landmarks([(a["index"], a["break_index"], a["recovered_index"]) for a in alarms])
        first, last = columns["position"][[0, -1]].tolist()
        extremes = as_extremes(columns, min(count, 16 * max_points))
        shown = choose(extremes, (first, last), marks, max_points) - first
        columns = {name: column[shown] for name, column in columns.items()}
    labels = [label(index) for index in columns["position"].tolist()]
    return {"alarms": alarms, "path": path_answer(columns, labels, reported_detectors(settings))}
