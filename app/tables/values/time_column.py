"""A column of text as times: spelled dates, numbers, or whatever `date_format` describes."""

import re
from datetime import datetime, timedelta

import numpy as np

from app.tables.layout.names import plain_name
from app.tables.limits import check_count
from app.tables.model import ReadOptions
from app.tables.table import Column, Mask, Table
from app.tables.times import EARLIEST, LATEST, Form, Times, common_form, from_numbers
from app.tables.values.cells import kind_of
from app.tables.values.date_spellings import DateSpelling, date_spelling
from app.tables.values.dates import Order, read_dates
from app.tables.values.number_spellings import is_missing
from app.tables.values.numbers import read_numbers
from app.tables.zones import DAY, EPOCH, MICROSECOND, to_utc
from breakline.arrays import Floats, Integers
from breakline.errors import InputError
from breakline.monitoring.clock import zone_rules

_ORDER_PATTERNS: dict[Order, str] = {
    "day-first": r"day.?first|%-?d\W+%-?m\W+%y.*|dd?\Wmm?\Wyy.*",
    "month-first": r"month.?first|%-?m\W+%-?d\W+%y.*|mm?\Wdd?\Wyy.*",
    "year-first": r"year.?first|%y\W+%-?m\W+%-?d.*|yy+\Wmm?\Wdd?.*",
}
# Spreadsheets count days from 30 December 1899. This range is 1927 to 2119.
_SERIAL_OF_1970, _LIKELY_SERIALS = 25_569, (10_000, 80_000)
_RECENT_SERIALS = (32_874, 54_789)  # 1990 to 2050
_DATE_WORDS = frozenset({"date", "datum", "datetime", "timestamp", "month", "quarter"})
_MOST_SPELLINGS = 10_000
_PACKED_DATES = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

#: Microseconds, their form, and which of them are clock readings that still lack a zone.
_Parsed = tuple[Integers, Form, Mask | bool]


def read_times(table: Table, column: Column, options: ReadOptions) -> tuple[Times, Mask]:
    """The column's times in the file's order, and which cells have one."""
    present = column.has_shape(
        n for n, shape in enumerate(column.shapes[0]) if not is_missing(shape)
    )
    if not present.any():
        return Times(np.zeros(len(present), np.int64), "instant"), present
    micros, form, is_local = _parse(table, column, options, present)
    outside = present & ((micros < EARLIEST) | (micros > LATEST))
    if outside.any():
        raise table.refusal(column, int(outside.argmax()), "which is outside the years 1 to 9999")
    if form == "instant" and options.timezone:
        zone, local = zone_rules(options.timezone), np.flatnonzero(present & is_local)
        micros[local] = to_utc(micros[local], zone, lambda i: table.where(int(local[i])))
    elif form == "instant" and (present & is_local).sum() == present.sum() > 1:
        form = "instant" if (micros % DAY).any(where=present) else "date"
    return Times(micros, form), present


def _parse(table: Table, column: Column, options: ReadOptions, present: Mask) -> _Parsed:
    pattern = options.date_format
    is_strptime = pattern is not None and "%" in pattern
    order = _order_of(pattern) if pattern else None
    if pattern and not (order or is_strptime or pattern in ("unix", "excel")):
        raise InputError(
            f"`date_format` is {pattern[:40]!r}. Use day-first, month-first, year-first, unix, "
            "excel, or a pattern such as %d/%m/%Y."
        )
    if pattern and is_strptime and not order:
        return _by_pattern(table, column, pattern)
    if column.kind == "number" or pattern in ("unix", "excel"):
        return _from_numbers(table, column, options, present)
    spellings: dict[int, DateSpelling] = {}
    for number, shape in enumerate(column.shapes[0]):
        if kind_of(shape) == "date" and (spelling := date_spelling(shape)):
            spellings[number] = spelling
            check_count(number, _MOST_SPELLINGS, "spellings of a date")
        elif not is_missing(shape):
            if pattern and is_strptime:
                return _by_pattern(table, column, pattern)
            remedy = (
                "which is not a date. Correct it, give its pattern with `date_format` (such as "
                "%d/%m/%Y), or set `time` to another column or to none"
            )
            if kind_of(shape) == "number":
                remedy = "but the other times are dates. Correct or remove the row"
            raise table.refusal(column, column.first_of_shape(number), remedy)
    zoneless = [number for number, spelling in spellings.items() if spelling.zone_sign is None]
    form = common_form(spelling.form for spelling in spellings.values())
    return read_dates(table, column, spellings, order), form, column.has_shape(zoneless)


