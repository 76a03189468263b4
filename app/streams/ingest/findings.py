"""Stores a journal's alarms, recoveries and regimes, and says what is news."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, false, select

from app.database.bulk import one_of
from app.incidents.mutes import Mutes
from app.streams import alarms as stored
from app.streams import store
from app.streams.answers import alarm_answer
from app.streams.history.earlier_alarms import EarlierAlarms
from app.streams.ingest.journal import Audience, Journal
from app.streams.models import alarms, regimes
from app.streams.notices import Kind, Notice
from app.streams.stream import Stream
from app.tables.times import format_time

_UPDATE = alarms.update().where(alarms.c.id == bindparam("alarm"))
_STANDING = select(alarms).where(
    one_of(alarms.c.stream_id, "ids"),
    one_of(alarms.c.position, "positions"),
    alarms.c.retracted == false(),
)


class _Times:
    """The stored times of the observations that a journal's findings speak of."""

    def __init__(self, connection: Connection, journal: Journal) -> None:
        wanted = set()
        for found in journal.findings:
            positions = [p for alarm in found.alarms for p in (alarm.index, alarm.break_index)]
            positions += [each.index for each in found.recoveries] + [found.ended_at or 0]
            if found.stream.time_form:
                wanted |= {(found.stream.id, position, position) for position in positions}
        rows = store.read_ranges(connection, list(wanted), ["time"]) if wanted else {}
        self._micros = {(key, p): time for each in rows.values() for key, p, time in each}

    def micros(self, stream: Stream, position: int) -> int | None:
        return self._micros.get((stream.id, position))

    def label(self, stream: Stream, position: int) -> str | None:
        time = self.micros(stream, position)
        return None if time is None else format_time(time, stream.time_form or "instant")


def write_findings(connection: Connection, journal: Journal, now: int) -> list[Notice]:
    """Call it once the journal's observations are written."""
    if not (journal.findings or journal.rewinds or journal.regimes):
        return []
    times = _Times(connection, journal)
    earlier = {rewind.stream: EarlierAlarms(connection, rewind) for rewind in journal.rewinds}
    notices = _write_alarms(connection, journal, times, earlier, now)
    notices += _write_recoveries(connection, journal, times, now)
    for stream, past in earlier.items():
        for row in past.finish(connection):
            past.audience.retracted.append(row["id"])
            summary = f"A correction of history has withdrawn this alarm: {row['summary']}"
            notices.append(_about("alarm.retracted", stream, past.audience, row, summary=summary))
    _write_regimes(connection, journal, times)
    return notices + _horizons(journal, times)


def _write_alarms(
    connection: Connection,
    journal: Journal,
    times: _Times,
    earlier: Mapping[Stream, EarlierAlarms],
    now: int,
) -> list[Notice]:
    """One that reports the same change as an earlier one takes its place, and is no news."""
    new, updates, notices = [], [], []
    mutes = Mutes(connection)
    for stream, audience, found, _, _ in journal.findings:
        for alarm in found:
            labels = times.label(stream, alarm.index), times.label(stream, alarm.break_index)
            row = alarm_answer(alarm, *labels) | {"retracted": False}
            row["position"] = row.pop("index")
            if stream in earlier and (same := earlier[stream].take_same(row)):
                updates.append(row | {"alarm": same["id"]})
                if same["retracted"]:
                    notices.append(_about("alarm.restored", stream, audience, {**same, **row}))
            else:
                row |= {"stream_id": stream.id, "created_at": now}
                row["acknowledged_at"] = None if audience.notify else now
                observed_at = times.micros(stream, alarm.index)
                row["muted"] = mutes.cover(stream.name, stream.labels, observed_at)
                new.append((stream, audience, row))
    if updates:
        connection.execute(_UPDATE, updates)
    inserted = stored.insert(connection, [row for _, _, row in new])
    for (stream, audience, _), whole in zip(new, inserted, strict=True):
        notices.append(_about("alarm.raised", stream, audience, whole))
        audience.alarms.append(dict(notices[-1].data))
    return notices


def _write_recoveries(
    connection: Connection, journal: Journal, times: _Times, now: int
) -> list[Notice]:
    found = [(f.stream, f.audience, each) for f in journal.findings for each in f.recoveries]
    if not found:
        return []
    wanted = {
        "ids": list({stream.id for stream, _, _ in found}),
        "positions": list({recovery.alarm_index for _, _, recovery in found}),
    }
    standing = defaultdict(list)
    for row in connection.execute(_STANDING, wanted).mappings():
        standing[row["stream_id"], row["position"]].append(row)
    updates, notices = [], []
    for stream, audience, recovery in found:
        for row in standing[stream.id, recovery.alarm_index]:
            time = times.label(stream, recovery.index)
            values = {"recovered_index": recovery.index, "recovered_time": time}
            values["recovered_at"] = row["recovered_at"] or now
            updates.append(values | {"alarm": row["id"]})
            if row["recovered_at"] is None:
                summary, whole = recovery.describe(time, row["time"]), {**row, **values}
                notices.append(_about("alarm.recovered", stream, audience, whole, summary=summary))
    if updates:
        connection.execute(_UPDATE, updates)
    return notices


def _write_regimes(connection: Connection, journal: Journal, times: _Times) -> None:
    rows = [
        (stream.id, *values, start, times.label(stream, start))
        for stream, *values, start in journal.regimes
    ]
    if rows:
        names = regimes.c.keys()
        connection.execute(regimes.insert(), [dict(zip(names, row, strict=True)) for row in rows])


def _horizons(journal: Journal, times: _Times) -> list[Notice]:
    notices = []
    for stream, audience, _, _, end in journal.findings:
        if end:
            time = times.label(stream, end)
            summary = (
                f"Monitoring reached its horizon at {time or f'observation {end}'}; reset the "
                "stream to go on."
            )
            data = {"index": end, "time": time}
            notices.append(_notice("stream.ended", stream, audience, summary=summary, data=data))
    return notices


def _about(
    kind: Kind, stream: Stream, audience: Audience, alarm: Mapping[Any, Any], **more: Any
) -> Notice:
    data = stored.show(alarm, stream.name, stream.labels)
    return _notice(kind, stream, audience, **{"summary": alarm["summary"], "data": data} | more)


def _notice(kind: Kind, stream: Stream, audience: Audience, **more: Any) -> Notice:
    return Notice(
        kind=kind,
        stream_id=stream.id,
        stream=stream.name,
        labels=stream.labels,
        time_form=stream.time_form,
        notify=audience.notify,
        **more,
    )
