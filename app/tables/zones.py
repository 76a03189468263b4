"""Local clock times to UTC, through the hours that are repeated or skipped when clocks change."""

from collections.abc import Callable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from breakline.arrays import Integers
from breakline.errors import InputError

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
DAY = 86_400 * SECOND

_FIRST = (datetime(1, 1, 3) - EPOCH) // MICROSECOND
_LAST = (datetime(9999, 12, 29) - EPOCH) // MICROSECOND


def to_utc(clock: Integers, zone: ZoneInfo, where: Callable[[int], str]) -> Integers:
    """Clock readings, oldest or newest first, as UTC.

    A repeated hour is taken as its first pass until the readings step back.
    """
    outside = (clock < _FIRST) | (clock > _LAST)
    if outside.any():
        raise InputError(f"{where(int(outside.argmax()))}: the time is too extreme for a zone.")
    days, day_of = np.unique(clock // DAY, return_inverse=True)
    at_start = np.array([_offset(zone, day * DAY, 0) for day in days.tolist()], dtype=np.int64)
    at_end = np.array([_offset(zone, (day + 1) * DAY, 1) for day in days.tolist()], dtype=np.int64)
    utc = clock - at_start[day_of]
    near_change = np.flatnonzero((at_start != at_end)[day_of]).tolist()
    steps = np.diff(clock)
    if (steps < 0).sum() > (steps > 0).sum():
        near_change.reverse()
    previous, second_pass = None, False
    for position in near_change:
        reading = int(clock[position])
        first, second = _offset(zone, reading, 0), _offset(zone, reading, 1)
        if first < second:
            raise InputError(
                f"{where(position)}: {EPOCH + reading * MICROSECOND} never happened in {zone.key}, "
                "because the clocks went forward. Check `timezone`."
            )
        if first > second:
            same_change = previous is not None and abs(reading - previous) < DAY
            second_pass = same_change and (second_pass or reading <= (previous or 0))
            previous = reading
        utc[position] = reading - (second if second_pass else first)
    return utc


def _offset(zone: ZoneInfo, reading: int, fold: int) -> int:
    offset = zone.utcoffset((EPOCH + reading * MICROSECOND).replace(fold=fold))
    return (offset or timedelta()) // MICROSECOND
