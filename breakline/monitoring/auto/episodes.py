"""One alarm a change: what becomes of a crossing, given the changes that are still remembered.

An episode is open until it recovers or settles. Meanwhile, moves back towards the old level and
the rest of the same move raise nothing, and the boundaries learn nothing from the incident.
"""

import math
from dataclasses import replace

from breakline.monitoring.auto import dating, tuning, wording
from breakline.monitoring.auto.boundaries import add_record, set_boundaries
from breakline.monitoring.auto.dating import Change
from breakline.monitoring.auto.scale import from_scale
from breakline.monitoring.auto.state import (
    EPISODES,
    FADES,
    LENGTHS,
    OUTGROWN,
    RETURNED,
    SETTLES,
    THREE,
    Record,
)
from breakline.monitoring.clock import Zone
from breakline.monitoring.results import Alarm, Recovery, relative_change
from breakline.monitoring.settings import MonitorSettings

#: Every judged window as (rows, stage, length), shortest first.
_WINDOWS = [
    (tuning.LENGTHS[length] * tuning.BLOCK**stage, stage, length)
    for stage in range(tuning.STAGES)
    for length in range(THREE, LENGTHS)
]


class Episodes:
    """Acts on one stop of the loop. `found` collects what the user is told."""

    def __init__(self, state: Record, settings: MonitorSettings, zone: Zone) -> None:
        self._state, self._settings, self._zone = state, settings, zone
        self._rows = int(state["rows"])
        self.found: list[Alarm | Recovery] = []

    def crossed(self, change: Change) -> None:
        if change.size <= 0:
            return
        for number, episode in enumerate(self._remembered()):
            if episode["direction"] != change.side and self._is_back(episode):
                self._recover(number)
                return
        last = self._remembered()[-1] if self._state["episode_count"] else None
        if last is not None and last["direction"] == change.side and self._goes_on(last, change):
            self._extend(last, change)
        elif any(e["is_open"] and e["direction"] != change.side for e in self._remembered()[-1:]):
            self._restart(change)
        elif self._is_unclear(change):
            self._state["quiet_until"] = self._rows + 2
        else:
            self._open(change)

    def climbed(self, change: Change) -> None:
        if not any(e["is_drift"] and e["direction"] == change.side for e in self._remembered()):
            self.crossed(change)

    def attend(self) -> None:
        """Does what is due to the oldest episode that has something due."""
        for number, episode in enumerate(self._remembered()):
            if episode["due"] == RETURNED:
                self._recover(number)
            elif episode["due"] == OUTGROWN:
                self._announce(episode, self._whole(episode))
            elif episode["due"] == SETTLES and self._is_watched(episode["direction"]):
                episode["is_open"] = False
            elif episode["due"] in (SETTLES, FADES):
                self._forget(number)
            else:
                continue
            return

    def _remembered(self) -> Record:
        return self._state["episodes"][: self._state["episode_count"]]

    def _forget(self, number: int) -> None:
        episodes = self._state["episodes"]
        episodes[number:-1] = episodes[number + 1 :].copy()
        self._state["episode_count"] -= 1

    def _is_watched(self, side: float) -> bool:
        return self._settings.alternative != ("less" if side > 0 else "greater")

    def _is_unclear(self, change: Change) -> bool:
        """A small change that may be a step or a drift is given time to show which."""
        return abs(change.ramp_evidence) <= tuning.RAMP_EVIDENCE and self._state["statistic"] < 1.5

    def _goes_on(self, episode: Record, change: Change) -> bool:
        """Whether a move the same way is more of the same change."""
        if not episode["alarm_index"]:
            return True
        if episode["is_drift"]:
            return (
                change.ramp_evidence > -5 * tuning.RAMP_EVIDENCE and change.size < episode["size"]
            ) or change.is_drift
        is_unfolding = change.began - episode["moved"] < tuning.REFERENCE
        return is_unfolding and (change.is_drift or change.size < episode["size"])

    def _is_back(self, episode: Record) -> bool:
        now = self._whole(episode)
        return now.size < episode["tolerance"]

    def _whole(self, episode: Record) -> Change:
        """From the level before an episode to the present."""
        now = dating.present(
            self._state,
            int(episode["baseline"]),
            float(episode["direction"]),
            float(episode["before"]),
        )
        evidence = math.inf if episode["is_drift"] else -math.inf
        return replace(
            now,
            began=int(episode["began"]),
            moment=float(episode["began_moment"]),
            ramp_evidence=evidence,
        )

    def _restart(self, change: Change) -> None:
        state = self._state
        state["fresh_from"] = self._rows - 3 if change.is_drift else change.began
        state["climbs"]["length"] = state["climbs"]["blocks"] = 0
        if change.is_drift and (elapsed := state["moment"] - change.moment) > 0:
            state["stages"]["gauges"]["slope"] = (change.after - change.before) / elapsed

    def _open(self, change: Change) -> None:
        state = self._state
        if state["episode_count"] == EPISODES:
            self._forget(0)
        state["episode_count"] += 1
        episode = self._remembered()[-1]
        episode["direction"], episode["before"] = change.side, change.before
        episode["began"], episode["began_moment"] = change.began, change.moment
        episode["baseline"], episode["alarm_index"], episode["is_drift"] = change.baseline, 0, False
        self._measure(episode, change)
        self._restart(change)

    def _extend(self, episode: Record, change: Change) -> None:
        is_drift = change.is_drift or bool(episode["is_drift"])
        whole = replace(self._whole(episode), ramp_evidence=math.inf if is_drift else -math.inf)
        if whole.size > 0:
            self._measure(episode, whole)
        self._restart(change)

    def _measure(self, episode: Record, change: Change) -> None:
        """Notes how far an episode has gone and how to tell its end; reports it if it is time."""
        state = self._state
        episode["size"], episode["is_drift"], episode["is_open"] = (
            change.size,
            change.is_drift,
            True,
        )
        episode["moved"], episode["moved_moment"] = self._rows, state["moment"]
        before, after = self._values(change)
        nearly = self._distance(change, before + tuning.RECOVERED * (after - before))
        episode["tolerance"] = min(tuning.RECOVERED * change.size, nearly)
        # The return is judged on the shortest window in which it would stand out.
        boundaries = state["stages"]["gauges"]["boundary"]
        known = [
            (max(boundaries[s, n], change.size / 2), s, n)
            for _, s, n in _WINDOWS
            if boundaries[s, n]
        ]
        _, episode["stage"], episode["length"] = min(known, default=(0, 0, THREE))

        episode["announce_at"] = math.inf
        if not episode["alarm_index"] and self._is_watched(change.side):
            least = self._settings.relative_shift * abs(before)
            if self._settings.transform == "log":
                least = max(
                    least,
                    before * abs(math.expm1(change.side * min(self._settings.absolute_shift, 100))),
                )
            else:
                least = max(least, self._settings.absolute_shift)
            if abs(after - before) >= least:
                self._announce(episode, change)
            else:
                episode["announce_at"] = self._distance(change, before + change.side * least)

    def _values(self, change: Change) -> tuple[float, float]:
        """Before and after in the user's units, without the digits that the scale adds."""
        before, after = (
            float(from_scale(self._state, level + change.term))
            for level in (change.before, change.after)
        )
        digits = 4 - math.floor(math.log10(abs(after - before) or 1.0))
        return round(before, digits) + 0.0, round(after, digits) + 0.0

    def _distance(self, change: Change, value: float) -> float:
        """On the scale, from what was expected to `value`."""
        level = math.asinh(value / self._state["knee"]) - self._state["origin"]
        return abs(level - change.before - change.term)

    def _announce(self, episode: Record, change: Change) -> None:
        state, transform = self._state, self._settings.transform
        before, after = self._values(change)
        if change.is_drift:
            opening = wording.drift(
                state, transform, before, after, state["moment"] - change.moment
            )
        else:
            opening = wording.step(state, transform, change.baseline, before, after)
        index = int(state["count"])
        alarm = Alarm(
            detector="stacked_backward",
            index=index,
            break_index=index - self._rows + change.began + 1,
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
        episode["alarm_index"], episode["announce_at"], episode["is_open"] = index, math.inf, True
        episode["moved"], episode["moved_moment"] = self._rows, state["moment"]
        state["regime"], state["regime_start"] = alarm.regime + 1, alarm.break_index

    def _time(self, moment: float) -> str | None:
        return self._zone.text(moment) if self._state["is_timed"] else None

    def _recover(self, number: int) -> None:
        """Ends an episode and those after it. Going far past the old level is a new change."""
        state, ended = self._state, self._remembered()[number:].copy()
        episode, state["episode_count"] = ended[0], number
        for each in ended[::-1]:
            if each["alarm_index"] and each["direction"] == episode["direction"]:
                index, time = int(state["count"]), self._time(state["moment"])
                self.found.append(Recovery(index, int(each["alarm_index"]), time))
        back = dating.present(
            state, int(episode["baseline"]), -float(episode["direction"]), float(episode["before"])
        )
        is_too_far = back.size > self._wander(episode)
        if episode["is_drift"]:
            state["stages"]["gauges"]["slope"] = 0
        else:
            self._learn_habit(episode)
        self._restart(back)
        if is_too_far:
            self._open(back)

    def _wander(self, episode: Record) -> float:
        """How far the old level may have moved by itself while the episode lasted."""
        gauges, lasted = self._state["stages"]["gauges"], self._rows - episode["began"]
        widest = gauges["held_boundary"][..., int(episode["direction"] > 0)].clip(
            gauges["boundary"]
        )
        during = max((widest[s, n] for rows, s, n in _WINDOWS if 2 * rows <= lasted), default=0.0)
        return self._state["caution"] * max(
            widest[0, THREE], min(during, episode["size"]), episode["tolerance"]
        )

    def _learn_habit(self, episode: Record) -> None:
        """A change that keeps coming and going is how the series behaves."""
        state, direction = self._state, int(episode["direction"] < 0)
        age = (self._rows - state["habit_age"]) / tuning.FORGOTTEN[0]
        if state["knows_step"]:
            age *= min(1.0, tuning.FORGOTTEN[0] * state["step"] / tuning.FORGOTTEN[1])
        state["habit"], state["habit_age"] = state["habit"] * math.exp(-age) + 1, self._rows
        if state["habit"] <= tuning.HABIT:
            return
        for rows, stage, length in _WINDOWS:
            gauge = state["stages"][stage]["gauges"][length]
            if rows <= self._rows - episode["began"] and gauge["boundary"]:
                burst = 0.0 if direction else tuning.BURST_SHARE * episode["size"]
                peak = max(gauge["boundary"], gauge["held_boundary"][direction], burst)
                add_record(gauge, direction, min(peak, episode["size"]))
                set_boundaries(state["stages"][stage], length)
