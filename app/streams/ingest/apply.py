"""Feeds observations to streams' monitors, and notes what came of it in the draft's journal."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

import breakline
from app.errors import Invalid
from app.streams.answers import path_columns
from app.streams.history import snapshots
from app.streams.ingest.draft import Draft
from app.streams.ingest.journal import Audience, Findings, Regime, Round, Snapshot, Stretch
from app.streams.reading import spans
from app.streams.rows import Rows, Samples
from app.streams.stream import Stream, new_monitor, rows_at_once, seconds_a_row
from app.streams.time_forms import NO_TIME, takes_times
from app.tables.times import Form, common_form
from breakline.arrays import Floats, Integers
from breakline.errors import BreaklineError, InputError
from breakline.monitoring import fleet
from breakline.monitoring.results import MonitorResult

_SECONDS_AN_EVENT = 4e-4

logger = logging.getLogger(__name__)


def append_round(
    draft: Draft, rows_of: Mapping[Stream, int], samples: Samples, audience: Audience
) -> dict[int, BreaklineError]:
    """For each stream, the sample in its row. Returns the rows that were refused."""
    if len(rows_of) >= fleet.FEWEST:
        left = _append_together(draft, rows_of, samples, audience)
    else:
        left = dict.fromkeys(rows_of)
    refused = {}
    for stream in sorted(left, key=rows_of.__getitem__):
        row = rows_of[stream]
        try:
            sample = samples.y[row], samples.times[row], samples.form
            _append_one(draft, stream, *sample, audience, left[stream])
        except BreaklineError as error:
            refused[row] = error
    return refused


def _append_together(
    draft: Draft, rows_of: Mapping[Stream, int], samples: Samples, audience: Audience
) -> dict[Stream, Exception | None]:
    """Returns the streams whose sample was not taken, with the failure of their monitor if any."""
    # The order in which they lie, in memory and in the database.
    owners = sorted(rows_of, key=attrgetter("id"))
    rows = list(map(rows_of.__getitem__, owners))
    times, y = (
        [samples.times[row] for row in rows],
        np.array([samples.y[row] for row in rows], float),
    )
    monitors: Any = [stream.monitor for stream in owners]
    seconds, pace = np.array(times, float) / 1e6, draft.access.pace
    if samples.form == "count":
        seconds[[not takes_times(monitor, "count") for monitor in monitors]] = np.nan
    pace(fleet.likely_events(monitors, y, seconds) * _SECONDS_AN_EVENT)
    # The journal must show that something has changed, in case pacing ends the task midway.
    draft.journal.rounds.append(Round(owners, [], times, y, y))
    steps = fleet.update_each(monitors, y, seconds, lambda n: pace(n * _SECONDS_AN_EVENT))
    draft.journal.rounds.pop()
    left = dict.fromkeys(steps.left) | steps.failures
    whole = Round(owners, [], times, y, steps.findings)
    _note_round(draft, whole, steps.distances, list(left), samples.form)
    for place in sorted(steps.results, key=rows.__getitem__):
        _note_findings(draft, owners[place], steps.results[place], audience)
        pace(0)
    return {owners[place]: failure for place, failure in left.items()}


def _note_round(draft: Draft, whole: Round, distances: Floats, left: list[int], form: Form) -> None:
    owners, positions, times, y, findings = whole
    if left:
        taken = np.delete(np.arange(len(owners)), left).tolist()
        owners, times = [owners[place] for place in taken], [times[place] for place in taken]
        y, findings, distances = y[taken], findings[taken], distances[taken]
    now = draft.now
    for stream, time, distance in zip(owners, times, distances.tolist(), strict=True):
        stream.count += 1
        stream.received_at, stream.distance = now, distance
        positions.append(stream.count)
        if time is not None:
            stream.last_time, stream.time_form = time, form
    if owners:
        draft.journal.rounds.append(Round(owners, positions, times, y, findings))


def _append_one(
    draft: Draft,
    stream: Stream,
    y: float,
    time: int | None,
    form: Form,
    audience: Audience,
    failure: Exception | None,
) -> None:
    """Without arrays, which would cost a request of one observation more than all else."""
    monitor = stream.sound_monitor()
    seconds = time / 1e6 if time is not None and takes_times(monitor, form) else None
    try:
        if failure:
            raise failure
        result = monitor.update(y, time=seconds)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        result = _start_afresh(draft, stream, error, lambda new: new.update(y, time=seconds))
    stream.count += 1
    stream.received_at = draft.now
    draft.journal.samples.append((stream, stream.count, time, y, result.row))
    if time is not None:
        stream.last_time, stream.time_form = time, form
    if _note_findings(draft, stream, result, audience):
        draft.access.pace(0)


def append_rows(
    draft: Draft, stream: Stream, rows: Rows, received_at: Integers, audience: Audience
) -> None:
    """New observations, in stretches short enough to keep pace and to save a snapshot a slot."""
    monitor, start = stream.sound_monitor(), 0
    while start < len(rows):
        draft.access.pace((len(rows) - start) * seconds_a_row(monitor))
        left_in_slot = snapshots.SLOT_LENGTH - (stream.count + 1) % snapshots.SLOT_LENGTH
        stop = min(len(rows), start + rows_at_once(monitor), start + left_in_slot)
        _append_stretch(draft, stream, rows.part(start, stop), received_at[start:stop], audience)
        if stop - start == left_in_slot:
            save(draft, stream)
        start = stop


def reset(draft: Draft, stream: Stream) -> None:
    """Starts a new regime with the next observation."""
    if stream.monitor is None:
        restart(draft, stream)
        return
    stream.monitor.reset()
    stream.follow_monitor()
    if stream.monitor.status().regime + stream.regimes_before > stream.regime:
        _begin_regime(draft, stream, "reset", stream.count, stream.count + 1)
    save(draft, stream)


def restart(draft: Draft, stream: Stream) -> None:
    """A reset that owes nothing to the old monitor."""
    if stream.count:
        _begin_regime(draft, stream, "restart", stream.count, stream.count + 1)
    stream.attach(new_monitor(stream.settings))
    save(draft, stream)


def save(draft: Draft, stream: Stream) -> None:
    state = stream.sound_monitor().to_bytes()
    row = snapshots.describe(stream.id, stream.count, stream.regime, state)
    draft.journal.snapshots.append(Snapshot(stream, row))
    stream.saved = stream.count


def _append_stretch(
    draft: Draft, stream: Stream, rows: Rows, received_at: Integers, audience: Audience
) -> None:
    monitor = stream.sound_monitor()
    try:
        result = rows.feed(monitor)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        result = _start_afresh(draft, stream, error, rows.feed)
    path = path_columns(result.path)
    path["position"] = np.arange(stream.count + 1, stream.count + 1 + len(rows))
    summaries = spans.summarise(stream.id, path) if len(rows) >= spans.SPAN_LENGTH else []
    draft.journal.stretches.append(Stretch(stream, rows, path, received_at, summaries))
    stream.count += len(rows)
    forms = {rows.times.form if rows.times else None, stream.time_form} - {None}
    if rows.times and (latest := int(rows.times.micros.max())) != NO_TIME:
        stream.last_time = latest
        stream.time_form = common_form([rows.times.form, stream.time_form or rows.times.form])
    _note_findings(draft, stream, result, audience)
    # Counts are now read as instants, so the stored rows would no longer replay to this monitor.
    if len(forms) > 1 and not all(takes_times(monitor, form) for form in forms):
        save(draft, stream)


def _start_afresh(
    draft: Draft,
    stream: Stream,
    error: Exception,
    feed: Callable[["breakline.Monitor"], MonitorResult],
) -> MonitorResult:
    """A monitor that has failed would fail on every later row too, so a new one takes over."""
    logger.error("The monitor of stream %s failed, and starts afresh.", stream.name, exc_info=error)
    restart(draft, stream)
    try:
        return feed(stream.sound_monitor())
    except MemoryError:
        raise
    except Exception:
        stream.attach(new_monitor(stream.settings))
        raise Invalid(
            f"The monitor of stream {stream.name!r} fails on these values ({error!r}). Send "
            "fewer at a time, or rescale them."
        ) from None


def _note_findings(draft: Draft, stream: Stream, result: MonitorResult, audience: Audience) -> bool:
    """Whether there were any."""
    stream.follow_monitor()
    alarms, recoveries, ended_at = result.alarms, result.recoveries, result.ended_at
    if not (alarms or recoveries or ended_at):
        return False
    monitor = stream.sound_monitor()
    if earlier := stream.count - monitor.count:
        alarms = tuple(
            replace(
                alarm,
                index=alarm.index + earlier,
                break_index=alarm.break_index + earlier,
                regime=alarm.regime + stream.regimes_before,
            )
            for alarm in alarms
        )
        recoveries = tuple(
            replace(each, index=each.index + earlier, alarm_index=each.alarm_index + earlier)
            for each in recoveries
        )
        ended_at = ended_at and ended_at + earlier
    draft.journal.findings.append(Findings(stream, audience, alarms, recoveries, ended_at))
    regime = monitor.status().regime + stream.regimes_before
    for alarm in alarms:
        if alarm.regime == stream.regime < regime:
            _begin_regime(draft, stream, "alarm", alarm.index, alarm.break_index)
    return True


def _begin_regime(draft: Draft, stream: Stream, cause: str, declared_at: int, start: int) -> None:
    stream.regime += 1
    draft.journal.regimes.append(Regime(stream, stream.regime, cause, declared_at, start))
