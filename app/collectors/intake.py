"""A batch as a task for the writer of streams: it makes those that are new, and thins samples."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, func, select

from app.collectors import history
from app.collectors.batch import Batch
from app.collectors.catalogue import Series
from app.collectors.models import series as series_table
from app.collectors.rules.apply import as_applied
from app.collectors.rules.rulebook import Rulebook
from app.database.bulk import insert_columns, one_of
from app.streams import definitions
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.submission import take_in
from app.streams.models import streams
from app.streams.rows import Samples
from breakline.errors import BreaklineError

# All other streams of the request wait along with a busy one.
_PATIENCE = 1.0
# Rough costs of loading history.
_SECONDS_A_ROW, _SECONDS_A_STREAM = 1e-5, 1e-3
_IDS = select(streams.c.name, streams.c.id).where(one_of(streams.c.name, "names"))

_Taken = tuple[dict[str, int | None], dict[str, BreaklineError]]


@dataclass(frozen=True)
class Outcome:
    #: By stream, the time of its latest sample. Loading history reports none.
    latest: Mapping[str, int | None]
    #: By stream, why samples were left out, and how many.
    refused: Mapping[str, tuple[BreaklineError, int]]


class Intake(Task[Outcome]):
    patience = _PATIENCE

    def __init__(self, batch: Batch, rulebook: Rulebook, max_streams: int) -> None:
        self._batch = batch
        self._names = [series.name for series in batch.series]
        self.names = self.series = dict(zip(self._names, batch.series, strict=True))
        gaps = [series.plan.gap for series in batch.series]
        self._samples = Samples(self._names, batch.y, batch.times, gaps=gaps)
        self.new_streams = _NewStreams(self.series, rulebook, max_streams)

    @property
    def size(self) -> int:
        return len(self._names)

    def run(self, draft: Draft) -> Outcome:
        take = self._load_history if self._batch.is_history else self._append
        latest, refused = take(draft)
        counts = Counter(self._names) if refused else {}
        return Outcome(latest, {name: (error, counts[name]) for name, error in refused.items()})

    def _append(self, draft: Draft) -> _Taken:
        refused = take_in(draft, self._samples, "drop").refused
        latest = {name: draft.streams[name].last_time for name in self.names if name not in refused}
        return latest, refused

    def _load_history(self, draft: Draft) -> _Taken:
        # Said first, so that a long write begins before any work is done and then dropped.
        draft.access.pace(self.size * _SECONDS_A_ROW + len(self.series) * _SECONDS_A_STREAM)
        by_stream: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for name, time, y in zip(self._names, self._batch.times, self._batch.y, strict=True):
            by_stream[name].setdefault(time, y)
        refused = {}
        for name, samples in by_stream.items():
            changes = draft.changes
            try:
                history.fill(draft, name, samples, self.series[name].plan.gap)
            except BreaklineError as error:
                if draft.changes != changes:
                    raise
                refused[name] = error
        return {}, refused


@dataclass(frozen=True)
class _NewStreams:
    series: Mapping[str, Series]
    rulebook: Rulebook
    most: int

    def create(self, connection: Connection, names: Sequence[str]) -> None:
        """Replicas that create streams at the same moment may pass the limit by one request."""
        room = self.most - count_streams(connection)
        wanted = {name: _definition(self.series[name]) for name in names[: max(0, room)]}
        if not definitions.create(connection, wanted):
            return
        names, ids = zip(*connection.execute(_IDS, {"names": list(wanted)}).all(), strict=True)
        made = [self.series[name] for name in names]
        columns: dict[str, Sequence[Any]] = {
            "stream_id": ids,
            "labels": [series.packed_labels.decode() for series in made],
            "is_counter": [series.is_counter for series in made],
        }
        applied = {plan: as_applied(self.rulebook, plan) for plan in {s.plan for s in made}}
        for values in applied.values():
            values["applied"] = orjson.dumps(values["applied"]).decode()
        columns |= {key: [applied[s.plan][key] for s in made] for key in applied[made[0].plan]}
        insert_columns(connection, series_table, columns, if_absent=True)


def count_streams(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(series_table)).scalar_one()


def _definition(series: Series) -> definitions.Definition:
    plan = series.plan
    return definitions.Definition(
        plan.settings,
        {**series.labels, **plan.labels},
        expect_every=plan.expect_every,
        time_form="instant",
    )
