"""What a monitor reports. Indices are 1-based and count accepted observations."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from breakline.arrays import Floats, Integers
from breakline.monitoring import table as columns
from breakline.monitoring.clock import to_datetime64
from breakline.monitoring.settings import Detector, MonitorSettings

State = Literal["training", "monitoring", "alarmed", "ended"]
#: A step in the level, a steady rise or fall, a change of spread, or of a regressor's effect.
Kind = Literal["level", "drift", "volatility", "coefficient"]

_OUTPUTS = struct.Struct(f"{8 * columns.RESIDUAL}x{columns.X - columns.RESIDUAL}d")


@dataclass(frozen=True, slots=True, kw_only=True)
class Alarm:
    """A detector crossed its boundary at `index`; the new regime began at `break_index`."""

    detector: str
    index: int
    break_index: int
    #: The regime that this alarm ends, counted from 1.
    regime: int
    statistic: float
    threshold: float
    direction: Literal["up", "down"]
    #: The coefficient that moved most, or "volatility".
    coefficient: str
    before: float
    #: From the few observations since the break, so rough, and apt to overstate a small change.
    after: float
    #: Of `index` and `break_index`, in ISO 8601 on the clock of the monitor's `timezone`.
    time: str | None = None
    break_time: str | None = None
    #: (after - before) / |before|, so -0.5 for a halving; None where `before` is 0.
    change: float | None = None
    kind: Kind = "level"
    #: What happened, as the mode words it; None for the plain wording of `before` and `after`.
    opening: str | None = None

    @property
    def summary(self) -> str:
        """One sentence, with positions where times are not known."""
        return self.describe()

    def describe(self, time: str | None = None, break_time: str | None = None) -> str:
        """One sentence. The arguments replace the alarm's own times of `index` and its break."""
        own, own_break = _readable(self.time, self.break_time)
        return (
            f"{self.opening or self._plain_opening()}, "
            f"starting at {break_time or own_break or f'observation {self.break_index}'} and "
            f"detected at {time or own or f'observation {self.index}'}."
        )

    def _plain_opening(self) -> str:
        subject = {"intercept": "The level", "volatility": "The volatility"}.get(
            self.coefficient, f"The coefficient of {self.coefficient}"
        )
        verb = "rose" if self.direction == "up" else "fell"
        return f"{subject} {verb} {from_to(self.before, self.after)}"


@dataclass(frozen=True, slots=True)
class Recovery:
    """At `index` the series was back at the level that it had before the alarm at `alarm_index`."""

    index: int
    alarm_index: int
    time: str | None = None

    @property
    def summary(self) -> str:
        """One sentence, with positions where times are not known."""
        return self.describe()

    def describe(self, time: str | None = None, alarm_time: str | None = None) -> str:
        """One sentence, with the times of `index` and `alarm_index` where they are known."""
        return (
            f"Back to normal at {time or _readable(self.time)[0] or f'observation {self.index}'}, "
            f"after the alarm at {alarm_time or f'observation {self.alarm_index}'}."
        )


def relative_change(before: float, after: float) -> float | None:
    """`Alarm.change`."""
    change = (float(after) - float(before)) / abs(float(before)) if before else math.inf
    return change if math.isfinite(change) else None


def from_to(before: float, after: float) -> str:
    """Both numbers, with as many digits as tell them apart."""
    digits = next((d for d in range(4, 16) if f"{before:.{d}g}" != f"{after:.{d}g}"), 4)
    return f"from {before:.{digits}g} to {after:.{digits}g}"


def _readable(*times: str | None) -> list[str | None]:
    """ISO times without the parts that are zero in all of them."""
    texts = [time and time.removesuffix("Z").replace("T", " ") for time in times]
    for start, zeros in ((16, ":00"), (10, " 00:00")):
        if all(text.startswith(zeros, start) and "." not in text for text in texts if text):
            texts = [text and text[:start] + text[19:] * (start > 10) for text in texts]
    return texts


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
    places, band = {"stacked_backward": columns.STATISTIC}, [None] * 3
    if settings.mode == "auto":
        band = [table[columns.EXPECTED], table[columns.LOWER], table[columns.UPPER]]
    else:
        places["forward"] = columns.FORWARD
        if "radical" in settings.detectors:
            places["radical"] = columns.RADICAL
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


@dataclass(frozen=True)
class MonitorResult:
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
        if single := self.__dict__.get("_row"):
            return _OUTPUTS.unpack_from(single[2])
        path = self.path
        parts: list[Floats | None] = [path.residual]
        for name in get_args(Detector):
            detector = path.detectors.get(name)
            parts += [detector.statistic, detector.threshold] if detector else [None, None]
        parts += [path.expected, path.lower, path.upper]
        return tuple(math.nan if part is None or not len(part) else part.item(-1) for part in parts)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Path:
            """The path of an `uneventful` result, when it is first asked for."""
            if name != "path":
                raise AttributeError(f"'MonitorResult' object has no attribute {name!r}")
            settings, index, row = self._row
            path = read_path(settings, index, np.frombuffer(row).reshape(-1, 1).copy())
            return self.__dict__.setdefault("path", path)


def uneventful(settings: MonitorSettings, index: int, row: bytes) -> MonitorResult:
    """The result of one observation. Its path would cost several updates, so that is put off."""
    result = object.__new__(MonitorResult)
    values = result.__dict__
    values["alarms"], values["_row"] = (), (settings, index, row)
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
