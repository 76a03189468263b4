"""Decides what to do with each row of a request, before any stream is changed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from app.errors import Conflict
from app.streams import by_time
from app.streams.definitions import check_feeder
from app.streams.ingest.draft import Draft
from app.streams.late import Values, all_fresh, sort_out
from app.streams.rows import Rows, Samples
from app.streams.stream import Stream
from app.streams.time_forms import NO_TIME, remedy_for_latest
from app.tables.model import OnLate
from app.tables.times import Times

#: "drop" is "skip" without the reading that tells a duplicate from a late row.
LateRule = OnLate | Literal["drop"]

# More samples than this for one stream are quicker as a batch.
_FEW_SAMPLES = 16


@dataclass(slots=True)
class Checked:
    stream: Stream
    #: The rows to store, of which the first `revised` correct history.
    rows: Rows
    incomplete: int
    revised: int = 0
    duplicates: int = 0
    late: int = 0


def check_rows(
    draft: Draft, name: str, given: Rows, on_late: LateRule, fed_by: str | None
) -> Checked:
    stream = draft.stream(name)
    check_feeder(stream, fed_by)
    regressors, form = stream.sound_monitor().settings.regressors, stream.declared_form
    rows = given.fitted_to(regressors, form or stream.time_form, form is not None).complete()
    checked = Checked(stream, rows, len(given) - len(rows))
    if rows.times is None or all_fresh(rows.times, stream.last_time):
        return checked
    if not (timed := rows.times.micros != NO_TIME).all():
        if all_fresh(Times(rows.times.micros[timed], rows.times.form), stream.last_time):
            return checked
        raise Conflict(
            "The file has rows without a time, so it can only be appended, but not all of its "
            "times are after the stream's latest. Post it to a new stream."
        )

    def stored(times: list[int]) -> Mapping[int, Values]:
        if on_late == "drop":
            return {}
        draft.access.pace(len(times) * 1e-5)
        with draft.access.read() as connection:
            return by_time.values_at(connection, stream.id, times)

    remedy = ""
    if stream.last_time is not None and stream.time_form:
        remedy = remedy_for_latest(name, stream.last_time, stream.time_form)
    rule = "skip" if on_late == "drop" else on_late
    order = sort_out(rows.times, rows.table(), stream.last_time, stored, rule, rows.where, remedy)
    checked.rows = rows.take(order.corrections + order.fresh)
    checked.revised = len(order.corrections)
    checked.duplicates, checked.late = order.duplicates, order.late
    return checked


@dataclass(slots=True)
class SortedSamples:
    #: Samples that can simply be appended, as 0-based rows: each stream's first, its second, …
    rounds: list[dict[Stream, int]]
    #: The samples of any stream that has one which needs `check_rows`.
    batches: dict[str, Rows]
    incomplete: int
    late: int


def sort_samples(
    draft: Draft, samples: Samples, on_late: LateRule, fed_by: str | None
) -> SortedSamples:
    """One pass, without a statement or an array for any stream whose samples are plain."""
    streams, form = draft.streams, samples.form
    odd = set(draft.busy)
    first: dict[Stream, int] = {}
    later: dict[Stream, list[int]] = {}
    incomplete, late = set(), set()
    latest: dict[Stream, int] = {}
    for row, (name, y, time, gap) in enumerate(samples):
        stream = streams.get(name)
        if (
            stream is None
            or stream.monitor is None
            or stream.fed_by != fed_by
            or stream.settings["regressors"]
            or (time is not None and (stream.declared_form or stream.time_form or form) != form)
        ):
            odd.add(name)
        elif y != y:
            incomplete.add(row)
        elif (
            time is None
            or (last := latest.get(stream, stream.last_time)) is None
            or time - last >= gap
        ):
            if first.setdefault(stream, row) != row:
                later.setdefault(stream, []).append(row)
            if time is not None:
                latest[stream] = time
        elif on_late == "drop":
            late.add(row)
        else:
            odd.add(name)
    odd.update(stream.name for stream, rows in later.items() if len(rows) >= _FEW_SAMPLES)
    members: defaultdict[str, list[int]] = defaultdict(list)
    if odd:
        first = {stream: row for stream, row in first.items() if stream.name not in odd}
        for row, name in enumerate(samples.names):
            if name in odd and row not in incomplete and row not in late:
                members[name].append(row)
    rounds = [first]
    while later := {stream: rows for stream, rows in later.items() if rows and stream in first}:
        rounds.append({stream: rows.pop(0) for stream, rows in later.items()})
    batches = {name: samples.as_rows(rows) for name, rows in members.items()}
    return SortedSamples(rounds, batches, len(incomplete), len(late))
