"""What a monitor reports. Indices are 1-based and count accepted observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from breakline.arrays import Floats, Integers

State = Literal["training", "monitoring", "alarmed", "ended"]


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

    @property
    def summary(self) -> str:
        """One sentence, with positions for times."""
        return self.describe()

    def describe(self, time: str | None = None, break_time: str | None = None) -> str:
        """One sentence, with the times of `index` and `break_index` where they are known."""
        subject = {"intercept": "The level", "volatility": "The volatility"}.get(
            self.coefficient, f"The coefficient of {self.coefficient}"
        )
        verb = "rose" if self.direction == "up" else "fell"
        digits = next(
            (d for d in range(4, 16) if f"{self.before:.{d}g}" != f"{self.after:.{d}g}"), 4
        )
        return (
            f"{subject} {verb} from {self.before:.{digits}g} to {self.after:.{digits}g}, "
            f"starting at {break_time or f'observation {self.break_index}'} and detected at "
            f"{time or f'observation {self.index}'}."
        )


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
    #: Always "stacked_backward" and "forward"; also "radical" when it raises alarms.
    detectors: Mapping[str, DetectorPath]


@dataclass(frozen=True, slots=True)
class MonitorResult:
    """The outcome of one update."""

    alarms: tuple[Alarm, ...]
    path: Path
    #: Rows left out because a value was missing. They take no index.
    skipped: int
    #: The index at which the horizon was reached, if that happened in this update.
    ended_at: int | None


@dataclass(frozen=True, slots=True)
class TrainingWarning:
    """Something in the training window that the settings miss."""

    #: "break", "trend", "unit_root" or "season".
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
