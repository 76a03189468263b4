"""The one interface between `Monitor` and a mode."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from breakline.arrays import Floats
from breakline.monitoring.clock import Zone, find_zone
from breakline.monitoring.results import Alarm, MonitorStatus, Recovery, State
from breakline.monitoring.settings import MonitorSettings


class Engine(ABC):
    """A mode's state, and what it does with observations. See `table` for their layout."""

    #: One array with everything that changes.
    memory: Any

    def __init__(self, settings: MonitorSettings) -> None:
        self.settings = settings
        self.zone: Zone = find_zone(settings.timezone)

    @staticmethod
    @abstractmethod
    def advance(memory: Any, table: Floats, start: int) -> tuple[int, int]:
        """The compiled loop: takes observations from `start` up to the first that needs Python.

        Returns the next start and a code for `handle`, which is 0 only at the end of the table.
        """

    @abstractmethod
    def handle(self, events: int) -> Sequence[Alarm | Recovery]:
        """Acts on the code that stopped the loop."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of observations taken."""

    @property
    @abstractmethod
    def state(self) -> State: ...

    @property
    @abstractmethod
    def distance(self) -> float | None: ...

    @abstractmethod
    def status(self) -> MonitorStatus: ...

    @abstractmethod
    def reset(self) -> None:
        """Forgets what was learned and starts the next regime. The count goes on."""

    @abstractmethod
    def dump(self) -> bytes:
        """The state, without the settings. `state_format` adds those, a version and a checksum."""

    @classmethod
    @abstractmethod
    def load(cls, settings: MonitorSettings, data: memoryview, version: int) -> Self:
        """The engine that `dump` saved. Raises ValueError if the bytes do not fit."""

    def copy(self) -> Self:
        """An independent twin. An engine that keeps views of `memory` must renew them."""
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self) | {"memory": self.memory.copy()}
        return twin
