"""A column of spelled dates as microseconds, computed for all the cells of a shape at once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.tables.model import ChoiceError
from app.tables.table import Column, Mask, Table
from app.tables.values.date_spellings import DateSpelling
from app.tables.zones import DAY, SECOND
from breakline.arrays import Integers
from breakline.errors import InputError

Order = Literal["day-first", "month-first", "year-first"]
Fields = dict[str, NDArray[np.int32]]

_ORDERS: tuple[Order, ...] = ("day-first", "month-first", "year-first")
# A two-digit year is taken to lie in the hundred years that end this far from now.
_YEARS_AHEAD = 10
# Few enough for their characters to stay in the processor's cache.
_CHUNKS_AT_ONCE = 8


@dataclass(frozen=True)
class _Reading:
    """The column's days since 1970 under one order of day, month and year."""

    order: Order
    days: Integers
    is_valid: Mask


def read_dates(
    table: Table, column: Column, spellings: Mapping[int, DateSpelling], order: Order | None
) -> Integers:
    """Each cell's microseconds, by the spelling of its shape; arbitrary for other shapes.

    A time with a zone is in UTC; one without is left as the clock shows it.
    """
    present = column.has_shape(spellings)
    fields = _fields(column, spellings)
    orders = _ORDERS[:1]
    if "first" in fields:
        orders = (order,) if order else _ORDERS[: 3 if "short_year" in fields else 2]
    readings = [_reading(fields, each, present) for each in orders]
    reading = _choose(table, column, readings, present)
    if "short_year" in fields:
        _check_century(table, column, reading.days, present)
    clock, is_valid = _clock(fields)
    _insist(table, column, is_valid | ~present)
    return reading.days * DAY + clock


def _fields(column: Column, spellings: Mapping[int, DateSpelling]) -> Fields:
    count = len(column.shapes[1])
    fields: Fields = defaultdict(lambda: np.zeros(count, np.int32))
    for number, rows, characters in _by_shape(column):
        if spelling := spellings.get(number):
            found = {name: _whole(characters, *span) for name, span in spelling.spans.items()}
            for name, values in _normalized(found, spelling).items():
                fields[name][rows] = values
    return dict(fields)


def _by_shape(column: Column) -> Iterator[tuple[int, Any, NDArray[np.uint8]]]:
    """A shape's number, rows that have it, and their characters (rows, width), a byte each."""
    shapes, shape_numbers = column.shapes
    widths = np.array([len(shape) + 1 for shape in shapes])
    first = 0
    for start in range(0, len(column.chunks), _CHUNKS_AT_ONCE):
        text = "\n".join([*column.chunks[start : start + _CHUNKS_AT_ONCE], ""])
        characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
        numbers = shape_numbers[first : first + text.count("\n")]
        if numbers.min() == numbers.max():
            rows = slice(first, first + len(numbers))
            yield int(numbers[0]), rows, characters.reshape(len(numbers), -1)
        else:
            starts = np.cumsum(widths[numbers]) - widths[numbers]
            order = np.argsort(numbers, kind="stable")
            for alike in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                number = int(numbers[alike[0]])
                cells = sliding_window_view(characters, widths[number])[starts[alike]]
                yield number, first + alike, cells
        first += len(numbers)


def _whole(characters: NDArray[np.uint8], start: int, end: int) -> NDArray[np.int32]:
    number = np.zeros(len(characters), np.int32)
    for place in range(start, end):
        number = 10 * number + (characters[:, place] - ord("0"))
    return number


def _normalized(found: dict[str, Any], spelling: DateSpelling) -> dict[str, Any]:
    """One shape's digits as calendar fields; an impossible one stays out of range."""
    widths = {name: end - start for name, (start, end) in spelling.spans.items()}
    found = {"month": spelling.named_month or 1, "day": 1, **found}
    if "quarter" in found:
        found["month"] = 3 * found.pop("quarter") - 2
    if "fraction" in found:
        found["fraction"] *= 10 ** (6 - widths["fraction"])
    if spelling.half:
        hour = found["hour"]
        found["hour"] = np.where(hour > 12, 99, hour % 12 + 12 * (spelling.half == "p"))
    if "zone_hour" in found:
        minutes = 60 * found.pop("zone_hour") + found.pop("zone_minute", 0)
        found["zone"] = minutes * spelling.zone_sign
    flags = {"short_year": widths["year"] == 2, "unordered": "first" in found}
    flags["weekly"] = "week" in found
    return found | {name: 1 for name, is_set in flags.items() if is_set}


