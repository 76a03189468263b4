"""The ways in which people write a date, as the positions of its fields within a shape."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from app.tables.times import Form

_MONTH_NAMES = (
    "january januar janvier enero janv ene jän",
    "february februar février febrero févr",
    "march märz mars marzo mär mrz",
    "april avril abril avr abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio juil",
    "august août agosto ago",
    "september septembre septiembre sept",
    "october oktober octobre octubre okt",
    "november novembre noviembre",
    "december dezember décembre diciembre dez déc dic",
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in (names[:3], *names.split())
}

_YEAR = "(?P<year>0000)"
_ANY_YEAR = "(?P<year>0000|00)"
_MONTH = "(?P<month>00?)"
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_CLOCK = (
    r"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,6})0{0,6})?)?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?P<zone> ?(?:z|utc|gmt)| ?(?:utc|gmt)?"
    r"(?P<sign>[-+])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?(?: utc)?)?"
)
_DAYS = (
    rf"{_YEAR}(?:[-/.年]|\. ){_MONTH}(?:[-/.月]|\. )(?P<day>00?)[日.]?",
    rf"(?P<first>00?)(?P<mark>[-/.]|\. )(?P<middle>00?)(?P=mark){_ANY_YEAR}",
    rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?{_ANY_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_ANY_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}[-/ ]?{_DAY}",
)
_PERIODS: tuple[tuple[str, Form], ...] = (
    (rf"{_YEAR}(?:[-/年]|[- ]?m){_MONTH}月?", "month"),
    (rf"{_MONTH}[-/]{_YEAR}", "month"),
    (rf"{_NAME},?[-/ ]?{_YEAR}", "month"),
    (rf"{_NAME}-(?P<year>00)", "month"),
    (rf"{_YEAR}[-/ ]?{_NAME}", "month"),
    (rf"{_YEAR}[-/: ]?q(?P<quarter>0)", "quarter"),
    (rf"q(?P<quarter>0)[-/ ]?{_YEAR}", "quarter"),
    (rf"(?P<quarter>0)q[- ]?{_YEAR}", "quarter"),
    (rf"{_YEAR}-?w(?P<week>00)", "date"),
    (rf"{_YEAR}(?P<month>00)(?P<day>00)t(?P<hour>00)(?P<minute>00)(?P<second>00){_ZONE}", "date"),
)
_SPELLINGS: tuple[tuple[str, Form], ...] = (
    *((rf"{_WEEKDAY}{day}(?:(?:t|,? {{1,2}}| at ){_CLOCK}{_ZONE})?", "date") for day in _DAYS),
    *_PERIODS,
)


@dataclass(frozen=True, slots=True)
class DateSpelling:
    """How dates of one shape are read."""

    form: Form
    #: Where each field's digits stand. "first" and "middle" are a day and a month in some order.
    spans: Mapping[str, tuple[int, int]]
    named_month: int | None
    #: "a" or "p" on a twelve-hour clock.
    half: str | None
    #: 1 at or east of Greenwich, -1 west of it, None without a zone.
    zone_sign: int | None


def date_spelling(shape: str) -> DateSpelling | None:
    """How to read a shape as a date; None if it is not one."""
    if "00" not in shape:
        return None
    for pattern, form in _SPELLINGS:
        if match := re.fullmatch(rf"\s*'?{pattern}\s*", shape, re.IGNORECASE):
            found = {name: text for name, text in match.groupdict().items() if text}
            return DateSpelling(
                "instant" if "hour" in found else form,
                {name: match.span(name) for name, text in found.items() if text[0] == "0"},
                _MONTHS.get(found.get("name", "").lower()),
                found.get("half", "").lower() or None,
                (-1 if found.get("sign") == "-" else 1) if "zone" in found else None,
            )
    return None


def month_number(name: str) -> int | None:
    """1 for "Jan" or "janvier"; None for what is no month's name."""
    return _MONTHS.get(name.lower())


def is_clock(shape: str) -> bool:
    """Whether a shape is a time of day without a date."""
    return re.fullmatch(rf"\s*{_CLOCK}{_ZONE}\s*", shape, re.IGNORECASE) is not None
