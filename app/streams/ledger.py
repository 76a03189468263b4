"""One write transaction on any number of streams.

Observations, state, alarms and their pending deliveries are committed together or not at all.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, select

import breakline
from app.alerts.outbox import TOPIC, Event, publish
from app.database import AnyRow, now, upsert
from app.database.bulk import one_of, update_columns
from app.errors import Conflict
from app.observability.metrics import ALARMS, OBSERVATIONS
from app.services import Services
from app.streams import alarms, history, live, snapshots, spans, store
from app.streams.answers import alarm_answer
from app.streams.hot import LARGEST_STATE, HotState
from app.streams.late import Sorted, all_fresh, sort_out
from app.streams.live import Live, LiveCache
from app.streams.models import observations, regimes, streams
from app.streams.names import no_such_stream
from app.streams.rows import Rows
from app.tables.model import OnLate
from app.tables.times import common_form
from breakline.monitoring.results import MonitorResult, State
from breakline.monitoring.settings import MonitorSettings

# Always locking in one order rules out deadlocks between replicas.
_LOCK = (
    select(streams.c.id, streams.c.version)
    .where(one_of(streams.c.name, "names"))
    .order_by(streams.c.name)
    .with_for_update(key_share=True)
)


@dataclass(slots=True)
class Receipt:
    """What became of a batch. `revised` is part of `accepted`, and `late` of `skipped`."""

    accepted: int = 0
    duplicates: int = 0
    skipped: int = 0
    late: int = 0
    revised: int = 0
    count: int = 0
    state: State = "training"
    alarms: list[dict[str, Any]] = field(default_factory=list)


class Ledger:
    def __init__(
        self, connection: Connection, cache: LiveCache | None, hot: HotState | None
    ) -> None:
        self.connection = connection
        self.now = now()
        #: Rises with every change, so a caller can tell whether a failed call left any behind.
        self.changes = 0
        self._cache, self._hot = cache, hot
        self.locked: dict[str, Live] = {}
        self._changed: dict[int, Live] = {}
        self._must_save: set[int] = set()
        self._rows = store.Buffer()
        self._spans = spans.Buffer()
        self._events: list[Event] = []
        self._accepted = 0
        self._has_deliveries = self._finished = False

    def lock(self, names: Iterable[str]) -> None:
        """Takes those of these streams that exist. Name all at once, to save statements."""
        if not (wanted := [name for name in names if name not in self.locked]):
            return
        missed = []
        for stream_id, version in self.connection.execute(_LOCK, {"names": wanted}).all():
            if self._cache and (stream := self._cache.take(stream_id, version)):
                self.locked[stream.name] = stream
            else:
                missed.append(stream_id)
        if missed:
            self.locked |= {s.name: s for s in live.load(self.connection, missed, self._hot)}

    def stream(self, name: str) -> Live:
        if name not in self.locked:
            self.lock([name])
            if name not in self.locked:
                raise no_such_stream(name)
        return self.locked[name]

    def create(
        self,
        name: str,
        settings: MonitorSettings,
        *,
        labels: Mapping[str, str] | None = None,
        description: str | None = None,
        expect_every: float | None = None,
        fed_by: str | None = None,
    ) -> bool:
        """Whether the stream is new. One that exists with another model is a conflict."""
        monitor = breakline.Monitor(**settings.to_dict())
        row = {
            "name": name,
            "settings": settings.to_dict(),
            "labels": dict(labels or {}),
            "description": description,
            "expect_every": expect_every,
            "fed_by": fed_by,
            "created_at": self.now,
            "version": self.now,
            "state": monitor.state,
            **dict.fromkeys(("revision", "count", "saved", "summarised"), 0),
            **dict.fromkeys(("first_index", "regime"), 1),
        }
        insert = upsert(self.connection, streams).on_conflict_do_nothing(index_elements=["name"])
        if (stream_id := self.connection.scalar(insert.returning(streams.c.id), row)) is not None:
            snapshots.save(
                self.connection, [snapshots.describe(stream_id, 0, 1, monitor.to_bytes())]
            )
            return True
        stream = self.stream(name)
        if fed_by is not None:
            _check_feeder(stream, fed_by)
        held, wanted = stream.monitor.settings.to_dict(), settings.to_dict()
        if changed := [
            f"{k} is {v!r}, not {wanted[k]!r}" for k, v in held.items() if v != wanted[k]
        ]:
            raise Conflict(
                f"Stream {name!r} exists with another model: {'; '.join(changed)}. Use another "
                "name, or delete it first."
            )
        return False

    def describe(self, name: str, details: Mapping[str, Any]) -> None:
        """Replaces any of a stream's `labels`, `description` and `expect_every`."""
        stream = self.stream(name)
        if details:
            self._touch(stream)
            stream.labels = details.get("labels", stream.labels)
            unwatched = {"silent_since": None} if details.get("expect_every", 1) is None else {}
            own_row = streams.update().where(streams.c.id == stream.id)
            self.connection.execute(own_row, {**details, **unwatched})

    def delete(self, name: str, *, fed_by: str | None = None) -> None:
        # Without loading its monitor, so that even a stream with damaged state can be deleted.
        found = select(streams.c.id, streams.c.name, streams.c.fed_by).where(streams.c.name == name)
        if (stream := self.connection.execute(found.with_for_update()).first()) is None:
            raise no_such_stream(name)
        _check_feeder(stream, fed_by)
        self.flush()
        self.locked.pop(name, None)
        self._changed.pop(stream.id, None)
        self.connection.execute(observations.delete().where(observations.c.stream_id == stream.id))
        self.connection.execute(streams.delete().where(streams.c.id == stream.id))

    def append(
        self, name: str, given: Rows, on_late: OnLate = "error", *, fed_by: str | None = None
    ) -> Receipt:
        stream = self.stream(name)
        _check_feeder(stream, fed_by)
        rows = given.fitted_to(stream.monitor.settings.regressors, stream.time_form).complete()
        receipt = Receipt(skipped=len(given.y) - len(rows.y))
        if rows.times is None or all_fresh(rows.times, stream.last_time):
            order = None
        else:
            order = self._sort_out(stream, rows, on_late, receipt)
            rows = rows.take(order.corrections + order.fresh)
        receipt.accepted = len(rows.y)
        if order and order.corrections:
            receipt.alarms = self._revise(stream, rows)
        elif receipt.accepted:
            receipt.alarms = self._extend(stream, rows, self.now, [])
        if receipt.accepted:
            stream.received_at = self.now
            self._accepted += receipt.accepted
        receipt.count, receipt.state = stream.monitor.count, stream.monitor.state
        return receipt

    def reset(self, name: str) -> None:
        """Starts a new regime with the next observation."""
        stream = self.stream(name)
        stream.monitor.reset()
        self.save(stream)
        status = stream.monitor.status()
        if status.regime > stream.regime:
            stream.regime = status.regime
            self._add_regime(stream, "reset", status.count, status.regime_start, None)

    def save(self, stream: Live) -> None:
        """Has the commit write the stream's row and a snapshot, whether or not one is due."""
        self._touch(stream)
        self._must_save.add(stream.id)

    def flush(self) -> None:
        """Writes waiting rows, so that queries see them."""
        self._rows.flush(self.connection)
        self._spans.flush(self.connection)

    def finish(self) -> None:
        """The last writes before the commit. A second call does nothing."""
        if self._finished:
            return
        self._finished = True
        self.flush()
        if changed := list(self._changed.values()):
            for stream in changed:
                spans.catch_up(self.connection, stream)
            self._write_snapshots(changed)
            self._write_heads(changed)
        if self._events:
            self._has_deliveries = publish(self.connection, self._events)

    def announce(self, services: Services) -> None:
        """What may happen only after the commit."""
        if self._has_deliveries:
            services.bus.publish(TOPIC)
        OBSERVATIONS.inc(self._accepted)
        if self._events:
            ALARMS.inc(sum(event.type == "alarm.raised" for event in self._events))
        if self._cache:
            for stream in self.locked.values():
                self._cache.put(stream)
        if self._hot:
            for stream in self._changed.values():
                if stream.state_bytes <= LARGEST_STATE:
                    self._hot.keep_state(stream.id, stream.version, stream.monitor.to_bytes())

    def _touch(self, stream: Live) -> None:
        self.changes += 1
        self._changed[stream.id] = stream

    def _sort_out(self, stream: Live, rows: Rows, on_late: OnLate, receipt: Receipt) -> Sorted:
        assert rows.times is not None
        self.flush()
        order = sort_out(
            rows.times,
            rows.table(),
            stream.last_time,
            lambda times: store.values_at(self.connection, stream.id, times),
            on_late,
            rows.where,
        )
        receipt.duplicates, receipt.revised = order.duplicates, len(order.corrections)
        receipt.late = order.late
        receipt.skipped += order.late
        return order

    def _extend(
        self, stream: Live, rows: Rows, received_at: Any, earlier: list[AnyRow]
    ) -> list[dict[str, Any]]:
        """Appends rows, and returns the alarms that are news."""
        result = rows.feed(stream.monitor)
        self._touch(stream)
        self._rows.add(stream.id, rows, result.path, received_at)
        self._spans.add(stream, result.path)
        if (times := rows.times) is not None:
            # A revision replays earlier times, and rows that have none.
            latest = times.micros.item(-1)
            if stream.last_time is None or latest > stream.last_time:
                stream.last_time = latest
            if times.form != stream.time_form:
                stream.time_form = common_form([times.form, stream.time_form or times.form])
        if result.alarms or result.ended_at is not None:
            return self._report(stream, result, earlier)
        return []

    def _report(
        self, stream: Live, result: MonitorResult, earlier: list[AnyRow]
    ) -> list[dict[str, Any]]:
        self.flush()
        positions = [p for alarm in result.alarms for p in (alarm.index, alarm.break_index)]
        positions.append(result.ended_at or 0)
        time = store.labels_at(self.connection, stream.id, positions, stream.time_form).get
        found = [alarm_answer(a, time(a.index), time(a.break_index)) for a in result.alarms]
        news = alarms.record(self.connection, stream, found, earlier)
        for alarm in news:
            self._events.append(_event(stream, "alarm.raised", alarm["summary"], alarm))
        if stream.monitor.settings.on_alarm == "retrain":
            for cause in result.alarms:
                if cause.regime == stream.regime:
                    stream.regime += 1
                    start = cause.break_index
                    self._add_regime(stream, "alarm", cause.index, start, time(start))
        if end := result.ended_at:
            summary = (
                f"Monitoring reached its horizon at {time(end) or f'observation {end}'}; reset "
                "the stream to go on."
            )
            data = {"index": end, "time": time(end)}
            self._events.append(_event(stream, "stream.ended", summary, data))
        return news

    def _revise(self, stream: Live, rows: Rows) -> list[dict[str, Any]]:
        """Takes history back to the earliest of these rows, and plays it again with them in it."""
        plan = history.plan_revision(self.connection, stream, rows)
        had_ended, known_events = stream.monitor.state == "ended", len(self._events)
        self.save(stream)
        earlier = alarms.retract_from(self.connection, stream.id, plan.position)
        history.rewind(self.connection, stream, plan.position)
        news = []
        for stretch, received_at, resets in plan.stretches(self.now):
            news += self._extend(stream, stretch, received_at, earlier)
            for _ in range(resets):
                self.reset(stream.name)
        # Of the horizons met on the way, only one that the stream has just arrived at is news.
        if had_ended or stream.monitor.state != "ended":
            replayed = self._events[known_events:]
            self._events[known_events:] = [e for e in replayed if e.type != "stream.ended"]
        return news

    def _add_regime(
        self, stream: Live, cause: str, declared_at: int, start: int, start_time: str | None
    ) -> None:
        row = (stream.id, stream.regime, cause, declared_at, start, start_time)
        self.connection.execute(regimes.insert(), dict(zip(regimes.c.keys(), row, strict=True)))

    def _write_snapshots(self, changed: Sequence[Live]) -> None:
        due = []
        for stream in changed:
            count = stream.monitor.count
            if stream.id in self._must_save or snapshots.is_due(
                count - stream.saved, stream.state_bytes
            ):
                state = stream.monitor.to_bytes()
                stream.saved, stream.state_bytes = count, len(state)
                due.append(snapshots.describe(stream.id, count, stream.regime, state))
        if due:
            snapshots.save(self.connection, due)

    def _write_heads(self, changed: Sequence[Live]) -> None:
        match = {"id": [s.id for s in changed], "version": [s.version for s in changed]}
        for stream in changed:
            stream.version = max(stream.version + 1, self.now)
        values = {
            "version": [s.version for s in changed],
            "count": [s.monitor.count for s in changed],
            "state": [s.monitor.state for s in changed],
            "distance": [s.monitor.distance for s in changed],
            "saved": [s.saved for s in changed],
            "summarised": [s.summarised for s in changed],
            "regime": [s.regime for s in changed],
            "last_time": [s.last_time for s in changed],
            "time_form": [s.time_form for s in changed],
            "received_at": [s.received_at for s in changed],
        }
        if update_columns(self.connection, streams, match, values) != len(changed):
            raise Conflict("A stream changed while it was being written; send the request again.")


@contextmanager
def open_ledger(
    services: Services, cache: LiveCache | None = None, hot: HotState | None = None
) -> Iterator[Ledger]:
    """Takes the place of `database.write()`, and commits when the block ends."""
    with services.database.write() as connection:
        ledger = Ledger(connection, cache, hot)
        yield ledger
        ledger.finish()
    ledger.announce(services)


def _check_feeder(stream: Any, fed_by: str | None) -> None:
    if stream.fed_by != fed_by:
        if stream.fed_by is None:
            raise Conflict(f"A stream called {stream.name!r} exists already; use another name.")
        raise Conflict(f"Stream {stream.name!r} is fed by {stream.fed_by}; change that instead.")


def _event(stream: Live, kind: Any, summary: str, data: Mapping[str, Any]) -> Event:
    return Event(type=kind, stream=stream.name, labels=stream.labels, summary=summary, data=data)