def _order_of(pattern: str) -> Order | None:
    for order, spelling in _ORDER_PATTERNS.items():
        if re.fullmatch(spelling, pattern, re.IGNORECASE):
            return order
    return None


def _from_numbers(table: Table, column: Column, options: ReadOptions, present: Mask) -> _Parsed:
    numbers = read_numbers(table, column, options.decimal)
    numbers[~present] = numbers[present][0]
    is_unix = options.date_format == "unix" or table.report.format == "prometheus"
    if options.date_format == "excel" or (not is_unix and _are_serials(column, numbers)):
        table.report.note(f"Read {column.name} as a spreadsheet's day numbers.")
        milliseconds = np.rint((numbers.clip(-1e7, 1e7) - _SERIAL_OF_1970) * (DAY // 1000))
        return milliseconds.astype(np.int64) * 1000, "instant", True
    if not is_unix and (pattern := packed_pattern(numbers)):
        digits = [f"{number:.0f}" for number in numbers.tolist()]
        return _by_pattern(table, Column.of(column.name, digits), pattern)
    times = from_numbers(numbers, like="instant" if is_unix else None, where=table.where)
    if (
        times.form == "count"
        and _RECENT_SERIALS[0] < numbers.min() < numbers.max() < _RECENT_SERIALS[1]
    ):
        table.report.note(
            f"Read {column.name} as plain numbers. If they are a spreadsheet's day numbers, set "
            "`date_format` to excel."
        )
    if times.form == "instant" and _is_rounded(column):
        remedy = "which a spreadsheet has rounded. Export the times with all their digits"
        raise table.refusal(column, int(present.argmax()), remedy)
    return times.micros, times.form, False


def _are_serials(column: Column, numbers: Floats) -> bool:
    low, high = _LIKELY_SERIALS
    is_date = not _DATE_WORDS.isdisjoint(plain_name(column.name).split())
    return is_date and low <= numbers.min() and numbers.max() <= high


def _is_rounded(column: Column) -> bool:
    """Whether Unix times are all written like 1.7E+12."""
    return all(re.fullmatch(r"0([.,]0{1,5})?E\+00", shape) for shape in column.shapes[0])


def packed_pattern(numbers: Floats) -> str | None:
    """The pattern of numbers such as 20200131, if all of them are dates of that kind."""
    digits = len(f"{numbers[0]:.0f}")
    if digits not in _PACKED_DATES or (numbers % 1).any():
        return None
    year, month = np.divmod(numbers // 10 ** (digits - 6), 100)
    is_date = (year >= 1600) & (year <= 2200) & (month >= 1) & (month <= 12)
    return _PACKED_DATES[digits] if is_date.all() else None


def _by_pattern(table: Table, column: Column, pattern: str) -> _Parsed:
    cells = column.cells()
    micros, is_local = np.zeros(len(cells), np.int64), np.ones(len(cells), bool)
    for position, cell in enumerate(cells):
        if is_missing(cell):
            continue
        try:
            moment = datetime.strptime(cell.strip(), pattern)
        except (ValueError, re.error):
            remedy = f"which does not fit {pattern[:40]}. Correct it, or `date_format`"
            raise table.refusal(column, position, remedy) from None
        offset = moment.utcoffset()
        is_local[position] = offset is None
        since_epoch = moment.replace(tzinfo=None) - EPOCH - (offset or timedelta())
        micros[position] = since_epoch // MICROSECOND
    forms: dict[Form, str] = {"instant": "HIXc", "date": "djxUWV", "month": "mbB"}
    finest = (form for form, codes in forms.items() if re.search(f"%[{codes}]", pattern))
    return micros, next(finest, "year"), is_local
