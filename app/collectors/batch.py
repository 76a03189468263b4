"""The samples of one request, as a decoder finds them."""

from typing import Any

from app.collectors.catalogue import Series
from app.collectors.refusals import Refusals
from app.database import now
from app.errors import TooLarge
from app.records import SECOND
from breakline.arrays import LARGEST_VALUE

MAX_SERIES = 100_000
MAX_SAMPLES = 250_000
# One sample from the future would make all that follow it late.
_AHEAD_SECONDS = 3600


class Batch:
    def __init__(self, is_history: bool = False) -> None:
        self.is_history = is_history
        self.series: list[Series] = []
        self.y: list[float] = []
        #: Microseconds since 1970.
        self.times: list[int] = []
        self.refusals = Refusals()
        #: What becomes `Series.memory` once the samples are stored, and not before a retry.
        self.memories: dict[Series, Any] = {}
        #: By metric, whether the sender calls it a counter.
        self.types: dict[str, bool] = {}
        self._horizon = now() + _AHEAD_SECONDS * SECOND

    def add(self, series: Series, time: int, y: float) -> None:
        """Leaves out what is no number to monitor: NaN, which a stale marker is, and infinity."""
        if not -LARGEST_VALUE <= y <= LARGEST_VALUE:
            return
        latest = series.latest
        # Most samples come too soon after the last, and so need no work of the database.
        if latest is not None and latest <= time < latest + series.plan.gap:
            return
        if 0 < time <= self._horizon or self.is_timely(series, time):
            self.series.append(series)
            self.y.append(y)
            self.times.append(time)

    def is_timely(self, series: Series, time: int) -> bool:
        """Notes a refusal if not."""
        if 0 < time <= self._horizon:
            return True
        detail = ""
        if "time" not in self.refusals.details:
            fault = "has no time" if time <= 0 else "is more than an hour ahead; check the clocks"
            detail = f"A sample of {series.text[:200]} {fault}."
        self.refusals.add("time", detail)
        return False


def check_counts(series: int, samples: int) -> None:
    for count, most, what in ((series, MAX_SERIES, "series"), (samples, MAX_SAMPLES, "samples")):
        if count > most:
            raise TooLarge(f"The request has more than {most:,} {what}; send smaller batches.")
