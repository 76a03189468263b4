"""What a monitor reports. Indices are 1-based and count accepted observations."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from breakline.arrays import Floats, Integers
from breakline.display.report import Report, Summarised, counted
from breakline.monitoring import table as columns
from breakline.monitoring.alarms import Alarm as Alarm
from breakline.monitoring.alarms import Kind as Kind
from breakline.monitoring.alarms import Recovery as Recovery
from breakline.monitoring.alarms import count_events, in_order, latest
from breakline.monitoring.alarms import relative_change as relative_change
from breakline.monitoring.clock import to_datetime64
from breakline.monitoring.settings import Detector, MonitorSettings

State = Literal["training", "monitoring", "alarmed", "ended"]

_OUTPUTS = struct.Struct(f"{8 * columns.RESIDUAL}x{columns.X - columns.RESIDUAL}d")


@dataclass(frozen=True, slots=True)
class DetectorPath:
    """A detector's statistic and threshold by observation; NaN while it is not monitoring."""

    statistic: Floats
    threshold: Floats


@dataclass(frozen=True, slots=True)
class Path:
    """One entry an accepted observation. `y` is the value as given, before any transform."""

    index: Integers
    y: Floats
    residual: Floats
    #: "stacked_backward"; outside auto mode "forward" too, and "radical" when it raises alarms.
    detectors: Mapping[str, DetectorPath]
    #: Auto mode's baseline and the band of ordinary values around it; None in the other modes.
    expected: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    #: In UTC, and NaT for an observation without one; None if none of them has a time.
    time: NDArray[np.datetime64] | None = None


def read_path(settings: MonitorSettings, first: int, table: Floats) -> Path:
    """The path that a mode's loop wrote to `table`, whose first observation has index `first`."""
    places, band = dict(columns.STATISTIC_OF), [None] * 3
    if settings.mode == "auto":
        band = [table[columns.EXPECTED], table[columns.LOWER], table[columns.UPPER]]
        del places["forward"]
    if settings.mode == "auto" or "radical" not in settings.detectors:
        del places["radical"]
    seconds, (expected, lower, upper) = table[columns.TIME], band
    return Path(
        np.arange(first, first + table.shape[1]),
        table[columns.Y],
        table[columns.RESIDUAL],
        {name: DetectorPath(table[at], table[at + 1]) for name, at in places.items()},
        expected,
        lower,
        upper,
        None if np.isnan(seconds).all() else to_datetime64(seconds),
    )


#: The settings, the index and the table of one observation.
Single = tuple[MonitorSettings, int, bytes]


class _Deferred(Summarised):
    __slots__ = ("_single",)
    _single: Single


@dataclass(frozen=True)
class MonitorResult(_Deferred):
    """The outcome of one update."""

    alarms: tuple[Alarm, ...]
    path: Path
    #: Rows left out because a value was missing. They take no index.
    skipped: int = 0
    #: The index at which the horizon was reached, if that happened in this update.
    ended_at: int | None = None
    #: Returns to the level before an alarm. Only auto mode reports them.
    recoveries: tuple[Recovery, ...] = ()

    @property
    def row(self) -> tuple[float, ...]:
        """The last entry of the path as ten floats, NaN where it has none; quick after `update`.

        The residual; the statistic and threshold of the stacked backward, forward and radical
        detectors; and expected, lower and upper.
        """
        if single := getattr(self, "_single", None):
            return _OUTPUTS.unpack_from(single[2])
        path = self.path
        parts: list[Floats | None] = [path.residual]
        for name in get_args(Detector):
            detector = path.detectors.get(name)
            parts += [detector.statistic, detector.threshold] if detector else [None, None]
        parts += [path.expected, path.lower, path.upper]
        return tuple(math.nan if part is None or not len(part) else part.item(-1) for part in parts)

    def to_frame(self) -> Any:
        """The path as a pandas frame, by time if there is one, with the rows of events marked."""
        from breakline.monitoring.views import path_frame

        return path_frame(self)

    def plot(self) -> Any:
        """A Matplotlib figure of the series with its events, over the detectors."""
        from breakline.monitoring.views import plot_result

        return plot_result(self)

    def _report(self) -> Report:
        facts = {"Skipped": f"{counted(self.skipped, 'row')} with a missing value"}
        sentences = [event.summary for event in in_order([*self.alarms, *self.recoveries])]
        if self.ended_at:
            sentences.append(f"Monitoring reached its horizon at observation {self.ended_at}.")
        elif np.isnan(self.path.detectors["stacked_backward"].statistic).all() and not sentences:
            sentences.append("None of these observations was monitored.")
        return Report(
            f"{count_events(self.alarms, self.recoveries)} in "
            f"{counted(len(self.path.y), 'observation')}.",
            facts if self.skipped else {},
            latest(sentences),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Path:
            """The path of an `uneventful` result, when it is first asked for."""
            if name != "path":
                raise AttributeError(f"'MonitorResult' object has no attribute {name!r}")
            settings, index, row = self._single
            path = read_path(settings, index, np.frombuffer(row).reshape(-1, 1).copy())
            return self.__dict__.setdefault("path", path)


# A default for `uneventful` alone: the constructor cannot have one before `path`.
MonitorResult.alarms = ()
_new, _set_single = object.__new__, vars(_Deferred)["_single"].__set__


def uneventful(single: Single) -> MonitorResult:
    """The result of one observation. Its path would cost several updates, so that is put off."""
    result = _new(MonitorResult)
    _set_single(result, single)
    return result


@dataclass(frozen=True, slots=True)
class TrainingWarning:
    """Something in the training window that the settings miss."""

    #: "break", "trend", "unit_root" or "season"; "gap" or "step" for times that upset a season.
    code: str
    #: The setting to change.
    setting: str
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class MonitorStatus:
    """Where a monitor stands."""

    state: State
    count: int
    #: Counted from 1; an alarm under `retrain`, or a reset, starts the next.
    regime: int
    regime_start: int
    #: Observations of this regime used for training so far, and the number it needs.
    training_seen: int
    training_needed: int
    #: While training, a sentence that says what is still missing.
    waiting_for: str | None
    #: Current estimates by name; empty until they are identified.
    coefficients: Mapping[str, float]
    #: The spread of the residuals, in units of the transformed y.
    sigma: float | None
    #: 1 - statistic/threshold for the alarming detector nearest its boundary: 0 or less is
    #: across it. None while not monitoring.
    distance: float | None
    #: The last index that will be monitored, under a fixed horizon.
    ends_at: int | None
    warnings: tuple[TrainingWarning, ...]
    #: In auto mode, a sentence about the rhythm that was learned, if any.
    rhythm: str | None = None
