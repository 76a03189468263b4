"""Puts past samples into a stream, which may have later ones already."""

from collections.abc import Mapping

import numpy as np

from app.streams import by_time, store
from app.streams.ingest.draft import Draft
from app.streams.ingest.submission import take_in
from app.streams.rows import Rows
from app.streams.stream import Stream
from app.tables.times import Times
from breakline.arrays import Integers
from breakline.monitoring.clock import EARLIEST
from breakline.monitoring.inputs import make_table


def fill(draft: Draft, name: str, samples: Mapping[int, float], gap: int) -> None:
    """Stores the samples, by time, that are `gap` away from all others. Nobody is notified."""
    stream = draft.stream(name)
    times = np.array(sorted(samples), np.int64)
    is_past = stream.last_time is not None and times[0] < stream.last_time + gap
    if is_past:
        times = times[_are_vacant(draft, stream, times, gap)]
    if not (kept := thinned(times.tolist(), gap)):
        return
    y = np.array([samples[time] for time in kept])
    rows = Rows(y, {}, Times(np.array(kept, np.int64), "instant"))
    # A value that the monitor refuses must be found while nothing has been changed.
    make_table(stream.sound_monitor().settings, y, None, rows.micros() / 1e6, EARLIEST)
    take_in(draft, {name: rows}, "revise", notify=False)


def thinned(times: list[int], gap: int) -> list[int]:
    kept = times[:1]
    for time in times:
        if time >= kept[-1] + gap:
            kept.append(time)
    return kept


def _are_vacant(draft: Draft, stream: Stream, times: Integers, gap: int) -> np.ndarray:
    with draft.access.read() as connection:
        around = by_time.during(connection, stream.id, int(times[0]) - gap, int(times[-1]) + gap)
        held = store.read(connection, around, ["time"])["time"]
        first = store.between(stream.id, stream.first_index, stream.first_index)
        oldest = store.read(connection, first, ["time"])["time"]
    stored = np.array(held, np.int64)
    vacant = np.searchsorted(stored, times - gap, "right") == np.searchsorted(stored, times + gap)
    # What retention has deleted does not come back.
    return vacant & (times > (oldest[0] or 0)) if stream.first_index > 1 else vacant
