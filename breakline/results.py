"""The one result shape of every retrospective test, and how a result gets its dates."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, wraps
from typing import Any, Literal, TypeVar, cast

from breakline.alignment import align
from breakline.arrays import Floats, Integers
from breakline.display import analyses, canvas, charts, frames
from breakline.display.report import Report, Summarised
from breakline.errors import InputError
from breakline.labels import Labels
from breakline.plain import by_name, members, time_fields, time_of
from breakline.plain import to_plain as to_plain

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")


class Dated:
    """A small part of a result, whose repr shows its times only where they are known."""

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Dated.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in members(self).items())
        return f"{type(self).__name__}({shown})"


class Analysis(Summarised):
    """The result of a test or a diagnosis, which remembers the series that it describes."""

    _labels: Labels | None = None

    @property
    def index(self) -> Any:
        """The input's labels for the rows used, so that observation i is `index[i - 1]`."""
        return self._series.index

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)

    def to_frame(self, table: str = "observations") -> Any:
        """A pandas frame with a row for each observation used, under the input's index.

        `table` may instead be "tests", for a row a test, or the name of one of the result's
        lists, such as "breaks" or "regimes".
        """
        return frames.frame_of(by_name(self), self._series, table)

    def plot(self) -> Any:
        """Draws the series with what was found in it, and returns the Matplotlib figure."""
        labels = self._series
        series = charts.Drawn(labels.series_name, labels.y, labels.places)
        return canvas.show(partial(self._draw, answer=by_name(self), series=series))

    _draw = staticmethod(charts.draw_test)

    @property
    def _series(self) -> Labels:
        if self._labels is None:
            raise InputError("This result was built by hand, so it does not hold its series.")
        return self._labels

    def _when(self, index: int) -> str:
        return self._labels.name(index) if self._labels else f"observation {index}"


@dataclass(frozen=True, kw_only=True)
class TestResult(Analysis):
    """A hypothesis test's outcome. Indices are 1-based and count the rows used."""

    __test__ = False

    test: str
    statistic: float
    p_value: float
    #: "<" or ">" when `p_value` is only a bound, because the statistic lies beyond the table.
    p_value_bound: Literal["<", ">"] | None = None
    #: By level: "0.1", "0.05" and "0.01".
    critical_values: Mapping[str, float]
    alpha: float
    reject: bool
    null_hypothesis: str
    alternative_hypothesis: str
    observations: int
    skipped: int = 0
    #: The tuning values used, those chosen from the data included.
    tuning: Mapping[str, Any] = field(default_factory=dict)
    #: Columns of equal length: `index`, `statistic`, `threshold`.
    path: Mapping[str, Floats | Integers] | None = None
    break_index: int | None = None
    break_time: Any = field(default=None, metadata=time_of("break_index"))
    warnings: tuple[str, ...] = ()

    def _report(self) -> Report:
        return analyses.report_test(by_name(self), self._when)


def keeps_index(test: Function) -> Function:
    """Makes a test of y, and perhaps x, align and sort its input and date its result."""

    @wraps(test)
    def run(y: Any, *given: Any, **options: Any) -> TestResult:
        if "x" in options:
            given = (*given, options.pop("x"))
        data = align(y, *given[:1])
        result = test(data.y, *([data.x, *given[1:]] if given else []), **options)
        if data.notes:
            result = dataclasses.replace(result, warnings=data.notes + result.warnings)
        return dated(result, Labels(data))

    return cast(Function, run)


def dated(value: Value, labels: Labels) -> Value:
    """`value` with the time of every index in it, and each analysis in it with its series."""
    if isinstance(value, tuple):
        return cast(Value, tuple(dated(item, labels) for item in value))
    if isinstance(value, dict):
        return cast(Value, {key: dated(item, labels) for key, item in value.items()})
    if not isinstance(value, Dated | Analysis):
        return value
    fields = {name: dated(item, labels) for name, item in members(value).items()}
    for name, position in time_fields(value).items() if labels.known else ():
        at = fields[position]
        fields[name] = tuple(map(labels.label, at)) if isinstance(at, tuple) else labels.label(at)
    if "warnings" in fields:
        fields["warnings"] = tuple(map(labels.with_times, fields["warnings"]))
    result = type(value)(**fields)
    if isinstance(result, Analysis):
        object.__setattr__(result, "_labels", labels)
    return cast(Value, result)
