"""Deletes a range of observations, and recomputes those after it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import Conflict, Invalid
from app.streams.definitions import check_feeder
from app.streams.history import rewrite
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.journal import Audience
from app.streams.reading.ranges import positions
from app.streams.schemas import Deletion
from app.streams.stream import Stream


@dataclass(eq=False)
class DeleteObservations(Task[dict[str, Any]]):
    name: str
    wanted: Deletion

    def __post_init__(self) -> None:
        self.names = [self.name]
        if not self.wanted.model_fields_set & {"start", "end", "after", "until"}:
            raise Invalid(
                "Say which observations to delete: `start` or `end` as times, or `after` or "
                "`until` as indices."
            )

    def run(self, draft: Draft) -> dict[str, Any]:
        stream, audience = draft.stream(self.name), Audience(self.wanted.notify)
        check_feeder(stream, None)
        first, last = self._range(draft, stream)
        deleted = max(0, last + 1 - first)
        counts = {"deleted": deleted, "recomputed": stream.count - last if deleted else 0}
        counts["count"] = stream.count - deleted
        if deleted and stream.count - first >= rewrite.MAX_REWRITTEN:
            raise Conflict(
                f"That would delete or recompute {stream.count - first + 1:,} observations; the "
                f"limit is {rewrite.MAX_REWRITTEN:,}. Delete from the end in several steps, or use "
                "retention for the oldest."
            )
        if deleted and not self.wanted.preview:
            _delete(draft, stream, first, deleted, audience)
        found = {"alarms": audience.alarms, "retracted": audience.retracted}
        return counts | {"state": stream.state} | found

    def _range(self, draft: Draft, stream: Stream) -> tuple[int, int]:
        wanted = self.wanted
        if stream.time_form is None and (wanted.start or wanted.end):
            raise Invalid(f"Stream {self.name!r} has no times; give `after` or `until` as indices.")
        with draft.access.read() as connection:
            first, last = positions(connection, stream, wanted.start, wanted.end)
        until = last if wanted.until is None else wanted.until
        return max(first, wanted.after + 1), min(last, until)


def _delete(draft: Draft, stream: Stream, first: int, deleted: int, audience: Audience) -> None:
    old = rewrite.read_tail(draft, stream, first)
    kept = np.maximum(np.arange(1, len(old.rows) + 1) - deleted, 0)
    tail = old.replaced(old.rows.part(deleted, len(old.rows)), old.received_at[deleted:], kept)
    rewrite.rewrite(draft, stream, tail, kept, audience)
    if stream.last_time is None:
        stream.time_form = None