def _reading(fields: Fields, order: Order, present: Mask) -> _Reading:
    year, month, day = fields["year"], fields["month"], fields["day"]
    if "first" in fields:
        first, middle = fields["first"], fields["middle"]
        ordered = {
            "day-first": (year, middle, first),
            "month-first": (year, first, middle),
            "year-first": (first, middle, year),
        }[order]
        year, month, day = np.where(fields["unordered"], ordered, (year, month, day))
    if "short_year" in fields:
        last = date.today().year + _YEARS_AHEAD
        year = np.where(fields["short_year"], last - (last - year) % 100, year)
    months = (year - 1970) * 12 + month - 1
    lowest = int(months.min())
    month_starts = np.arange(lowest, months.max() + 2).astype("M8[M]").astype("M8[D]").view("i8")
    days = month_starts[months - lowest] + day - 1
    is_valid = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1)
    is_valid &= days < month_starts[months - lowest + 1]
    if "week" in fields:
        # ISO weeks: the first holds 4 January, and each belongs to the year of its Thursday.
        mondays = days + 3 - (days + 6) % 7 + 7 * (fields["week"] - 1)
        thursday_years = (mondays + 3).astype("M8[D]").astype("M8[Y]").view("i8") + 1970
        is_valid &= (thursday_years == year) | (fields["weekly"] == 0)
        days = np.where(fields["weekly"], mondays, days)
    return _Reading(order, days, is_valid | ~present)


def _choose(table: Table, column: Column, readings: list[_Reading], present: Mask) -> _Reading:
    """The one reading under which every cell is a date."""
    possible = [reading for reading in readings if reading.is_valid.all()]
    if not possible:
        best = max(readings, key=lambda reading: reading.is_valid.sum())
        _insist(table, column, best.is_valid, f" when read {best.order}" * (len(readings) > 1))
    if len(readings) == len(_ORDERS):
        # 28/01/24 is also 24 January 2028, but a wrong year scatters the rows.
        possible = [each for each in possible if _is_monotonic(each.days[present])] or possible
    chosen = possible[0]
    for other in possible[1:]:
        differs = (other.days != chosen.days) & present
        if differs.any():
            position = int(differs.argmax())
            options = " or ".join(
                f"{each.order} ({np.datetime64(int(each.days[position]), 'D')})"
                for each in possible
            )
            raise ChoiceError(
                f"{table.about(column, position)}, and no date "
                f"in the column shows the order of day and month. Set `date_format` to {options}.",
                "date_format",
                [each.order for each in possible],
            )
    if len(readings) > 1 and len(possible) == 1:
        table.report.note(f"Read the dates {chosen.order}.")
    return chosen


def _is_monotonic(values: Integers) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _check_century(table: Table, column: Column, days: Integers, present: Mask) -> None:
    jumps = np.abs(np.diff(days[present])) > 80 * 365
    if jumps.any():
        position = int(np.flatnonzero(present)[jumps.argmax() + 1])
        raise InputError(
            f"{table.where(position)}: the century of {column.quote(position)} is unclear. "
            "Save the file with four-digit years."
        )
    first, last = (np.datetime64(int(pick(days[present])), "D") for pick in (np.min, np.max))
    table.report.note(f"Read the two-digit years as {str(first)[:4]} to {str(last)[:4]}.")


def _clock(fields: Fields) -> tuple[Any, Any]:
    """Microseconds after midnight, less the zone's offset, and where that is a time of day."""
    hour, minute, second, fraction, zone = (
        fields.get(name, np.int32(0)) for name in ("hour", "minute", "second", "fraction", "zone")
    )
    seconds = (hour * 60 + minute) * 60 + second
    is_valid = (seconds <= 86_400) & (minute < 60) & (second < 60) & (np.abs(zone) < 24 * 60)
    return (seconds - 60 * zone).astype(np.int64) * SECOND + fraction, is_valid


def _insist(table: Table, column: Column, is_valid: Mask, how: str = "") -> None:
    if not is_valid.all():
        position = int(is_valid.argmin())
        raise InputError(
            f"{table.about(column, position)}, which is not "
            f"in the calendar{how}. Correct it, or give `date_format`."
        )
