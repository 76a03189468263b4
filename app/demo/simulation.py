"""A made-up stream that arrives live, so that an alarm and its recovery can be watched."""

from contextlib import suppress

import numpy as np

from app.database import now
from app.errors import NotFound
from app.services import Services
from app.streams.editor import editing
from app.streams.rows import Rows
from app.tables.times import Times
from breakline.monitoring.settings import MonitorSettings

NAME = "demo.simulated-latency"
SECONDS_APART = 0.5

_FEEDER = "the demo's simulation"
_HISTORY = 600
# In observations: an incident begins 15 seconds after the start, and lasts 15. The next ones are
# up to three minutes apart, at random, or the monitor would learn them as a rhythm.
_FIRST_INCIDENT, _LENGTH, _BETWEEN = _HISTORY + 30, 30, (180, 360)
_USUAL, _SLOW, _NOISE = 120.0, 300.0, 8.0


class Simulation:
    """Starts afresh each time, with enough history to be monitoring at once."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._random = np.random.default_rng()
        self._count, self._incident = 0, _FIRST_INCIDENT
        with editing(services) as editor:
            with suppress(NotFound):
                editor.delete(NAME, fed_by=_FEEDER)
            editor.create(
                NAME,
                MonitorSettings(mode="auto"),
                labels={"source": "simulated", "unit": "ms"},
                description="Simulated, not real: a latency with an incident every few minutes.",
                fed_by=_FEEDER,
            )
        self._send(now() - np.arange(_HISTORY, 0, -1) * round(SECONDS_APART * 1e6))

    def step(self) -> None:
        self._send(np.array([now()]))

    def _send(self, micros: np.ndarray) -> None:
        if self._count >= self._incident + _LENGTH:
            self._incident += int(self._random.integers(*_BETWEEN))
        level = _SLOW if self._count >= self._incident else _USUAL
        y = self._random.normal(level, _NOISE, len(micros)).round(1)
        rows = Rows(y, times=Times(micros // 1000 * 1000, "instant"))
        with editing(self._services) as editor:
            editor.append(NAME, rows, "skip", fed_by=_FEEDER)
            self._count = editor.count(NAME)
