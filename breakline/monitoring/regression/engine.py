"""What a regression's monitor does when the loop stops: train, alarm, start a regime, or end."""

import math
from abc import abstractmethod
from typing import Self

import numpy as np

from breakline.monitoring import results
from breakline.monitoring.alarms import Alarm, from_to, relative_change
from breakline.monitoring.cusum.boundaries import critical_value
from breakline.monitoring.cusum.least_squares import ROUNDING, solve
from breakline.monitoring.cusum.window_fit import Fit
from breakline.monitoring.engine import Engine
from breakline.monitoring.regression import saved, status
from breakline.monitoring.regression.change import Change, estimate_change
from breakline.monitoring.regression.loop import CROSSINGS, HORIZON, TRAINED, train_on_recent
from breakline.monitoring.regression.plan import Plan, make_plan
from breakline.monitoring.regression.rows import Window, time_at
from breakline.monitoring.regression.state import DETECTORS, ENDED, MONITORING, TRAINING, Memory
from breakline.monitoring.regression.state import State as Arrays
from breakline.monitoring.regression.training_check import check_training
from breakline.monitoring.results import MonitorStatus
from breakline.monitoring.settings import MonitorSettings

_CLEARED = (
    *("rows", "magnitude", "residuals", "residual_mean", "residual_squares"),
    *("quiet_until", "statistic", "warning"),
)
_LONGEST_PAUSE = 8
_KINDS: dict[str, results.Kind] = {
    "intercept": "level",
    "trend": "drift",
    "volatility": "volatility",
}


