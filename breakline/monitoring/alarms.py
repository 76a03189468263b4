"""Alarms and recoveries, and their sentences."""

import math
import re
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from typing import Literal

from breakline.display.report import counted

#: A step in the level, a steady rise or fall, a change of spread, or of a regressor's effect.
Kind = Literal["level", "drift", "volatility", "coefficient"]

_SENTENCES_SHOWN = 20
_DATE_AND_T = re.compile(r"^(\d{4}-\d\d-\d\d)T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Alarm:
    """A detector crossed its boundary at `index`; the new regime began at `break_index`."""

    detector: str
    index: int
    break_index: int
    #: The regime that this alarm ends, counted from 1.
    regime: int
    statistic: float
    threshold: float
    direction: Literal["up", "down"]
    #: The coefficient that moved most, or "volatility".
    coefficient: str
    before: float
    #: From the few observations since the break, so rough, and apt to overstate a small change.
    after: float
    #: Of `index` and `break_index`, in ISO 8601 on the clock of the monitor's `timezone`.
    time: str | None = None
    break_time: str | None = None
    #: (after - before) / |before|, so -0.5 for a halving; None where `before` is 0.
    change: float | None = None
    kind: Kind = "level"
    #: What happened, as the mode words it; None for the plain wording of `before` and `after`.
    opening: str | None = None
    #: Whether the sentence says "UTC" after a time of day in UTC, as it does in auto mode.
    names_zone: bool = True

    @property
    def summary(self) -> str:
        """One sentence, with positions where times are not known."""
        return self.describe()

    def describe(self, time: str | None = None, break_time: str | None = None) -> str:
        """One sentence. The arguments replace the alarm's own times of `index` and its break."""
        own_break, own = (zoned if self.names_zone else readable)(self.break_time, self.time)
        return (
            f"{self.opening or self._plain_opening()}, "
            f"starting at {break_time or own_break or f'observation {self.break_index}'} and "
            f"detected at {time or own or f'observation {self.index}'}."
        )

    def _plain_opening(self) -> str:
        subject = {"intercept": "The level", "volatility": "The volatility"}.get(
            self.coefficient, f"The coefficient of {self.coefficient}"
        )
        verb = "rose" if self.direction == "up" else "fell"
        return f"{subject} {verb} {from_to(self.before, self.after)}"


@dataclass(frozen=True, slots=True)
class Recovery:
    """At `index` the series was back at the level that it had before the alarm at `alarm_index`."""

    index: int
    alarm_index: int
    time: str | None = None

    @property
    def summary(self) -> str:
        """One sentence, with positions where times are not known."""
        return self.describe()

    def describe(self, time: str | None = None, alarm_time: str | None = None) -> str:
        """One sentence, with the times of `index` and `alarm_index` where they are known."""
        time, alarm_time = zoned(time or self.time, alarm_time)
        return (
            f"Back to normal at {time or f'observation {self.index}'}, "
            f"after the alarm at {alarm_time or f'observation {self.alarm_index}'}."
        )


def relative_change(before: float, after: float) -> float | None:
    """`Alarm.change`."""
    change = (float(after) - float(before)) / abs(float(before)) if before else math.inf
    return change if math.isfinite(change) else None


def from_to(before: float, after: float) -> str:
    """Both numbers, with as many digits as tell them apart."""
    digits = next((d for d in range(4, 16) if f"{before:.{d}g}" != f"{after:.{d}g}"), 4)
    return f"from {before:.{digits}g} to {after:.{digits}g}"


def in_order(events: Iterable[Alarm | Recovery]) -> list[Alarm | Recovery]:
    return sorted(events, key=lambda event: event.index)


def count_events(alarms: Sized, recoveries: Sized) -> str:
    """Such as "2 alarms and 1 recovery"."""
    text = counted(len(alarms), "alarm") if len(alarms) else "No alarm"
    if count := len(recoveries):
        text += f" and {count:,} {'recovery' if count == 1 else 'recoveries'}"
    return text


def latest(sentences: list[str]) -> list[str]:
    """As many as a summary shows."""
    hidden = len(sentences) - _SENTENCES_SHOWN
    return sentences if hidden <= 0 else [f"… {hidden:,} earlier", *sentences[hidden:]]


def readable(*times: str | None) -> list[str | None]:
    """ISO times without the parts that are zero in all of them."""
    texts = [time and _DATE_AND_T.sub(r"\1 ", time.removesuffix("Z")) for time in times]
    for start, zeros in ((16, ":00"), (10, " 00:00")):
        if all(text.startswith(zeros, start) and "." not in text for text in texts if text):
            texts = [text and text[:start] + text[19:] * (start > 10) for text in texts]
    return texts


def zoned(*times: str | None) -> list[str | None]:
    """`readable`, with "UTC" after the last time of day, or after each if another has an offset."""
    texts = readable(*times)
    clocks = [place for place, text in enumerate(texts) if text and ":" in text]
    in_utc = [place for place in clocks if (times[place] or "").endswith("Z")]
    for place in in_utc[-1:] if in_utc == clocks else in_utc:
        texts[place] = f"{texts[place]} UTC"
    return texts
