"""The monitor: observations in, detector paths and alarms out."""

import sys
from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np

from breakline.arrays import Floats, as_column, as_columns
from breakline.errors import InputError
from breakline.monitoring import events, results, state_format, status
from breakline.monitoring.loop import HORIZON, advance
from breakline.monitoring.plan import Plan, make_plan
from breakline.monitoring.results import Alarm, DetectorPath, MonitorResult, MonitorStatus, Path
from breakline.monitoring.settings import MonitorSettings, SettingsArguments
from breakline.monitoring.state import DETECTORS, ENDED, State


class Monitor:
    """Watches a regression for a structural break, one observation or batch at a time.

    The keyword arguments are the fields of `MonitorSettings`. Any split of a series into batches
    gives the same result. One monitor must not be updated from two threads at once.

    >>> monitor = Monitor()
    >>> result = monitor.update_many([500] * 150 + [1100] * 20)
    >>> result.alarms[0].break_index, result.alarms[0].before, result.alarms[0].after
    (151, 500.0, 1100.0)
    """

    __slots__ = ("_memory", "_plan", "_state")

    def __init__(self, **settings: Unpack[SettingsArguments]) -> None:
        known = SettingsArguments.__annotations__
        for name in settings.keys() - known:
            raise InputError(f"There is no setting {name!r}. The settings are {', '.join(known)}.")
        self._plan = make_plan(MonitorSettings(**settings))
        self._memory = bytearray(self._plan.state_bytes)
        self._state = self._plan.view(self._memory)
        self.reset()

    @property
    def settings(self) -> MonitorSettings:
        return self._plan.settings

    @property
    def count(self) -> int:
        """The number of observations accepted so far."""
        return self._state.progress["count"].item()

    @property
    def state(self) -> results.State:
        return status.state_name(self._state)

    @property
    def distance(self) -> float | None:
        """As `MonitorStatus.distance`."""
        return status.distance(self._plan, self._state)

    def status(self) -> MonitorStatus:
        return status.read_status(self._plan, self._state)

    def update(self, y: Any, x: Any = None) -> MonitorResult:
        """Takes one observation. `x` maps regressor names to values, or lists them in order."""
        if isinstance(x, Mapping) or hasattr(x, "items"):
            x = {name: [value] for name, value in x.items()}
        elif x is not None:
            x = [x]
        return self.update_many([y], x)

    def update_many(self, y: Any, x: Any = None) -> MonitorResult:
        """Takes a batch, whole or not at all. Rows with a missing value are skipped and counted.

        `y` is (n,). `x` is a mapping or data frame with a column for each regressor, or an
        array (n, regressors) in their order.
        """
        plan, state = self._plan, self._state
        y, x, skipped = _complete_rows(plan.settings, y, x)
        n, first = len(y), self.count + 1
        shown = 2 + ("radical" in plan.settings.detectors)
        columns, work = np.empty((1 + 2 * shown, n)), np.empty((3, len(state.origin)))
        alarms: list[Alarm] = []
        position, ended_at = 0, None
        while position < n:
            position, happened = advance(y, x, position, columns, work, *state)
            if happened:
                alarms += events.handle(plan, state, happened)
                if happened & HORIZON and state.progress["phase"][0] == ENDED:
                    ended_at = self.count
        detectors = {
            DETECTORS[d]: DetectorPath(columns[1 + 2 * d], columns[2 + 2 * d]) for d in range(shown)
        }
        path = Path(np.arange(first, first + n), y, columns[0], detectors)
        return MonitorResult(tuple(alarms), path, skipped, ended_at)

    def reset(self) -> None:
        """Starts a new regime, trained on the observations to come. Indices go on."""
        events.begin_regime(self._plan, self._state)

    def to_bytes(self) -> bytes:
        """The settings and state, in a versioned format that every later release reads."""
        return state_format.dump(self._plan, self._state, self._memory)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A monitor that goes on exactly as the saved one would."""
        return cls._of(*state_format.load(data))

    def copy(self) -> Self:
        """An independent monitor in the same state."""
        memory = self._memory.copy()
        return self._of(self._plan, self._plan.view(memory), memory)

    @classmethod
    def _of(cls, plan: Plan, state: State, memory: bytearray) -> Self:
        monitor = cls.__new__(cls)
        monitor._plan, monitor._state, monitor._memory = plan, state, memory
        return monitor

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_bytes, (self.to_bytes(),)

    def __sizeof__(self) -> int:
        return sys.getsizeof(self._memory) + sum(map(sys.getsizeof, self._state))

    def __repr__(self) -> str:
        return f"<Monitor {self.settings.mode}, {self.state}, {self.count} observations>"


def _complete_rows(settings: MonitorSettings, y: Any, x: Any) -> tuple[Floats, Floats, int]:
    """Checked copies of y (n,) and x (n, regressors) without incomplete rows, and their number."""
    response = as_column(y, "y").copy()
    missing, names = np.isnan(response), settings.regressors
    table = np.empty((len(response), len(names)))
    if names or x is not None:
        columns = as_columns(x, len(response))
        named = isinstance(x, Mapping) or hasattr(x, "columns")
        if not named and len(columns) == len(names):
            columns = dict(zip(names, columns.values(), strict=True))
        if columns.keys() != set(names) and len(response):
            raise InputError(
                f"x must hold exactly the regressors ({', '.join(names) or 'none'}), "
                f"but it holds {', '.join(columns) or 'none'}."
            )
        for j, name in enumerate(names if len(response) else ()):
            table[:, j] = columns[name]
            missing |= np.isnan(columns[name])
    if settings.transform.startswith("log") and (wrong := (response <= 0) & ~missing).any():
        row = int(wrong.argmax())
        raise InputError(
            f'Row {row + 1}: y is {response[row]:g}, but transform "{settings.transform}" needs '
            "positive values."
        )
    skipped = int(np.count_nonzero(missing))
    return (response[~missing], table[~missing], skipped) if skipped else (response, table, 0)
