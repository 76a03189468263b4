"""Writes a journal, in a number of statements that hardly grows with its streams."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.database.bulk import insert_columns, update_columns
from app.observability.metrics import ALARMS, OBSERVATIONS
from app.services import Services
from app.streams import store
from app.streams.history import snapshots
from app.streams.ingest.findings import write_findings
from app.streams.ingest.journal import Journal, Rewind, Round, Sample, Stretch
from app.streams.ingest.lock import CLAIM_PATIENCE, Busy
from app.streams.models import observations, regimes, streams
from app.streams.models import snapshots as saved
from app.streams.models import spans as span_table
from app.streams.notices import Notice, hand_over
from app.streams.reading import spans
from app.streams.stream import Stream
from app.streams.time_forms import NO_TIME


@dataclass
class Written:
    """What a transaction has written so far."""

    streams: dict[int, Stream] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    observations: int = 0
    #: Who is to be woken after the commit.
    topics: set[str] = field(default_factory=set)

    def add(self, connection: Connection, journal: Journal, now: int) -> None:
        if not (changed := sorted(journal.streams(), key=attrgetter("id"))):
            return
        for rewind in journal.rewinds:
            _rewind(connection, rewind)
        _write_samples(connection, journal.samples, now)
        _write_rounds(connection, journal.rounds, now)
        _write_stretches(connection, journal.stretches)
        maybe_due = [stream for stream in changed if stream.count >= stream.due_at]
        _write_spans(connection, journal.stretches, maybe_due)
        _write_snapshots(connection, journal, maybe_due)
        for stream in maybe_due:
            stream.due_at = min(spans.due_at(stream), snapshots.due_at(stream))
        self.notices += write_findings(connection, journal, now)
        _write_heads(connection, changed, now)
        self.streams.update((stream.id, stream) for stream in changed)
        self.observations += len(journal.samples) + sum(len(each.y) for each in journal.rounds)
        self.observations += sum(int((s.received_at == now).sum()) for s in journal.stretches)

    def finish(self, connection: Connection) -> None:
        """The last write before the commit."""
        if self.notices:
            self.topics |= hand_over(connection, self.notices)

    def announce(self, services: Services) -> None:
        """What may happen only after the commit."""
        for topic in self.topics:
            services.bus.publish(topic)
        OBSERVATIONS.inc(self.observations)
        if self.notices:
            ALARMS.inc(sum(notice.kind == "alarm.raised" for notice in self.notices))


def _rewind(connection: Connection, rewind: Rewind) -> None:
    stream, position = rewind.stream, rewind.position
    last = position + len(rewind.moved) - 1
    stream.summarised = min(
        stream.summarised, spans.drop(connection, stream.id, position, last) - 1
    )
    # A snapshot of other settings is of no use anywhere in the stream.
    first_stale = 0 if rewind.is_retune else position
    later_regimes = regimes.c.declared_at >= position
    if rewind.is_retune:
        later_regimes |= (regimes.c.declared_at == position - 1) & (regimes.c.cause != "alarm")
    own_row = streams.update().where(streams.c.id == stream.id)
    for statement in (
        observations.delete().where(store.between(stream.id, position, last)),
        saved.delete().where(saved.c.stream_id == stream.id, saved.c["count"] >= first_stale),
        regimes.delete().where(regimes.c.stream_id == stream.id, later_regimes),
        own_row.values(revision=stream.revision, settings=stream.settings),
    ):
        connection.execute(statement)


def _write_samples(connection: Connection, samples: Sequence[Sample], now: int) -> None:
    if not samples:
        return
    owners, positions, times, y, findings = zip(*samples, strict=True)
    columns: dict[str, Any] = {
        "stream_id": [stream.id for stream in owners],
        "position": positions,
        "time": times,
        "received_at": [now] * len(samples),
        "y": y,
    }
    # Columns that nobody uses are left out, since even a NULL has to be bound.
    for name, values in zip(store.FINDINGS, zip(*findings, strict=True), strict=True):
        if any(value == value for value in values):
            columns[name] = values
    insert_columns(connection, observations, columns)


def _write_rounds(connection: Connection, rounds: Sequence[Round], now: int) -> None:
    if not rounds:
        return
    findings = np.concatenate([each.findings for each in rounds]).T.copy()
    columns: dict[str, Any] = {
        "stream_id": [stream.id for each in rounds for stream in each.streams],
        "position": list(chain(*(each.positions for each in rounds))),
        "time": list(chain(*(each.times for each in rounds))),
        "received_at": [now] * findings.shape[1],
        "y": np.concatenate([each.y for each in rounds]),
    }
    for name, values in zip(store.FINDINGS, findings, strict=True):
        if not np.isnan(values).all():
            columns[name] = values
    insert_columns(connection, observations, columns)


def _write_stretches(connection: Connection, stretches: Sequence[Stretch]) -> None:
    if not stretches:
        return
    columns: dict[str, Any] = {
        "stream_id": np.repeat([s.stream.id for s in stretches], [len(s.rows) for s in stretches]),
        "received_at": np.concatenate([s.received_at for s in stretches]),
    }
    for name in store.PATH_COLUMNS:
        if any(name in s.path for s in stretches):
            parts = (s.path[name] if name in s.path else s.rows.y * np.nan for s in stretches)
            columns[name] = np.concatenate(list(parts))
    if any(s.rows.times for s in stretches):
        micros = np.concatenate([s.rows.micros() for s in stretches])
        absent = micros == NO_TIME
        columns["time"] = (
            np.where(absent, np.array(None), micros).tolist() if absent.any() else micros
        )
    if any(s.rows.x for s in stretches):
        columns["x"] = [cell for s in stretches for cell in store.x_cells(s.rows)]
    insert_columns(connection, observations, columns)


def _write_spans(
    connection: Connection, stretches: Sequence[Stretch], changed: Sequence[Stream]
) -> None:
    rows = []
    for stretch in stretches:
        if stretch.spans:
            stream, first = stretch.stream, stretch.spans[0]["first_index"]
            if stream.summarised + 1 < first:
                rows += spans.summarise_stored(connection, stream, first - 1)
            rows += stretch.spans
            stream.summarised = stretch.spans[-1]["last_index"]
    for stream in changed:
        if stream.count >= spans.due_at(stream):
            rows += spans.summarise_stored(connection, stream, stream.count)
            stream.summarised = stream.count
    if rows:
        connection.execute(span_table.insert(), rows)


def _write_snapshots(connection: Connection, journal: Journal, changed: Sequence[Stream]) -> None:
    rows = [snapshot.row for snapshot in journal.snapshots]
    for stream in changed:
        if stream.count >= snapshots.due_at(stream):
            state, stream.saved = stream.sound_monitor().to_bytes(), stream.count
            rows.append(snapshots.describe(stream.id, stream.count, stream.regime, state))
    if rows:
        snapshots.save(connection, rows)


def _write_heads(connection: Connection, changed: Sequence[Stream], now: int) -> None:
    match = {"id": [s.id for s in changed], "version": [s.version for s in changed]}
    for stream in changed:
        stream.version = now if stream.version < now else stream.version + 1
    # Spelt out, since looking them up by name takes twice as long.
    values: dict[str, Any] = {
        "version": [s.version for s in changed],
        "count": [s.count for s in changed],
        "saved": [s.saved for s in changed],
        "summarised": [s.summarised for s in changed],
        "regime": [s.regime for s in changed],
        "state": [s.state for s in changed],
        "distance": [s.distance for s in changed],
        "last_time": [s.last_time for s in changed],
        "time_form": [s.time_form for s in changed],
        "received_at": [s.received_at for s in changed],
    }
    if update_columns(connection, streams, match, values) != len(changed):
        raise Busy([stream.name for stream in changed], CLAIM_PATIENCE)
