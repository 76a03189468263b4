"""Samples that were not taken: told to the sender, counted, and shown on the dashboard."""

import threading
from collections import Counter
from typing import Literal

from app.collectors.models import refusals
from app.database import Database, now, upsert
from app.observability.metrics import REFUSED_SAMPLES

Reason = Literal["max_streams", "labels", "time", "value"]

_LONGEST_DETAIL = 500


class Refusals:
    """How many samples were refused for each reason, with one example of each."""

    def __init__(self) -> None:
        self.samples: Counter[Reason] = Counter()
        self.details: dict[Reason, str] = {}

    def __bool__(self) -> bool:
        return bool(self.samples)

    def add(self, reason: Reason, detail: str, samples: int = 1) -> None:
        if samples:
            self.samples[reason] += samples
            self.details.setdefault(reason, detail[:_LONGEST_DETAIL])

    def describe(self) -> str:
        total = self.samples.total()
        head = "1 sample was" if total == 1 else f"{total:,} samples were"
        return f"{head} refused, and any others were taken. {' '.join(self.details.values())}"


class Tally:
    """Gathers refusals, to store them every few seconds rather than at every request."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._waiting = Refusals()

    def add(self, found: Refusals) -> None:
        with self._guard:
            self._waiting.samples += found.samples
            self._waiting.details |= found.details
        for reason, samples in found.samples.items():
            REFUSED_SAMPLES.labels(reason).inc(samples)

    def store(self, database: Database) -> None:
        with self._guard:
            found, self._waiting = self._waiting, Refusals()
        if not found:
            return
        with database.write() as connection:
            for reason, samples in sorted(found.samples.items()):
                latest = {"detail": found.details[reason], "last_at": now()}
                insert = upsert(connection, refusals).values(
                    reason=reason, samples=samples, **latest
                )
                total = latest | {"samples": refusals.c.samples + samples}
                connection.execute(
                    insert.on_conflict_do_update(index_elements=["reason"], set_=total)
                )
