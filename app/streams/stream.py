"""A stream in memory: its row of the table `streams`, and its monitor."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import MISSING, dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import orjson
from sqlalchemy import Connection

import breakline
from app.errors import Conflict
from app.tables.times import Form
from breakline.monitoring.results import MonitorStatus


@dataclass(slots=True, eq=False)
class Stream:
    id: int
    name: str
    settings: dict[str, Any]
    labels: dict[str, str]
    fed_by: str | None
    version: int
    revision: int
    first_index: int
    count: int
    saved: int
    summarised: int
    regime: int
    last_time: int | None
    time_form: Form | None
    declared_form: Form | None
    received_at: int | None

    #: None while the stream is damaged: nothing that is stored can rebuild it.
    monitor: "breakline.Monitor | None" = None
    #: A monitor that was started afresh counts from 1 again; the stream does not.
    regimes_before: int = 0
    #: Bytes of memory, once the cache has counted them.
    footprint: int = 0
    #: The monitor's, as of its latest change. A distance of NaN stands for None.
    state: str = "damaged"
    distance: float | None = None
    #: No snapshot or span falls due before this count.
    due_at: int = 0

    def sound_monitor(self) -> "breakline.Monitor":
        if self.monitor is None:
            raise Conflict(self._damage())
        return self.monitor

    def attach(self, monitor: "breakline.Monitor") -> None:
        """Takes a monitor that has seen the stream up to `count`, and is in its `regime`."""
        self.monitor, self.due_at = monitor, 0
        is_first = monitor.count == self.count
        self.regimes_before = 0 if is_first else self.regime - monitor.status().regime
        self.follow_monitor()

    def follow_monitor(self) -> None:
        """Call it after changing the monitor."""
        monitor = self.sound_monitor()
        self.state, self.distance, self.footprint = monitor.state, monitor.distance, 0

    def turn_after(self, count: int, every: int) -> int:
        """Each stream has its own turns, so that a fleet fed in step is not due all at once."""
        return count + every - (count + self.id * 7919) % every

    def status(self) -> MonitorStatus:
        monitor = self.monitor or new_monitor(self.settings)
        status, earlier = monitor.status(), self.count - monitor.count
        if self.monitor is None:
            damaged: Any = {"state": "damaged", "waiting_for": self._damage()}
            status = replace(status, **damaged)
        elif not earlier:
            return status
        return replace(
            status,
            count=self.count,
            regime=self.regime,
            regime_start=status.regime_start + earlier,
            ends_at=status.ends_at and status.ends_at + earlier,
        )

    def _damage(self) -> str:
        return (
            f"The saved state of stream {self.name!r} is damaged, and its stored observations "
            f"cannot rebuild it. POST /v1/streams/{self.name}/reset to start a new regime, or "
            "retune it to recompute from the observations that are left."
        )


#: The fields that are read from the table, in order.
HEAD = [field.name for field in fields(Stream) if field.default is MISSING]


def new_monitor(settings: dict[str, Any]) -> "breakline.Monitor":
    return _pristine(orjson.dumps(settings)).copy()


@lru_cache(maxsize=32)
def _pristine(settings: bytes) -> "breakline.Monitor":
    return breakline.Monitor(**orjson.loads(settings))


@dataclass(frozen=True)
class Access:
    """How work on a stream reads what is stored, and how it is kept from holding others up."""

    read: Callable[[], AbstractContextManager[Connection]]
    #: Called between pieces of work, with a guess at the seconds to come. It may raise.
    pace: Callable[[float], None] = lambda seconds: None

    @classmethod
    def through(cls, connection: Connection) -> Self:
        return cls(lambda: nullcontext(connection))


def seconds_a_row(monitor: "breakline.Monitor") -> float:
    """A rough cost of monitoring and storing one observation."""
    return (5 + len(monitor.settings.coefficients) ** 2) * 1e-6


def rows_at_once(monitor: "breakline.Monitor") -> int:
    """How many rows to feed between two calls of `Access.pace`."""
    return round(0.1 / seconds_a_row(monitor))
