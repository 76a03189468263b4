"""A made-up stream that arrives live, so that an alarm can be watched as it happens."""

from contextlib import suppress

import numpy as np

from app.database import now
from app.errors import NotFound
from app.services import Services
from app.streams.ledger import open_ledger
from app.streams.rows import Rows
from app.tables.times import Times
from breakline.monitoring.settings import MonitorSettings

NAME = "demo.simulated-latency"
SECONDS_APART = 0.5

_FEEDER = "the demo's simulation"
_HISTORY = 200
# In observations: the first shift comes 15 seconds after the start, then one every two minutes.
_FIRST_SHIFT, _BETWEEN_SHIFTS = _HISTORY + 30, 240
_LEVELS, _NOISE = (120.0, 145.0), 8.0


class Simulation:
    """Starts afresh each time, with enough history to be monitoring at once."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._random = np.random.default_rng()
        self._count = 0
        with open_ledger(services) as ledger:
            with suppress(NotFound):
                ledger.delete(NAME, fed_by=_FEEDER)
            ledger.create(
                NAME,
                MonitorSettings(alpha=0.01),
                labels={"source": "simulated", "unit": "ms"},
                description="Simulated, not real: a latency whose level shifts every two minutes.",
                fed_by=_FEEDER,
            )
        self._send(now() - np.arange(_HISTORY, 0, -1) * round(SECONDS_APART * 1e6))

    def step(self) -> None:
        self._send(np.array([now()]))

    def _send(self, micros: np.ndarray) -> None:
        shifts = 1 + (self._count - _FIRST_SHIFT) // _BETWEEN_SHIFTS
        y = self._random.normal(_LEVELS[shifts % 2], _NOISE, len(micros)).round(1)
        rows = Rows(y, times=Times(micros // 1000 * 1000, "instant"))
        with open_ledger(self._services) as ledger:
            self._count = ledger.append(NAME, rows, "skip", fed_by=_FEEDER).count
