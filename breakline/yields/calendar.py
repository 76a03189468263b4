"""The spacing of a panel's dates, which turns "3M" into steps and steps into target dates."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breakline.errors import InputError

DURATION = re.compile(r" *(\d{1,4}) ?([dDwWmMqQyY]) *")

_PERIOD = re.compile(r"(\d{4})(?:-(\d\d)|Q([1-4]))?")
_DAYS_A_MONTH, _TRADING_DAYS_A_MONTH = 365.25 / 12, 21
_MONTHS_IN = {"D": 1 / _DAYS_A_MONTH, "W": 7 / _DAYS_A_MONTH, "M": 1, "Q": 3, "Y": 12}
# A month's last trading day can fall this many days before its end.
_MONTH_END = 4


@dataclass(frozen=True)
class Calendar:
    """Curves `count` units apart, of which the last is dated `last`."""

    #: "month", "day" or "trading day".
    unit: str
    count: int
    last: str
    #: For months: whether curves are dated at the month's end, its start, or neither.
    anchor: str | None = None
    #: For trading days: weekdays for each curve, which holidays raise above one.
    weekdays: float = 1.0

    @property
    def months(self) -> float:
        """The length of a step."""
        per_month = {"month": 1, "day": _DAYS_A_MONTH, "trading day": _TRADING_DAYS_A_MONTH}
        return self.count / per_month[self.unit]

    @property
    def step(self) -> str:
        """A step in words, such as "month", "week" or "6 months"."""
        names = {("month", 3): "quarter", ("month", 12): "year", ("day", 7): "week"}
        plain = self.unit if self.count == 1 else f"{self.count} {self.unit}s"
        return names.get((self.unit, self.count), plain)

    def steps(self, amount: int, unit: str) -> int:
        """The steps in a duration. Between trading days, a day is one step and a week five."""
        if self.unit == "trading day" and unit in "DW":
            return amount * (5 if unit == "W" else 1)
        exact = amount * _MONTHS_IN[unit] / self.months
        if exact < 0.99 or (self.unit == "month" and abs(exact - round(exact)) > 0.1):
            raise InputError(
                f"The horizon {amount}{unit} is not a whole number of steps, since there is a "
                f"curve every {self.step}."
            )
        return round(exact)

    def after(self, steps: int) -> str | None:
        """The date `steps` after the last, written as that is. None beyond the year 9999."""
        day = np.datetime64(_moment(self.last), "D")
        if self.unit == "trading day":
            day = np.busday_offset(day, round(steps * self.weekdays), roll="backward")
        elif self.unit == "day":
            day += steps * self.count
        else:
            day = self._months_after(day, steps * self.count)
        if day > np.datetime64("9999-12-31"):
            return None
        text, period = str(day), _PERIOD.fullmatch(self.last)
        if period and period[3]:
            return f"{text[:4]}Q{(int(text[5:7]) + 2) // 3}"
        return text[: len(self.last)] if period else text

    def _months_after(self, day: np.datetime64, months: int) -> np.datetime64:
        month = day.astype("M8[M]")
        first, end = (month + months).astype("M8[D]"), (month + months + 1).astype("M8[D]") - 1
        same_day = min(first + (day - month.astype("M8[D]")), end)
        return {"start": first, "end": end}.get(self.anchor or "", same_day)


def calendar_of(dates: Sequence[str] | None) -> Calendar | None:
    """The usual spacing of increasing `dates`; None unless they are dates a day or more apart."""
    moments = [_moment(date) for date in dates or ()]
    if not dates or len(dates) < 2 or None in moments:
        return None
    days = np.array(moments, dtype="M8[D]")
    gap = float(np.median(np.diff(days).astype(np.int64)))
    if gap < 1:
        return None
    months = round(gap / _DAYS_A_MONTH)
    # Four weeks are no month, although February is as short.
    if months and gap != 28 and abs(gap / _DAYS_A_MONTH - months) < 0.1:
        month = days.astype("M8[M]")
        at_start = np.median((days - month).astype(np.int64)) < 1
        at_end = np.median((month + 1 - days).astype(np.int64)) <= _MONTH_END
        anchor = "start" if at_start else "end" if at_end else None
        return Calendar("month", months, dates[-1], anchor)
    if gap == 1 and np.is_busday(days).mean() > 0.95:
        weekdays = np.busday_count(days[0], days[-1]) / (len(days) - 1)
        # More than a tenth of the weekdays missing is a hole in the data, not holidays.
        return Calendar("trading day", 1, dates[-1], weekdays=float(np.clip(weekdays, 1, 1.1)))
    return Calendar("day", round(gap), dates[-1])


def horizon_steps(horizon: object, calendar: Calendar | None) -> object:
    """A duration such as "3M" as steps. Anything but text is returned as it is."""
    if not isinstance(horizon, str):
        return horizon
    if not (match := DURATION.fullmatch(horizon)):
        raise InputError(
            "Each horizon must be a whole number of steps or a duration such as 5D, 2W, 3M or "
            f"1Y, not {horizon[:40]!r}."
        )
    if calendar is None:
        raise InputError(
            f"The horizon {horizon} needs curves with dates, a day or more apart. Give dates, "
            "or a number of steps."
        )
    return calendar.steps(int(match[1]), match[2].upper())


def iso_start(label: str) -> str:
    """A year, quarter or month as its first day. Other text is returned as it is."""
    if period := _PERIOD.fullmatch(label):
        year, month, quarter = period.groups()
        return f"{year}-{int(month or 3 * int(quarter or 1) - 2):02}-01"
    return label


def _moment(label: str) -> datetime.date | None:
    try:
        return datetime.datetime.fromisoformat(iso_start(label)).date()
    except ValueError:
        return None
