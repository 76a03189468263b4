"""The monitor: observations in, detector paths and alarms out."""

import math
import sys
from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np

from breakline.arrays import LARGEST_VALUE, Floats
from breakline.errors import InputError
from breakline.monitoring import state_format
from breakline.monitoring.clock import EARLIEST, LATEST, reader_of
from breakline.monitoring.engine import Engine
from breakline.monitoring.inputs import lowest_value, make_table
from breakline.monitoring.modes import engine_class
from breakline.monitoring.results import (
    Alarm,
    MonitorResult,
    MonitorStatus,
    Recovery,
    State,
    read_path,
    uneventful,
)
from breakline.monitoring.settings import MonitorSettings, SettingsArguments
from breakline.monitoring.table import OFFSET, TIME, X, Y

_NAN = math.nan
_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})


class Monitor:
    """Watches a metric or a regression for a change, one observation or batch at a time.

    The keyword arguments are the fields of `MonitorSettings`. Any split of a series into batches
    gives the same result. One monitor must not be updated from two threads at once.

    >>> monitor = Monitor()
    >>> result = monitor.update_many([500] * 150 + [1100] * 20)
    >>> result.alarms[0].break_index, result.alarms[0].before, result.alarms[0].after
    (151, 500.0, 1100.0)
    """

    __slots__ = (
        *("_cells", "_count", "_engine", "_latest", "_located", "_place", "_row"),
        *("_advance", "_follows_clock", "_lowest", "_needs_time", "_needs_x", "_offset"),
    )

    def __init__(self, **settings: Unpack[SettingsArguments]) -> None:
        known = SettingsArguments.__annotations__
        for name in settings.keys() - known:
            raise InputError(f"There is no setting {name!r}. The settings are {', '.join(known)}.")
        checked = MonitorSettings(**settings)
        self._attach(engine_class(checked.mode)(checked), EARLIEST)

    def _attach(self, engine: Engine, latest: float) -> Self:
        self._engine, self._count = engine, engine.count
        #: For `fleet`: the engine's memory when it last looked, and its packed address and size.
        self._located: Any = None
        self._place = b""
        #: No later observation may have an earlier time.
        self._latest = latest
        # The table of a single observation, and a quicker way to write to it.
        self._row = np.full((X + len(engine.settings.regressors), 1), math.nan)
        self._cells: Any = self._row.reshape(-1).data
        # What `update` would otherwise look up each time, at a third of its cost.
        settings = engine.settings
        self._advance, self._lowest = engine.advance, lowest_value(settings)
        self._needs_time, self._needs_x = bool(settings.durations), bool(settings.regressors)
        self._follows_clock = settings.follows_clock
        self._offset = None if engine.zone.is_utc else engine.zone.offset
        self._row[OFFSET] = 0.0
        return self

    @property
    def settings(self) -> MonitorSettings:
        return self._engine.settings

    @property
    def count(self) -> int:
        """The number of observations accepted so far."""
        return self._count

    @property
    def state(self) -> State:
        return self._engine.state

    @property
    def distance(self) -> float | None:
        """As `MonitorStatus.distance`."""
        return self._engine.distance

    def status(self) -> MonitorStatus:
        return self._engine.status()

    def update(self, y: Any, x: Any = None, *, time: Any = None) -> MonitorResult:
        """Takes one observation. `x` maps regressor names to values, or lists them in order."""
        try:
            if time is None:
                seconds, is_plain = _NAN, not self._needs_time
            else:
                seconds = time if type(time) is float else reader_of(type(time))(time)
                is_plain = self._latest <= seconds <= LATEST
            value = y if type(y) is float else float(y) if type(y) in _NUMBERS else _NAN
            is_plain = (
                is_plain
                and self._lowest <= value <= LARGEST_VALUE
                and (not self._needs_x if x is None else self._write_regressors(x))
            )
        except (TypeError, ValueError, OverflowError, KeyError):
            is_plain = False
        if not is_plain:
            # A batch knows every spelling of a value, and what to say of a wrong one.
            return self.update_many([y], _as_batch(x), time=None if time is None else [time])

        engine, cells, advance = self._engine, self._cells, self._advance
        cells[Y], cells[TIME] = value, seconds
        if self._offset is not None:
            cells[OFFSET] = 0.0 if time is None else self._offset(seconds)
        _, events = advance(engine.memory, self._row, 0)
        self._count += 1
        if time is not None and self._follows_clock:
            self._latest = seconds
        if not events:
            return uneventful((engine.settings, self._count, cells.tobytes()))
        try:
            return self._finish(self._row.copy(), 1, events, self._count, 0)
        except Exception:
            # A copy to go back to would cost more than the update, so start afresh instead.
            engine.reset()
            raise

    def update_many(self, y: Any, x: Any = None, *, time: Any = None) -> MonitorResult:
        """Takes a batch, whole or not at all. Rows with a missing value are skipped and counted.

        `y` is (n,). `x` is a mapping or data frame with a column for each regressor, or an
        array (n, regressors) in their order. `time` is (n,): datetime64, datetimes, ISO 8601 text
        or Unix seconds, in UTC unless they name a zone. It defaults to the date index of `y`.
        """
        table, skipped = make_table(self.settings, y, x, time, self._latest)
        before = self._engine.copy()
        try:
            result = self._finish(table, 0, 0, self._count + 1, skipped)
        except BaseException:
            self._engine = before
            raise
        self._count += table.shape[1]
        if self.settings.follows_clock:
            self._latest = float(np.fmax.reduce(table[TIME], initial=self._latest))
        return result

    def _finish(
        self, table: Floats, position: int, events: int, first: int, skipped: int
    ) -> MonitorResult:
        """Handles `events`, and takes the table on from `position`. It starts at index `first`."""
        engine, ended_at = self._engine, None
        found: list[Alarm | Recovery] = []
        while events or position < table.shape[1]:
            if events:
                found += engine.handle(events)
                ended_at, events = engine.count if engine.state == "ended" else None, 0
            else:
                position, events = engine.advance(engine.memory, table, position)
        return MonitorResult(
            tuple(each for each in found if isinstance(each, Alarm)),
            read_path(engine.settings, first, table),
            skipped,
            ended_at,
            tuple(each for each in found if isinstance(each, Recovery)),
        )

    def _write_regressors(self, x: Any) -> bool:
        """Puts them in the single row, if they are all plain numbers."""
        names = self._engine.settings.regressors
        if type(x) not in (dict, list, tuple, np.ndarray) or len(x) != len(names):
            return False
        for j, name in enumerate(names):
            value = x[name if type(x) is dict else j]
            if type(value) not in _NUMBERS or not abs(float(value)) <= LARGEST_VALUE:
                return False
            self._cells[X + j] = value
        return True

    def reset(self) -> None:
        """Starts a new regime, trained on the observations to come. Indices go on."""
        self._engine.reset()

    def to_bytes(self) -> bytes:
        """The settings and state, in a versioned format that every later release reads."""
        return state_format.dump(self._engine, self._latest)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A monitor that goes on exactly as the saved one would."""
        return cls.__new__(cls)._attach(*state_format.load(data))

    def copy(self) -> Self:
        """An independent monitor in the same state."""
        return self.__new__(type(self))._attach(self._engine.copy(), self._latest)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_bytes, (self.to_bytes(),)

    def __sizeof__(self) -> int:
        return self._engine.memory.nbytes + sys.getsizeof(self._row)

    def __repr__(self) -> str:
        return f"<Monitor {self.settings.mode}, {self.state}, {self.count} observations>"


def _as_batch(x: Any) -> Any:
    if isinstance(x, Mapping) or hasattr(x, "items"):
        return {name: [value] for name, value in x.items()}
    return None if x is None else [x]
