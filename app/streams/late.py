"""The rules for duplicates and late rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.errors import Conflict
from app.tables.model import OnLate
from app.tables.times import Times, Where, format_time, repeated_times_message, row_number
from breakline.arrays import Floats

Values = tuple[float, ...]
#: The stored values at those of these times that have any.
Lookup = Callable[[list[int]], Mapping[int, Values]]


@dataclass(slots=True)
class Sorted:
    """What to do with a batch. Rows are 0-based positions in it, in order of time."""

    #: Rows to append.
    fresh: list[int] = field(default_factory=list)
    #: Rows that replace a stored row or go in between two.
    corrections: list[int] = field(default_factory=list)
    duplicates: int = 0
    #: Rows left out under `on_late`.
    late: int = 0


def all_fresh(times: Times, last_time: int | None) -> bool:
    """Whether every time is later than the one before it."""
    micros = times.micros
    if last_time is not None and len(micros) and micros.item(0) <= last_time:
        return False
    return len(micros) < 2 or bool((micros[1:] > micros[:-1]).all())


def sort_out(
    times: Times,
    values: Floats,
    last_time: int | None,
    stored: Lookup,
    on_late: OnLate,
    where: Where = row_number,
    if_mistyped: str = "",
) -> Sorted:
    """Classifies rows `values` (n, m) as if they had been sent one at a time.

    `if_mistyped` says what to do if it is `last_time` that is wrong.
    """
    if all_fresh(times, last_time):
        return Sorted(fresh=list(range(len(times))))
    micros, rows = times.micros.tolist(), list(map(tuple, values.tolist()))
    end = min(micros) - 1 if last_time is None else last_time
    past = sorted({time for time in micros if time <= end})
    known = stored(past) if past else {}
    if on_late == "revise":
        return _revised(micros, rows, known, end)
    outcome, latest, seen = Sorted(), end, dict(known)
    for row, time in enumerate(micros):
        if time > latest:
            outcome.fresh.append(row)
            latest, seen[time] = time, rows[row]
        elif _same(seen.get(time), rows[row]):
            outcome.duplicates += 1
        elif on_late == "skip":
            outcome.late += 1
        else:
            advice = if_mistyped if latest == last_time and time not in seen else ""
            objection = _objection(times, rows, row, known, latest)
            raise Conflict(f"{where(row)}: {objection} {advice}".rstrip())
    return outcome


def _revised(
    micros: list[int], rows: Sequence[Values], known: Mapping[int, Values], end: int
) -> Sorted:
    outcome = Sorted()
    final: dict[int, int] = {}
    for row, time in enumerate(micros):
        if time in final:
            if _same(rows[final[time]], rows[row]):
                outcome.duplicates += 1
            else:
                outcome.late += 1
        final[time] = row
    for time, row in sorted(final.items()):
        if time > end:
            outcome.fresh.append(row)
        elif _same(known.get(time), rows[row]):
            outcome.duplicates += 1
        else:
            outcome.corrections.append(row)
    return outcome


def _same(old: Values | None, new: Values) -> bool:
    return old is not None and (old == new or np.array_equal(old, new, equal_nan=True))


def _objection(
    times: Times, rows: Sequence[Values], row: int, known: Mapping[int, Values], latest: int
) -> str:
    first: dict[int, Values] = {}
    pairs = zip(times.micros.tolist(), rows, strict=True)
    repeated = [time for time, values in pairs if not _same(first.setdefault(time, values), values)]
    if repeated:
        return repeated_times_message(np.array(repeated), times.form)
    remedy = "Set `on_late` to skip (leave such rows out) or revise (correct history)."
    if times.micros[row] in known:
        if times.form == "instant":
            remedy += " If these are local times and the clocks went back, give `timezone`."
        return f"time {times.label(row)} is already stored with other values. {remedy}"
    return (
        f"time {times.label(row)} is earlier than the latest, {format_time(latest, times.form)}, "
        f"and is not stored. {remedy}"
    )
