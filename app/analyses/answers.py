"""Results as the answers of the HTTP API. The command line shares them, so imports stay light."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import breakline
from breakline.alignment import align
from breakline.arrays import Floats, Integers
from breakline.checks import Progress
from breakline.labels import Labels
from breakline.plain import members, time_fields, to_plain
from breakline.registry import Method, describe, inspect_method, run_test

TEST_POINTS, DIAGNOSIS_POINTS = 2000, 1000
_POSITION = re.compile(r"observation (\d+)")
_TIME_KEYS = {
    "index": "time",
    "start": "start_time",
    "end": "end_time",
    "interval": "interval_times",
}
# Their keys are options or users' names, so a "start" among them is no position.
_NO_POSITIONS = frozenset({"tuning", "settings", "coefficients", "standard_errors"})


def diagnosis_method() -> Method:
    """The diagnosis, described as the tests are."""
    return inspect_method("diagnose", breakline.diagnose)


def answer_test(
    name: str,
    y: Any,
    x: Any = None,
    *,
    options: Mapping[str, Any],
    times: Any = None,
    max_points: int = TEST_POINTS,
    progress: Progress | None = None,
    first_index: int = 1,
) -> dict[str, Any]:
    """The test's result with times beside its indices, and paths of at most `max_points`.

    `times` has a label for each row given. Indices count from `first_index`.
    """
    describe(name).check_options(options)
    labels = _labels(y, x, times)
    result = run_test(name, y, x, progress=progress, **options)
    return _Presenter(labels, max_points, first_index).show(result)


def answer_diagnosis(
    y: Any,
    x: Any = None,
    *,
    options: Mapping[str, Any],
    times: Any = None,
    max_points: int = DIAGNOSIS_POINTS,
    progress: Progress | None = None,
    first_index: int = 1,
) -> dict[str, Any]:
    """The diagnosis as `answer_test` gives a test, and the `series` to draw beside it."""
    diagnosis_method().check_options(options)
    labels = _labels(y, x, times)
    names = _Names(times, len(y), first_index) if first_index > 1 or times is not None else None
    diagnosis = breakline.diagnose(y, x, time=names, progress=progress, **options)
    presenter = _Presenter(labels, max_points, first_index, dates_warnings=False)
    series = {"index": np.arange(1, len(labels.y) + 1), "y": labels.y}
    return presenter.show(diagnosis) | {"series": presenter.show(_thinned(series, "y", max_points))}


@dataclasses.dataclass(frozen=True)
class _Names:
    """What sentences call the rows of a stream's range: their times, else their positions."""

    times: Sequence[str | None] | None
    rows: int
    first_index: int

    def __len__(self) -> int:
        return self.rows

    def __getitem__(self, row: int) -> str:
        time = None if self.times is None else self.times[row]
        return time or f"observation {self.first_index + row}"


@dataclasses.dataclass(frozen=True)
class _Presenter:
    labels: Labels
    max_points: int
    first_index: int
    #: A diagnosis is given the times, and has put them in its sentences already.
    dates_warnings: bool = True

    def show(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self.show(item) for item in value]
        if not (dataclasses.is_dataclass(value) or isinstance(value, Mapping)):
            return to_plain(value)
        shown = {}
        for key, item in _members(value).items():
            if key == "path" and item is not None:
                item = _thinned(_members(item), "statistic", self.max_points)
            if key in _TIME_KEYS or key.endswith("_index"):
                time_key = _TIME_KEYS.get(key, key.removesuffix("index") + "time")
                shown[key], shown[time_key] = self._positions(item)
            elif key == "warnings" and self.dates_warnings:
                shown[key] = [_POSITION.sub(self._named, warning) for warning in item]
            else:
                shown[key] = to_plain(item) if key in _NO_POSITIONS else self.show(item)
        return shown

    def _named(self, position: re.Match[str]) -> str:
        index, time = self._positions(int(position[1]))
        return time or f"observation {index}"

    def _positions(self, indices: Any) -> tuple[Any, Any]:
        """One index or several, as they are to be shown, and their times."""
        if indices is None:
            return None, None
        if np.ndim(indices) == 0:
            return int(indices) + self.first_index - 1, self.labels.time(int(indices))
        shown = (np.asarray(indices) + self.first_index - 1).tolist()
        return shown, [self.labels.time(int(i)) for i in indices] if self.labels.known else None


def _labels(y: Any, x: Any, times: Any) -> Labels:
    """The rows are in time order already, however their labels would sort."""
    return Labels(dataclasses.replace(align(y, x), index=times))


def _members(value: Any) -> Mapping[str, Any]:
    """Without the result's own times: an answer has each beside its index, known or not."""
    if isinstance(value, Mapping):
        return value
    times = time_fields(value)
    return {name: item for name, item in members(value).items() if name not in times}


def _thinned(columns: Mapping[str, Any], by: str, max_points: int) -> Mapping[str, Any]:
    if len(columns[by]) <= max_points:
        return columns
    kept = _extremes(columns[by], max_points)
    return {name: column[kept] for name, column in columns.items()}


def _extremes(values: Floats, max_points: int) -> Integers:
    """Both ends, and the highest and lowest point of each of about equal stretches."""
    length = -(-len(values) // (max_points // 2 - 1))
    stretches = np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)
    starts = np.arange(0, len(values), length)
    found = [[0, len(values) - 1], starts + stretches.argmax(1), starts + stretches.argmin(1)]
    return np.unique(np.concatenate(found))
