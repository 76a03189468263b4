"""Times as microseconds since 1970 (UTC), with the form in which they are shown again."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import numpy as np

from app.tables.zones import DAY, EPOCH, MICROSECOND, SECOND, to_utc
from breakline.arrays import Integers
from breakline.errors import InputError
from breakline.monitoring.clock import zone_rules

#: "count" is a small number such as 1, 2, 3: Unix seconds that are shown as the number.
Form = Literal["year", "quarter", "month", "date", "count", "instant"]
#: Names the row at a 0-based position, as the start of a message: "Row 7" or "Line 12".
Where = Callable[[int], str]

EARLIEST = (datetime(1, 1, 1) - EPOCH) // MICROSECOND
LATEST = (datetime.max - EPOCH) // MICROSECOND

_UTC_EPOCH = EPOCH.replace(tzinfo=UTC)
_PERIODS: tuple[Form, ...] = ("year", "quarter", "month", "date")
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
_LARGEST_COUNT = 1e8
# NumPy takes 180 bytes for each label while it formats them.
_LABELS_AT_ONCE = 50_000
# Unix seconds reach 1e11 in the year 5138, so larger numbers are in a finer unit.
_MICROSECONDS_PER_UNIT = ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0), (np.inf, 1e-3))
_NUMBER = re.compile(r"[+-]?\d{1,20}(\.\d*)?([eE][+-]?\d{1,2})?", re.ASCII)
_PERIOD = re.compile(r"(\d{4})(?:-(\d\d)|[- ]?Q([1-4]))", re.ASCII)
_BASIC_DATE = re.compile(r"[12]\d{3}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)


@dataclass(frozen=True, slots=True)
class Times:
    """A column of times. Periods stand at their first instant."""

    micros: Integers
    form: Form

    def __len__(self) -> int:
        return len(self.micros)

    def take(self, rows: Any) -> "Times":
        """The times at a slice, a mask or an array of positions."""
        return Times(self.micros[rows], self.form)

    def label(self, position: int) -> str:
        """The time at a 0-based position, as text."""
        return format_time(int(self.micros[position]), self.form)

    def labels(self) -> list[str]:
        """Every time as text."""
        return format_times(self.micros, self.form)


def row_number(position: int) -> str:
    """The default `Where`."""
    return f"Row {position + 1}"


def parse_time(
    value: object, *, timezone: str | None = None, like: Form | None = None
) -> tuple[int, Form]:
    """One time: ISO 8601, Unix seconds or a period.

    `like` is the form of the earlier times of the same series. It settles whether 1871 is a year.
    """
    micros, form, is_local = _parse(value, like)
    if is_local and timezone:
        micros = int(to_utc(np.array([micros]), zone_rules(timezone), lambda _: "time")[0])
    return micros, form


def parse_times(
    values: Sequence[object],
    *,
    timezone: str | None = None,
    like: Form | None = None,
    where: Where = row_number,
) -> Times:
    """A column of times, in the order given. With `timezone`, order unfolds a repeated hour."""
    if len(values) > 1 and set(map(type, values)) <= {int, float}:
        try:
            return from_numbers(np.array(values, dtype=np.float64), like=like, where=where)
        except OverflowError:
            pass
    parsed = []
    for position, value in enumerate(values):
        try:
            parsed.append(_parse(value, like))
        except InputError as error:
            raise InputError(f"{where(position)}: {error}") from None
    forms = {form for _, form, _ in parsed}
    if like is None and {"year", "count"} <= forms:
        return parse_times(values, timezone=timezone, like="count", where=where)
    micros = np.array([row[0] for row in parsed], dtype=np.int64)
    if timezone:
        local = np.flatnonzero([row[2] for row in parsed])
        micros[local] = to_utc(micros[local], zone_rules(timezone), lambda i: where(int(local[i])))
    return Times(micros, common_form(forms) if forms else like or "instant")


def from_numbers(numbers: Any, *, like: Form | None = None, where: Where = row_number) -> Times:
    """An array of years, counts or Unix times in seconds, milliseconds or finer."""
    whole = np.floor(numbers)
    first, last = (1, 9999) if like == "year" else (_FIRST_YEAR, _LAST_YEAR)
    if like in (None, *_PERIODS) and np.all(
        (numbers == whole) & (whole >= first) & (whole <= last)
    ):
        years = (whole.astype(np.int64) - 1970).astype("M8[Y]")
        return Times(years.astype("M8[us]").astype(np.int64), "year")
    size = np.abs(numbers)
    scale = np.select(
        [size < limit for limit, _ in _MICROSECONDS_PER_UNIT],
        [unit for _, unit in _MICROSECONDS_PER_UNIT],
        np.nan,
    )
    with np.errstate(invalid="ignore", over="ignore"):
        micros = np.rint(numbers * scale)
    outside = ~((micros >= EARLIEST) & (micros < LATEST))
    if outside.any():
        position = int(outside.argmax())
        raise InputError(f"{where(position)}: {_not_a_time(float(numbers[position]))}")
    is_count = like != "instant" and np.all(size < _LARGEST_COUNT)
    return Times(micros.astype(np.int64), "count" if is_count else "instant")


def common_form(forms: Iterable[Form]) -> Form:
    """The coarsest form that can show times of all these forms."""
    distinct = set(forms)
    if len(distinct) == 1:
        return distinct.pop()
    return max(distinct, key=_PERIODS.index) if distinct <= set(_PERIODS) else "instant"


def format_time(micros: int, form: Form = "instant") -> str:
    """A time as text. One that does not fit the form is shown in full, so nothing is lost."""
    if form == "count":
        whole, part = divmod(abs(micros), SECOND)
        return f"{'-' * (micros < 0)}{whole}.{part:06d}".rstrip("0").rstrip(".")
    moment = EPOCH + timedelta(microseconds=micros)
    text = moment.isoformat()
    if form == "instant" or micros % DAY:
        return text + "Z"
    if moment.day == 1:
        if form == "year" and moment.month == 1:
            return text[:4]
        if form == "quarter" and moment.month % 3 == 1:
            return f"{text[:4]}Q{moment.month // 3 + 1}"
        if form != "date":
            return text[:7]
    return text[:10]


def format_times(micros: Any, form: Form = "instant") -> list[str]:
    """`format_time` for an array."""
    micros = np.asarray(micros, dtype=np.int64)
    if len(micros) > _LABELS_AT_ONCE:
        pieces = np.array_split(micros, len(micros) // _LABELS_AT_ONCE + 1)
        return [label for piece in pieces for label in format_times(piece, form)]
    if form == "instant" and not (micros % SECOND).any():
        return np.datetime_as_string(micros.astype("M8[us]"), unit="s", timezone="UTC").tolist()
    if form == "date" and not (micros % DAY).any():
        return np.datetime_as_string(micros.astype("M8[us]"), unit="D").tolist()
    return [format_time(value, form) for value in micros.tolist()]


def repeated_times_message(repeated: Integers, form: Form) -> str:
    """What to say when these times occur twice with different values."""
    distinct = np.unique(repeated)
    shown = ", ".join(format_times(distinct[:3], form))
    more = f" and {len(distinct) - 3:,} more" if len(distinct) > 3 else ""
    clocks = (
        "If they are local times and the clocks went back, give `timezone` (such as "
        "Europe/Berlin). Otherwise set"
        if form == "instant"
        else "Set"
    )
    return (
        f"These times occur more than once with different values: {shown}{more}. {clocks} "
        "`on_late` to skip (keep the first value) or revise (keep the last)."
    )


def _parse(value: object, like: Form | None) -> tuple[int, Form, bool]:
    """Microseconds, the form, and whether it is a clock time without a zone."""
    try:
        if isinstance(value, str):
            return _parse_text(value.strip().upper(), like)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return *_parse_number(value, like), False
    except (ValueError, OverflowError, StopIteration):
        pass
    raise InputError(_not_a_time(value))


def _parse_text(text: str, like: Form | None) -> tuple[int, Form, bool]:
    if text[4:5] != "-" or len(text) < 10:
        if period := _PERIOD.fullmatch(text):
            year, month, quarter = period.groups()
            start = datetime(int(year), int(month or 3 * int(quarter) - 2), 1)
            return (start - EPOCH) // MICROSECOND, "month" if month else "quarter", False
        if _NUMBER.fullmatch(text) and (like == "count" or not _BASIC_DATE.fullmatch(text)):
            is_padded_year = len(text) == 4 and text[0] == "0" and text.isdigit()
            return *_parse_number(float(text), "year" if is_padded_year else like), False
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is not None:
        return _checked((moment - _UTC_EPOCH) // MICROSECOND), "instant", False
    has_clock = len(text) > 10
    return (moment - EPOCH) // MICROSECOND, "instant" if has_clock else "date", has_clock


def _parse_number(number: float, like: Form | None) -> tuple[int, Form]:
    first, last = (1, 9999) if like == "year" else (_FIRST_YEAR, _LAST_YEAR)
    if first <= number <= last and number == int(number) and like in (None, *_PERIODS):
        return (datetime(int(number), 1, 1) - EPOCH) // MICROSECOND, "year"
    size = abs(number)
    unit = next(unit for limit, unit in _MICROSECONDS_PER_UNIT if size < limit)
    is_count = like != "instant" and size < _LARGEST_COUNT
    return _checked(round(number * unit)), "count" if is_count else "instant"


def _checked(micros: int) -> int:
    if not EARLIEST <= micros <= LATEST:
        raise OverflowError
    return micros


def _not_a_time(value: object) -> str:
    return (
        f"time is {str(value)[:40]!r}, which is not a time. Use ISO 8601 (2020-03-31T09:30:00Z), "
        "Unix seconds or a period (1871, 2020-03, 2020Q1)."
    )
