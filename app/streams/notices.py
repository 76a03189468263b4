"""The one place where other features learn what has happened to streams.

`hand_over` runs inside the transaction that made the change, as its last write, so whatever it
stores is committed with the change or not at all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection

from app.incidents import intake
from app.tables.times import Form

Kind = Literal[
    # `data` is the alarm, as the API shows it. A restored alarm is one that had been retracted.
    "alarm.raised",
    "alarm.recovered",
    "alarm.retracted",
    "alarm.restored",
    "stream.ended",
    "stream.silent",
    "stream.resumed",
    # `data` holds the `labels` and `silent_since` (microseconds, or None) from before the change.
    "stream.relabelled",
    "stream.unwatched",
    "stream.deleted",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    kind: Kind
    stream_id: int
    stream: str
    labels: Mapping[str, str]
    summary: str
    data: Mapping[str, Any]
    #: False for history that is loaded or retuned, of which nobody is to be told.
    notify: bool = True
    #: How the times in `data` are to be read.
    time_form: Form | None = None


def hand_over(connection: Connection, notices: Sequence[Notice]) -> set[str]:
    """Returns the topics to wake after the commit. A deleted stream's rows are still there."""
    return intake.receive(connection, notices)
