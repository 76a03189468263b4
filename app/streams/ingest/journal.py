"""What has been done to streams in memory, and is still to be written.

The commit writes the journal and nothing else, so every change has an entry. That is what makes a
refusal safe: if the journal has not grown, nothing has changed; if it has, the transaction is
dropped together with the streams that it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from app.streams.rows import Rows
from app.streams.stream import Stream
from breakline.arrays import Floats, Integers
from breakline.monitoring.results import Alarm, Recovery

#: One observation: its stream, position, time, y and `MonitorResult.row`.
Sample = tuple[Stream, int, int | None, float, tuple[float, ...]]


class Round(NamedTuple):
    """One observation for each of many streams, as columns."""

    streams: list[Stream]
    positions: list[int]
    times: list[int | None]
    y: Floats
    #: (n, 10), each as `MonitorResult.row`.
    findings: Floats


class Stretch(NamedTuple):
    """Consecutive observations."""

    stream: Stream
    rows: Rows
    #: Columns of the table `observations`.
    path: dict[str, Any]
    received_at: Integers
    #: Their rows of the table `spans`; none for a short stretch.
    spans: list[dict[str, Any]]


@dataclass(slots=True)
class Audience:
    """Who hears of the alarms that a request causes. The commit fills the lists."""

    notify: bool = True
    alarms: list[dict[str, Any]] = field(default_factory=list)
    retracted: list[int] = field(default_factory=list)


class Findings(NamedTuple):
    """What a monitor reported, with the stream's own indices."""

    stream: Stream
    audience: Audience
    alarms: Sequence[Alarm]
    recoveries: Sequence[Recovery]
    ended_at: int | None


class Regime(NamedTuple):
    stream: Stream
    regime: int
    cause: str
    declared_at: int
    start_index: int


class Snapshot(NamedTuple):
    stream: Stream
    row: dict[str, Any]


class Rewind(NamedTuple):
    """Everything from `position` on is dropped, before the stream's other entries are written."""

    stream: Stream
    audience: Audience
    position: int
    #: For each dropped row, the position that it has afterwards.
    moved: Integers
    is_retune: bool


@dataclass
class Journal:
    rewinds: list[Rewind] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    findings: list[Findings] = field(default_factory=list)
    regimes: list[Regime] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, vars(self).values()))

    def streams(self) -> list[Stream]:
        """Those that have an entry."""
        found: dict[Any, None] = {}
        for entries in vars(self).values():
            owners = [entry[0] for entry in entries]
            found |= dict.fromkeys(chain(*owners) if entries is self.rounds else owners)
        return list(found)
