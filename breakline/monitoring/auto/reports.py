"""A change in the user's units: whether it is worth telling, and the alarm that tells it."""

import math

from breakline.monitoring.auto import wording
from breakline.monitoring.auto.dating import Change
from breakline.monitoring.auto.scale import from_scale
from breakline.monitoring.auto.state import Record
from breakline.monitoring.clock import Zone
from breakline.monitoring.results import Alarm, Recovery, relative_change
from breakline.monitoring.settings import MonitorSettings


class Reporter:
    """`found` collects what the user is told."""

    def __init__(self, state: Record, settings: MonitorSettings, zone: Zone) -> None:
        self._state, self._settings, self._zone = state, settings, zone
        self.found: list[Alarm | Recovery] = []

    def is_watched(self, side: float) -> bool:
        return self._settings.alternative != ("less" if side > 0 else "greater")

    def values(self, change: Change) -> tuple[float, float]:
        """Before and after, without the digits that the scale adds."""
        levels = change.before + change.term + change.edge, change.after + change.term
        before, after = (float(from_scale(self._state, level)) for level in levels)
        digits = 4 - math.floor(math.log10(abs(after - before) or 1.0))
        return round(before, digits) + 0.0, round(after, digits) + 0.0

    def distance(self, change: Change, value: float) -> float:
        """On the scale, from what was expected to `value`."""
        level = math.asinh(value / self._state["knee"]) - self._state["origin"]
        return abs(level - change.before - change.term - change.edge)

    def least_shift(self, before: float, side: float) -> float:
        """`min_shift` in units of `before`."""
        absolute = self._settings.absolute_shift
        if self._settings.transform == "log":
            absolute = before * abs(math.expm1(side * min(absolute, 100)))
        return max(absolute, self._settings.relative_shift * abs(before))

    def alarm(self, change: Change) -> None:
        state, transform = self._state, self._settings.transform
        (before, after), index = self.values(change), int(state["count"])
        if change.is_drift:
            elapsed = state["moment"] - change.moment
            opening = wording.drift(state, transform, before, after, elapsed)
        else:
            opening = wording.step(state, transform, change.baseline, before, after)
        alarm = Alarm(
            detector="stacked_backward",
            index=index,
            break_index=index - int(state["rows"]) + change.began + 1,
            regime=int(state["regime"]),
            statistic=max(float(state["statistic"]), 1.0),
            threshold=1.0,
            direction="up" if change.side > 0 else "down",
            coefficient="trend" if change.is_drift else "intercept",
            before=before,
            after=after,
            time=self._time(state["moment"]),
            break_time=self._time(change.moment),
            change=relative_change(before, after),
            kind="drift" if change.is_drift else "level",
            opening=opening,
        )
        self.found.append(alarm)
        state["regime"], state["regime_start"] = alarm.regime + 1, alarm.break_index

    def recovery(self, alarm_index: int) -> None:
        index, time = int(self._state["count"]), self._time(self._state["moment"])
        self.found.append(Recovery(index, alarm_index, time))

    def _time(self, moment: float) -> str | None:
        return self._zone.text(moment) if self._state["is_timed"] else None
