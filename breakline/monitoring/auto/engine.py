"""Auto mode behind the interface of `Engine`."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from breakline.monitoring.auto import dating, periods, replay, tuning, wording
from breakline.monitoring.auto import state as layout
from breakline.monitoring.auto.episodes import Episodes
from breakline.monitoring.auto.loop import advance
from breakline.monitoring.auto.reports import Reporter
from breakline.monitoring.auto.rhythms import start_rhythms
from breakline.monitoring.auto.scale import from_scale, make_linear
from breakline.monitoring.auto.state import DAILY, HISTORY, RING, STATE, YOUNG, Record, view
from breakline.monitoring.engine import Engine
from breakline.monitoring.results import Alarm, MonitorStatus, Recovery, State
from breakline.monitoring.settings import MonitorSettings
from breakline.monitoring.transforms import DIFFERENCES, TRANSFORMS

# The mean of the smaller of two steps of normal noise that turn back, in standard deviations.
_NOISE_A_SIGMA = 0.85


def _words(record: Any, *names: str) -> list[int]:
    """Where these fields lie, in units of eight bytes."""
    return [record.fields[name][1] // 8 for name in names]


_ROWS, _STATISTIC, _EPISODE_COUNT = _words(STATE, "rows", "statistic", "episode_count")
_IS_OPEN, _ALARM_INDEX = _words(layout.EPISODE, "is_open", "alarm_index")
_EPISODES = tuple(
    _words(STATE, "episodes")[0] + number * layout.EPISODE.itemsize // 8
    for number in range(layout.EPISODES)
)


class AutoEngine(Engine):
    advance = staticmethod(advance)

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(settings)
        self._hold(np.zeros(YOUNG.itemsize, np.uint8))
        self.reset()

    def _hold(self, memory: np.ndarray) -> Self:
        self.memory, self._state = memory, view(memory)
        # Read after every row, and ten times as quick as fields of the record.
        self._integers: Any = memory.data.cast("q")
        self._floats: Any = memory.data.cast("d")
        return self

    def copy(self) -> Self:
        twin = super().copy()
        return twin._hold(twin.memory)

    def reset(self) -> None:
        state = self._state
        count, regime = int(state["count"]), int(state["regime"])
        last = state["last"].copy() if count else math.nan
        state = self._hold(np.zeros(YOUNG.itemsize, np.uint8))._state
        state["count"], state["regime"], state["regime_start"] = count, regime + 1, count + 1
        state["last"], state["transform"] = last, TRANSFORMS.index(self.settings.transform)
        state["caution"] = tuning.SENSITIVITIES[self.settings.sensitivity]
        state["step"], state["fresh_from"] = 1.0, -1

    def handle(self, events: int) -> Sequence[Alarm | Recovery]:
        if events & layout.OPENED:
            replay.begin(self._hold(np.frombuffer(self.dump(), np.uint8).copy()).memory)
        state = self._state
        if events & layout.RETIMED:
            start_rhythms(state, by_clock=not state["by_clock"])
        if events & layout.SIGNED:
            make_linear(state)
        # These change what a crossing was measured on. If it is real, the next row shows it again.
        if events & (layout.OPENED | layout.RETIMED | layout.SIGNED):
            return ()
        if events & (layout.PERIOD_DUE | layout.CROSSED) and self._found_period():
            return ()
        reporter = Reporter(state, self.settings, self.zone)
        episodes = Episodes(state, reporter)
        if events & layout.EPISODE_DUE:
            episodes.attend()
        if events & layout.CROSSED and state["fresh_from"] < 0:
            episodes.crossed(dating.date_change(state))
        if events & layout.STEADY and state["fresh_from"] < 0:
            episodes.climbed(dating.steady_climb(state))
        return reporter.found

    def _found_period(self) -> bool:
        state = self._state
        if state["by_clock"]:
            return False
        state["search_at"] = state["rows"] + min(max(state["rows"] // 4, 16), HISTORY // 2)
        history, present = periods.history(state), int(state["rhythms"][DAILY]["period"])
        if (period := periods.find_period(history, present)) != present:
            replay.adopt_period(self.memory, period, history)
        return period != present

    @property
    def count(self) -> int:
        return int(self._state["count"])

    @property
    def state(self) -> State:
        integers = self._integers
        if not integers[_ROWS]:
            return "training"
        for start in _EPISODES[: integers[_EPISODE_COUNT]]:
            if integers[start + _IS_OPEN] and integers[start + _ALARM_INDEX]:
                return "alarmed"
        return "monitoring"

    @property
    def distance(self) -> float | None:
        return 1 - self._floats[_STATISTIC] if self._integers[_ROWS] else None

    def status(self) -> MonitorStatus:
        state = self._state
        missing = tuning.OPENING - int(state["opening"])
        missing += self.settings.transform in DIFFERENCES and not state["count"]
        waiting = f"Waiting for {missing} more observation{'s' * (missing > 1)}."
        level, sigma = _level_and_sigma(state) if state["rows"] else (None, None)
        return MonitorStatus(
            state=self.state,
            count=self.count,
            regime=int(state["regime"]),
            regime_start=int(state["regime_start"]),
            training_seen=int(state["opening"]),
            training_needed=tuning.OPENING,
            waiting_for=waiting if missing else None,
            coefficients={} if level is None else {"intercept": level},
            sigma=sigma,
            distance=self.distance,
            ends_at=None,
            warnings=(),
            rhythm=wording.rhythm(state, self.settings.timezone),
        )

    def dump(self) -> bytes:
        return self.memory.tobytes().ljust(STATE.itemsize, b"\0")

    @classmethod
    def load(cls, settings: MonitorSettings, data: memoryview, version: int) -> Self:
        if len(data) != STATE.itemsize:
            raise ValueError("The state has another size.")
        engine = cls.__new__(cls)
        Engine.__init__(engine, settings)
        memory = np.frombuffer(data, np.uint8)
        is_young = view(memory)["opening"] < tuning.OPENING
        return engine._hold(memory[: YOUNG.itemsize if is_young else None].copy())


def _level_and_sigma(state: Record) -> tuple[float, float]:
    """The present level and the spread of single values around it, in the user's units."""
    level = float(state["windows"][layout.PLAIN, 0]["references"][(state["rows"] - 1) % RING])
    slope = state["knee"] * math.cosh(min(abs(level + state["origin"]), 600))
    sigma = slope * state["stages"][0]["noise"] / _NOISE_A_SIGMA
    return float(from_scale(state, level)), float(sigma)