class RegressionEngine(Engine):
    """A mode supplies its compiled loop, and the fit that ends its training."""

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(settings)
        plan = make_plan(settings, 0.0)
        self.use(plan, plan.new_memory())
        self.reset()

    def use(self, plan: Plan, memory: Memory) -> None:
        self.plan, self.memory = plan, memory
        self._arrays: Arrays | None = None

    @property
    def arrays(self) -> Arrays:
        """Views of `memory`, made when first needed: most copies never need them."""
        if self._arrays is None:
            self._arrays = self.plan.view(self.memory)
        return self._arrays

    @abstractmethod
    def fit_training(self) -> tuple[Window, Fit] | None:
        """Sets the projection and σ, and returns the rows with their fit; None to train on."""

    @property
    def count(self) -> int:
        return status.read_count(self.plan, self.memory)

    @property
    def state(self) -> results.State:
        return status.state_name(self.plan, self.memory)

    @property
    def distance(self) -> float | None:
        return status.distance(self.plan, self.memory)

    def status(self) -> MonitorStatus:
        return status.read_status(self.plan, self.memory, self.arrays)

    def reset(self) -> None:
        self.count_regime(self.count + 1)
        self.begin_training(None)

    def dump(self) -> bytes:
        return saved.dump(self.plan, self.arrays, self.memory)

    @classmethod
    def load(cls, settings: MonitorSettings, data: memoryview, version: int) -> Self:
        engine = cls.__new__(cls)
        Engine.__init__(engine, settings)
        engine.use(*saved.load(settings, data, version))
        return engine

    def copy(self) -> Self:
        twin = super().copy()
        twin._arrays = None
        return twin

    def handle(self, events: int) -> list[Alarm]:
        if events & TRAINED:
            return self.finish_training()
        progress, settings = self.arrays.progress[0], self.settings
        alarms: list[Alarm] = []
        for name in settings.detectors if events & CROSSINGS else ():
            detector = DETECTORS.index(name)
            if not events >> detector & 1:
                continue
            hull = int(progress["forward_hull" if detector else "stacked_hull"])
            change = estimate_change(self.plan, self.arrays, hull)
            if self.is_trivial(change):
                if not events & HORIZON and self._pass_over(change):
                    return alarms
                continue
            crossing = (
                float(progress["statistic"][detector]),
                float(progress["threshold"][detector]),
            )
            alarms.append(self.alarm(detector, change, *crossing))
            if settings.on_alarm == "retrain":
                self.count_regime(change.break_index)
                self.begin_training(change)
                return alarms
            progress["alarmed"] |= 1 << detector
        if events & HORIZON:
            progress["phase"] = ENDED
        return alarms

    def begin_training(self, after: Change | None) -> None:
        """Starts a fit afresh, or from the rows since a change."""
        self.arrays.progress["alarmed"] = 0
        if after is None:
            self.train_on(0, self.plan.needed)
        else:
            self.train_on(self.count + 1 - after.break_index, self.plan.needed_again)

    def train_on(self, reused: int, needed: int) -> list[Alarm]:
        """Starts a fit with the latest `reused` rows. Returns any alarm for a break among them."""
        state = self.arrays
        progress = state.progress[0]
        for name in _CLEARED:
            progress[name] = 0
        for array in (state.origin, state.sizes, state.factor, state.sums, state.hull_sizes):
            array.fill(0)
        progress["phase"], progress["threshold"] = TRAINING, np.inf
        progress["needed"] = needed
        if reused and train_on_recent(self.memory, min(reused, len(state.recent))):
            return self.finish_training()
        return []

    def finish_training(self) -> list[Alarm]:
        """Fixes what the detectors need and starts monitoring, unless the mode wants more rows."""
        if (fitted := self.fit_training()) is None:
            return []
        (window, fit), plan, state, settings = fitted, self.plan, self.arrays, self.settings
        progress = state.progress[0]
        state.trained[:] = solve(state.factor)
        rounding = ROUNDING * progress["magnitude"]
        progress["warning"] = check_training(plan, window.index, fit.residuals, rounding)
        length = plan.length and plan.length / settings.training
        two_sided = settings.alternative == "two_sided"
        progress["critical"] = [
            critical_value(
                name, settings.alpha, len(plan.watched), length, two_sided, settings.training
            )
            for name in DETECTORS
        ]
        progress["phase"], progress["trained_at"] = MONITORING, progress["count"]
        return []

    def count_regime(self, start: int) -> None:
        progress = self.arrays.progress[0]
        progress["regime"] += 1
        progress["regime_start"], progress["ignored_shift"] = start, 0

    def is_trivial(self, change: Change) -> bool:
        """Whether the change, with those passed over before it, is less than `min_shift`."""
        ignored = float(self.arrays.progress["ignored_shift"][0])
        size, least = math.hypot(change.shift + ignored, change.swing), self.settings.absolute_shift
        if share := self.settings.relative_shift:
            if self.settings.transform == "log" and self.settings.watch != "volatility":
                return abs(math.expm1(math.copysign(min(size, 700), change.shift))) < share
            least = share * abs(change.level - ignored)
        return size < least

    def _pass_over(self, change: Change) -> bool:
        """Takes a trivial change as the new normal, once there is enough of it to train on."""
        progress = self.arrays.progress[0]
        rows = self.count + 1 - change.break_index
        if progress["alarmed"] or rows < self.plan.needed_again:
            # Estimating the change costs as much as thousands of updates.
            progress["quiet_until"] = progress["count"] + min(rows // 4, _LONGEST_PAUSE)
            return False
        progress["ignored_shift"] += change.shift
        self.begin_training(change)
        return True

    def alarm(self, detector: int, change: Change, statistic: float, threshold: float) -> Alarm:
        progress, before = self.arrays.progress[0], change.before
        ignored = float(progress["ignored_shift"])
        if change.coefficient in ("intercept", "volatility"):
            before -= ignored
        return Alarm(
            detector=DETECTORS[detector],
            index=self.count,
            break_index=change.break_index,
            regime=int(progress["regime"]),
            statistic=statistic,
            threshold=threshold,
            direction="up" if change.after > before else "down",
            coefficient=change.coefficient,
            before=before,
            after=change.after,
            time=self.zone.text(time_at(self.arrays, self.count)),
            break_time=self.zone.text(time_at(self.arrays, change.break_index)),
            change=relative_change(before, change.after),
            kind=_KINDS.get(change.coefficient, "coefficient"),
            opening=self._opening(change, change.level - ignored),
            names_zone=False,
        )

    def _opening(self, change: Change, level: float) -> str | None:
        """Words for a change that an intercept or the name of a coefficient would tell badly."""
        if change.coefficient == "trend":
            verb = "rose" if change.after > change.before else "fell"
            return f"The trend's slope {verb} {from_to(change.before, change.after)} an observation"
        if change.coefficient != "intercept" or (len(self.plan.columns), self.plan.periods) == (
            1,
            (),
        ):
            return None
        verb, side = ("rose", "above") if change.new_level > level else ("fell", "below")
        # A few rows cannot tell a step from the start of a new slope, and this is true of both.
        beside = f" {side} its trend," * self.settings.trend
        return f"The level {verb}{beside} {from_to(level, change.new_level)}"
