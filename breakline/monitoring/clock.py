"""Observations' times as Unix seconds, and the zone whose clock the rhythms follow.

A time without a zone is UTC, whatever the monitor's `timezone`.
"""

import math
import re
import struct
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from breakline.arrays import Floats
from breakline.errors import InputError

DAY = 86_400
_EPOCH, _UTC_EPOCH = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_NUMPY_EPOCH, _NUMPY_SECOND = np.datetime64(0, "us"), np.timedelta64(1_000_000, "us")
_INT64, _NOT_A_TIME = struct.Struct("q"), -(2**63)
# The microseconds in one tick, as a fraction. A list, since hashing a dtype is slow.
_TICKS = [
    (np.dtype(f"datetime64[{unit}]"), *fraction)
    for unit, fraction in {"us": (1, 1), "ns": (1, 1000), "s": (10**6, 1), "ms": (1000, 1)}.items()
]
# A year, a month, or nothing. NumPy would also take "now", and any other number for a year.
_PERIOD = re.compile(r"(\d{4}(-\d\d)?|NaT)?", re.ASCII)
#: The years 1 to 9999.
EARLIEST, LATEST = -62_135_596_800.0, 253_402_300_799.0
# Clocks change on the quarter hour.
_QUARTER = 900


class Zone:
    """An IANA time zone."""

    def __init__(self, name: str) -> None:
        self.is_utc = name == "UTC"
        self._rules = UTC if self.is_utc else zone_rules(name)
        self._offset_in = lru_cache(maxsize=256)(self._look_up)

    def offset(self, seconds: float) -> float:
        """The seconds that the zone's clock is ahead of UTC at a known time."""
        return self._offset_in(seconds // _QUARTER)

    def offsets(self, seconds: Floats) -> Floats:
        """`offset` of each time (n,); 0 where it is NaN."""
        offsets = np.zeros(len(seconds))
        if self.is_utc:
            return offsets
        known = np.flatnonzero(~np.isnan(seconds))
        days, day_of = np.unique(seconds[known] // DAY * DAY, return_inverse=True)
        first, last = (np.array([self.offset(t) for t in (days + at).tolist()]) for at in (0, DAY))
        offsets[known] = first[day_of]
        changing = known[(first != last)[day_of]]
        offsets[changing] = [self.offset(time) for time in seconds[changing].tolist()]
        return offsets

    def text(self, seconds: float) -> str | None:
        """ISO 8601 on the zone's clock, with its offset; None for NaN."""
        if math.isnan(seconds):
            return None
        moment = _UTC_EPOCH + timedelta(seconds=float(seconds))
        if EARLIEST + DAY < seconds < LATEST - DAY:
            moment = moment.astimezone(self._rules)
        return moment.isoformat().replace("+00:00", "Z")

    def _look_up(self, quarter: float) -> float:
        seconds = min(max(quarter * _QUARTER, EARLIEST + DAY), LATEST - DAY)
        offset = (_UTC_EPOCH + timedelta(seconds=seconds)).astimezone(self._rules).utcoffset()
        return offset.total_seconds() if offset else 0.0


@lru_cache(maxsize=1024)
def find_zone(name: str) -> Zone:
    return Zone(name)


def zone_rules(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"`timezone` is {name[:60]!r}, which is not a known zone. Use an IANA name such as "
            "Europe/Berlin or America/New_York."
        ) from None


def to_seconds(time: Any) -> float:
    """One time; NaN if it is missing. Raises ValueError or TypeError if it is no time."""
    return reader_of(type(time))(time)


def _from_text(text: str) -> float:
    try:
        return _from_datetime(datetime.fromisoformat(text))
    except ValueError:
        if not _PERIOD.fullmatch(text := text.strip()):
            return _from_datetime(datetime.fromisoformat(text))
        return _from_numpy(np.datetime64(text))


def _from_datetime(time: datetime) -> float:
    return (time - (_UTC_EPOCH if time.tzinfo else _EPOCH)).total_seconds()


def _from_numpy(time: Any) -> float:
    # NumPy's own arithmetic on one value takes longer than an update.
    (ticks,), dtype = _INT64.unpack(time), time.dtype
    for known, numerator, denominator in _TICKS:
        if dtype == known and ticks != _NOT_A_TIME:
            return ticks * numerator // denominator / 1_000_000
    return float(_from_datetime64(time))


def _from_pandas(time: Any) -> float:
    try:
        return time.value // 1000 / 1_000_000
    except OverflowError:
        return time.timestamp()


def _from_date(day: date) -> float:
    return (day - _EPOCH.date()).total_seconds()


def _find_reader(kind: type) -> Callable[[Any], float]:
    """`to_seconds` for one type of time."""
    if kind.__name__ in ("NoneType", "NaTType", "NAType"):
        return lambda _: math.nan
    if issubclass(kind, str):
        return _from_text
    if issubclass(kind, np.datetime64):
        return _from_numpy
    if issubclass(kind, datetime):
        return _from_pandas if hasattr(kind, "to_datetime64") else _from_datetime
    if issubclass(kind, date):
        return _from_date
    if hasattr(kind, "start_time"):
        return lambda period: _from_pandas(period.start_time)
    if issubclass(kind, Real) and not issubclass(kind, bool | np.timedelta64):
        return float
    raise TypeError(kind)


reader_of: Callable[[type], Callable[[Any], float]] = lru_cache(maxsize=64)(_find_reader)


def as_seconds(times: Any, rows: int) -> Floats:
    """A column of times as (rows,) Unix seconds, NaN where one is missing."""
    if isinstance(times, str | bytes) or not hasattr(times, "__len__"):
        raise InputError("time must be a list with one entry for each value of y.")
    if len(times) != rows:
        raise InputError(f"time has {len(times)} values but y has {rows}; they must match.")
    seconds = _convert(times)
    if (wrong := (seconds < EARLIEST) | (seconds > LATEST)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"Row {row + 1}: time is {seconds[row]:g} Unix seconds, outside the years 1 to 9999. "
            "If it counts milliseconds, divide it by 1000."
        )
    return seconds


def index_seconds(y: Any) -> Floats | None:
    """The times of a pandas object's date index; None if it has no such index."""
    index = getattr(y, "index", None)
    if index is None or not (hasattr(index, "tz") or hasattr(index, "start_time")):
        return None
    try:
        return as_seconds(index, len(index))
    except (ValueError, OverflowError):  # Nobody asked for these times, so they must not refuse y.
        return None


def to_datetime64(seconds: Floats) -> NDArray[np.datetime64]:
    """In UTC, to the microsecond; NaT for NaN."""
    known = np.nan_to_num(seconds)
    whole = np.floor(known)
    micros = whole.astype(np.int64) * 1_000_000 + np.rint((known - whole) * 1e6).astype(np.int64)
    return np.where(np.isnan(seconds), np.datetime64("NaT", "us"), micros.view("datetime64[us]"))


def _from_datetime64(times: Any) -> Any:
    return (times.astype("datetime64[us]") - _NUMPY_EPOCH) / _NUMPY_SECOND


def _convert(times: Any) -> Floats:
    times = getattr(times, "start_time", times)
    if getattr(getattr(times, "dtype", None), "tz", None):
        times = times.to_numpy("datetime64[us]")
    if hasattr(times, "dtype") or isinstance(times, range):
        array = np.asarray(times)
        if array.ndim == 1 and array.dtype.kind == "M":
            return _from_datetime64(array)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            return array.astype(np.float64)
    seconds = np.empty(len(times))
    for row, time in enumerate(times):
        try:
            seconds[row] = to_seconds(time)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"Row {row + 1}: time is {str(time)[:40]!r}. Give a datetime, ISO 8601 text such "
                "as 2026-01-31T14:05:00Z, or Unix seconds as a number."
            ) from None
    return seconds
