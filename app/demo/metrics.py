"""Made-up metrics of the last two weeks, for auto mode: a rhythm with an outage, and a leak."""

from contextlib import suppress

import numpy as np

from app.database import now
from app.errors import NotFound
from app.services import Services
from app.streams.editor import editing
from app.streams.rows import Rows
from app.tables.times import Times
from breakline.arrays import Floats
from breakline.monitoring.settings import MonitorSettings

REQUESTS, MEMORY = "demo.api-requests", "demo.api-memory"

_FEEDER = "the demo's simulation"
_STEP, _A_DAY, _DAYS = 600, 144, 14


def load(services: Services) -> None:
    """Replaces the streams, so that they always end now."""
    random = np.random.default_rng(0)
    seconds = (now() // 10**6 // _STEP - np.arange(_DAYS * _A_DAY)[::-1]) * _STEP
    streams = {
        REQUESTS: (
            "requests a minute with a daily rhythm, an outage of three hours, and its recovery",
            _requests(random, seconds),
        ),
        MEMORY: ("megabytes in use, with a leak in the last two days", _memory(random)),
    }
    with editing(services) as editor:
        for name, (description, y) in streams.items():
            with suppress(NotFound):
                editor.delete(name, fed_by=_FEEDER)
            editor.create(
                name,
                MonitorSettings(mode="auto"),
                labels={"source": "simulated", "service": "api"},
                description=f"Simulated, not real: {description}.",
                fed_by=_FEEDER,
            )
            rows = Rows(y.round(), times=Times(seconds * 10**6, "instant"))
            editor.append(name, rows, "skip", fed_by=_FEEDER)


def _requests(random: np.random.Generator, seconds: np.ndarray) -> Floats:
    hours = seconds % 86_400 / 3600
    usual = 7000 - 4000 * np.cos(2 * np.pi * (hours - 3) / 24)
    # From two in the afternoon, at least six hours ago.
    outage = np.flatnonzero(hours[: -_A_DAY // 4] == 14)[-1]
    usual[outage : outage + _A_DAY // 8] *= 0.12
    return usual * random.lognormal(0, 0.03, len(usual))


def _memory(random: np.random.Generator) -> Floats:
    leaking = np.arange((2 - _DAYS) * _A_DAY, 2 * _A_DAY).clip(0)
    return 1800 + 3.0 * leaking + random.normal(0, 10, len(leaking))
