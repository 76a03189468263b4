"""One alarm a change: what becomes of a crossing, given the changes that are still remembered.

An episode is open until it recovers or settles. Meanwhile, moves back towards the old level and
the rest of the same move raise nothing, and the boundaries learn nothing from the incident.
"""

import math
from dataclasses import replace

from breakline.monitoring.auto import aftermath, tuning
from breakline.monitoring.auto.dating import Change, so_far
from breakline.monitoring.auto.reports import Reporter
from breakline.monitoring.auto.scale import is_signed
from breakline.monitoring.auto.state import EPISODES, OUTGROWN, RETURNED, SETTLES, Record


class Episodes:
    """Acts on one stop of the loop."""

    def __init__(self, state: Record, reporter: Reporter) -> None:
        self._state, self._reporter = state, reporter

    def crossed(self, change: Change) -> None:
        if change.size <= 0:
            return
        remembered = self._remembered()
        for number, episode in enumerate(remembered):
            is_back = so_far(self._state, episode).size < episode["tolerance"]
            if is_back and episode["direction"] != change.side:
                self._recover(number)
                return
        last = remembered[-1] if len(remembered) else None
        if last is not None and last["direction"] == change.side and self._goes_on(last, change):
            self._extend(last, change)
        elif last is not None and last["direction"] != change.side and _is_incident(last):
            aftermath.start_anew(self._state, change)
        elif not self._is_unclear(change):
            self._open(change)

    def climbed(self, change: Change) -> None:
        if not self._is_drifting(change.side):
            self.crossed(change)

    def attend(self) -> None:
        """Does what is due to the oldest episode that has something due."""
        number = next(n for n, episode in enumerate(self._remembered()) if episode["due"])
        episode = self._remembered()[number]
        if episode["due"] == RETURNED:
            self._recover(number)
        elif episode["due"] == OUTGROWN:
            self._announce(episode, so_far(self._state, episode))
        elif episode["due"] == SETTLES:
            self._settle(number)
        else:
            self._forget(number)

    def _remembered(self) -> Record:
        return self._state["episodes"][: self._state["episode_count"]]

    def _goes_on(self, episode: Record, change: Change) -> bool:
        """Whether a move the same way is more of the same change."""
        pause, growth = change.began - episode["moved"], change.size / episode["size"]
        if not episode["alarm_index"]:
            return True
        if change.is_drift:
            pace = change.size / (self._state["rows"] - change.began)
            gone = change.side * (change.before - episode["before"])
            keeps_pace = pace * (change.began - episode["began"]) < tuning.ESCALATION * gone
            return bool(pause < tuning.SETTLED[0] or (episode["is_drift"] and keeps_pace))
        if pause < tuning.REFERENCE // 2:
            return bool(pause < 0 or change.may_be_drift or growth < tuning.ESCALATION)
        return bool(pause < tuning.REFERENCE and growth < 1)

    def _is_drifting(self, side: float) -> bool:
        return any(each["is_drift"] and each["direction"] == side for each in self._remembered())

    def _is_unclear(self, change: Change) -> bool:
        """A modest change that may be the start of a drift is given time to show what it is."""
        before, after = self._reporter.values(change)
        is_large = not is_signed(self._state) and abs(after - before) > tuning.URGENT * before
        if is_large and not self._is_drifting(change.side):
            return False
        return change.may_be_drift and not change.is_drift

    def _open(self, change: Change) -> None:
        if self._state["episode_count"] == EPISODES:
            self._forget(0)
        self._state["episode_count"] += 1
        episode = self._remembered()[-1]
        episode["direction"], episode["before"] = change.side, change.before
        episode["began"], episode["began_moment"] = change.began, change.moment
        episode["baseline"], episode["alarm_index"] = change.baseline, 0
        self._measure(episode, change)
        aftermath.start_anew(self._state, change)

    def _extend(self, episode: Record, change: Change) -> None:
        whole = so_far(self._state, episode)
        if whole.size > 0:
            self._measure(episode, replace(whole, is_drift=whole.is_drift or change.is_drift))
        aftermath.start_anew(self._state, change)

    def _measure(self, episode: Record, change: Change) -> None:
        """Notes how far an episode has gone and how to tell its end; reports it if it is time."""
        reporter = self._reporter
        before, after = reporter.values(change)
        nearly = reporter.distance(change, before + tuning.RECOVERED * (after - before))
        episode["size"], episode["is_drift"] = change.size, change.is_drift
        # A series that wanders is back once it is within its usual reach of the old level.
        reach = self._state["stages"]["gauges"]["boundary"][:2].max()
        episode["tolerance"] = min(tuning.RECOVERED * change.size, max(nearly, reach))
        episode["stage"], episode["length"] = aftermath.window_for_return(self._state, change)
        self._renew(episode)
        if not episode["alarm_index"] and reporter.is_watched(change.side):
            least = reporter.least_shift(before, change.side)
            if abs(after - before) >= least:
                self._announce(episode, change)
            else:
                episode["announce_at"] = reporter.distance(change, before + change.side * least)

    def _renew(self, episode: Record) -> None:
        episode["is_open"], episode["announce_at"] = True, math.inf
        episode["moved"] = episode["grown"] = self._state["rows"]
        episode["moved_moment"] = episode["grown_moment"] = self._state["moment"]

    def _announce(self, episode: Record, change: Change) -> None:
        self._reporter.alarm(change)
        episode["alarm_index"] = self._state["count"]
        self._renew(episode)

    def _settle(self, number: int) -> None:
        episode = self._remembered()[number]
        if _is_incident(episode):
            aftermath.accept_level(self._state)
        episode["is_open"] = False
        if not self._reporter.is_watched(episode["direction"]):
            self._forget(number)

    def _forget(self, number: int) -> None:
        episodes = self._state["episodes"]
        episodes[number:-1] = episodes[number + 1 :].copy()
        self._state["episode_count"] -= 1

    def _recover(self, number: int) -> None:
        """Ends an episode and those after it. Going far past the old level is a new change."""
        state, ended = self._state, self._remembered()[number:].copy()
        episode, state["episode_count"] = ended[0], number
        now = so_far(state, episode)
        moment, began = float(state["moment"]), int(state["rows"]) - 3
        back = replace(now, side=-now.side, began=began, moment=moment, is_drift=False)
        too_far = back.size - aftermath.wander(state, episode)
        # A rise that ends in a collapse is over, but nothing is back to normal.
        is_collapse = back.side < 0 and too_far > episode["size"]
        for each in () if is_collapse else ended[::-1]:
            if each["alarm_index"] and each["direction"] == episode["direction"]:
                self._reporter.recovery(int(each["alarm_index"]))
        if not episode["is_drift"]:
            aftermath.learn_habit(state, episode)
        elif too_far > 0:
            return  # The windows are about to show this change from where the drift had got to.
        else:
            state["stages"]["gauges"]["slope"] = 0
        aftermath.restore_level(state, episode, back, too_far)


def _is_incident(episode: Record) -> bool:
    return bool(episode["is_open"] and not episode["is_drift"])
