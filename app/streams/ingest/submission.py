"""The observations of one request, as a task for the queue: checked, then applied."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.streams.history.revise import revise
from app.streams.ingest.apply import append_round, append_rows
from app.streams.ingest.check import Checked, LateRule, check_rows, sort_samples
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.idempotency import Key
from app.streams.ingest.journal import Audience
from app.streams.rows import Rows, Samples, renamed
from app.streams.stream import Stream
from app.streams.time_forms import is_far_ahead, remedy_for_latest
from app.tables.model import Report
from app.tables.times import format_time, row_number
from breakline.errors import BreaklineError, InputError

_MOST_WARNINGS = 10


@dataclass(slots=True)
class Receipt:
    """What became of a request. `revised` is part of `accepted`, and `late` of `skipped`."""

    accepted: int = 0
    duplicates: int = 0
    skipped: int = 0
    late: int = 0
    revised: int = 0
    alarms: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: By stream, why some or all of its rows were left out. Only "drop" leads to any.
    refused: dict[str, BreaklineError] = field(default_factory=dict)

    def add_file(self, report: Report) -> None:
        """Counts the rows that a file's reader has left out already."""
        self.duplicates += report.duplicates
        self.late += report.conflicts
        self.skipped += report.skipped + report.conflicts

    def answer(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ANSWERED}


_ANSWERED = ("accepted", "duplicates", "skipped", "late", "revised", "alarms", "warnings")


@dataclass(eq=False)
class Submission(Task[dict[str, Any]]):
    """Observations that are stored all together or not at all. Its result is the API's answer."""

    data: Samples | Mapping[str, Rows]
    on_late: LateRule = "error"
    #: The stream in the request's path; None when each row names its own.
    stream: str | None = None
    notify: bool = True
    #: What the reader did to a file before its rows got here.
    report: Report | None = None
    key: Key | None = None

    def __post_init__(self) -> None:
        self.names = _names(self.data)

    @property
    def size(self) -> int:
        return _size(self.data)

    def run(self, draft: Draft) -> dict[str, Any]:
        receipt = take_in(draft, self.data, self.on_late, notify=self.notify)
        progress = {name: _progress(draft.streams[name]) for name in self.names}
        if self.stream is None:
            return receipt.answer() | {"streams": progress}
        if (report := self.report) is None:
            return receipt.answer() | progress[self.stream]
        receipt.add_file(report)
        return receipt.answer() | progress[self.stream] | {"file": report.to_dict()}


def take_in(
    draft: Draft,
    data: Samples | Mapping[str, Rows],
    on_late: LateRule,
    *,
    notify: bool = True,
    fed_by: str | None = None,
) -> Receipt:
    """Checks all rows, and then applies them. Under "drop", a refusal concerns its stream alone."""
    receipt = Receipt()
    audience = Audience(notify, receipt.alarms)

    def refuse(name: str, error: BreaklineError) -> None:
        if on_late != "drop":
            raise error
        receipt.refused[name] = error

    rounds: list[dict[Stream, int]] = [{}]
    samples, batches = Samples([], [], []), data
    if isinstance(batches, Samples):
        samples, found = batches, sort_samples(draft, batches, on_late, fed_by)
        rounds, batches = found.rounds, found.batches
        receipt.late, receipt.skipped = found.late, found.late + found.incomplete
    passed = []
    for name, rows in batches.items():
        # Not raised, since a traceback for each series past the limit would keep the draft alive.
        if name not in draft.streams:
            refuse(name, draft.why_not(name))
            continue
        try:
            passed.append(check_rows(draft, name, rows, on_late, fed_by))
        except BreaklineError as error:
            refuse(name, error)

    for rows_of in rounds:
        refused = append_round(draft, rows_of, samples, audience)
        receipt.accepted += len(rows_of) - len(refused)
        for row, refusal in refused.items():
            refuse(samples.names[row], _of_row(refusal, row))
    for checked in passed:
        try:
            _apply(draft, checked, audience, receipt)
        except BreaklineError as error:
            refuse(checked.stream.name, error)

    now, streams = draft.now, [*rounds[0], *(checked.stream for checked in passed)]
    early = (stream for stream in streams if (stream.last_time or 0) > now)
    ahead = [stream for stream in early if is_far_ahead(stream.last_time, stream.time_form, now)]
    receipt.warnings += map(_far_ahead, ahead[:_MOST_WARNINGS])
    return receipt


def _apply(draft: Draft, checked: Checked, audience: Audience, receipt: Receipt) -> None:
    stream, rows = checked.stream, checked.rows
    if checked.revised:
        revise(draft, stream, rows, audience)
    elif len(rows):
        append_rows(draft, stream, rows, np.full(len(rows), draft.now), audience)
    if len(rows):
        stream.received_at = draft.now
    receipt.accepted += len(rows)
    receipt.revised += checked.revised
    receipt.duplicates += checked.duplicates
    receipt.late += checked.late
    receipt.skipped += checked.late + checked.incomplete


def _of_row(error: BreaklineError, row: int) -> BreaklineError:
    return renamed(error, lambda _: row_number(row)) if isinstance(error, InputError) else error


def _far_ahead(stream: Stream) -> str:
    assert stream.last_time is not None
    assert stream.time_form is not None
    latest = stream.last_time, stream.time_form
    return (
        f"The latest time of stream {stream.name!r}, {format_time(*latest)}, lies in the future, "
        f"and every earlier time now counts as late. {remedy_for_latest(stream.name, *latest)}"
    )


def _progress(stream: Stream) -> dict[str, Any]:
    return {"count": stream.count, "state": stream.state}


def _names(data: Samples | Mapping[str, Rows]) -> Mapping[str, Any]:
    return dict.fromkeys(data.names) if isinstance(data, Samples) else data


def _size(data: Samples | Mapping[str, Rows]) -> int:
    return len(data.names) if isinstance(data, Samples) else sum(map(len, data.values()))
