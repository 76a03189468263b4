"""What robust mode adds to the start and the end of a training."""

from breakline.monitoring.cusum.window_fit import Fit
from breakline.monitoring.regression.change import Change, in_user_units
from breakline.monitoring.regression.engine import RegressionEngine
from breakline.monitoring.regression.loop import STEP_KNOWN
from breakline.monitoring.regression.rows import Window, recent_rows
from breakline.monitoring.regression.state import DETECTORS
from breakline.monitoring.regression.whitening import whitening
from breakline.monitoring.results import Alarm
from breakline.monitoring.robust import seasons, training, tuning
from breakline.monitoring.robust.disturbances import Disturbance, find_disturbance, mend
from breakline.monitoring.robust.loop import advance


class RobustEngine(RegressionEngine):
    advance = staticmethod(advance)

    def handle(self, events: int) -> list[Alarm]:
        if events & STEP_KNOWN:
            self.use(*training.with_step(self.plan, self.arrays))
            return []
        return super().handle(events)

    def begin_training(self, after: Change | None) -> None:
        context = self.arrays.context[0]
        context["disturbed"] = 0
        context["watched_from"], context["last_shift"] = (
            (self.count, after.shift) if after else (0, 0)
        )
        if after is None:
            self.arrays.progress["seasonal_rows"] = context["gap_index"] = 0
        elif self.plan.periods:
            seasons.forget_latest_updates(self.arrays, self.count + 1 - after.break_index)
        super().begin_training(after)

    def finish_training(self) -> list[Alarm]:
        plan, state = self.plan, self.arrays
        training.move_origin_to_median(plan, state)
        # A profile kept through an alarm has a test of its own, which a break fails.
        if plan.settings.watch != "volatility" and not state.progress["seasonal_rows"][0]:
            window = recent_rows(state)
            if found := find_disturbance(plan, state, window):
                return self._train_without(found, window)
        return super().finish_training()

    def fit_training(self) -> tuple[Window, Fit] | None:
        plan, state = self.plan, self.arrays
        window = recent_rows(state)
        if (fit := training.fit_rows(plan, state, window)) is None:
            return None
        state.projection[:] = whitening(plan, state)
        training.adopt(plan, state, self.memory, window, fit)
        return window, fit

    def _train_without(self, found: Disturbance, window: Window) -> list[Alarm]:
        """Trains again, from a step on or around an outage, and reports the break if it is news."""
        plan, state, n = self.plan, self.arrays, len(window.y)
        progress, context = state.progress[0], state.context[0]
        edge, passed = found.start or found.stop, found.start > 0 and found.stop < n
        context["watched_from"] = context["watched_from"] or self.count
        if n - (found.stop if passed else edge) < tuning.SHORTEST_BREAK:
            progress["needed"] = progress["rows"] + 1
            return []

        change = self._change(found, window, edge)
        alarms = [self._report(found, change)] if self._is_news(found, change, edge) else []
        if not alarms:
            first, last = (found.start, found.stop) if passed else (0, edge)
            context["disturbed"] = window.index[[first, last - 1]]
        if passed:
            mend(plan, state, window, found)
            return alarms + self.train_on(n, needed=n)
        context["last_shift"] = 0.0 if self._is_return(change) else change.shift
        return alarms + self.train_on(n - edge, plan.needed if plan.periods else plan.needed_again)

    def _change(self, found: Disturbance, window: Window, edge: int) -> Change:
        origin = self.arrays.origin
        shift, offset = (found.size, 0.0) if found.start else (-found.size, found.size)
        origins = origin[[*range(len(found.coefficients)), -1]]
        before = float(in_user_units(found.coefficients, origins)[0]) + offset
        rows = slice(edge, found.stop if found.start else None)
        level = float(origin[-1] + (window.y - found.residuals)[rows].mean()) + offset
        index = int(window.index[edge])
        return Change(index, "intercept", before, before + shift, level, level + shift, shift, 0.0)

    def _is_return(self, change: Change) -> bool:
        last = float(self.arrays.context["last_shift"][0])
        return abs(change.shift + last) < tuning.RETURN_SHARE * abs(last)

    def _is_news(self, found: Disturbance, change: Change, edge: int) -> bool:
        """Whether a break came where a detector would have watched, and is one that it reports."""
        return (
            change.break_index > self.arrays.context["watched_from"][0]
            and found.is_abrupt(edge)
            and not self._is_return(change)
            and not self.is_trivial(change)
            and 0 in self.plan.tested
            and self.settings.alternative != ("less" if change.shift > 0 else "greater")
            and not self.arrays.progress["alarmed"][0]
        )

    def _report(self, found: Disturbance, change: Change) -> Alarm:
        detector = DETECTORS.index(self.settings.detectors[0])
        alarm = self.alarm(detector, change, found.strength, tuning.BREAK_T)
        if self.settings.on_alarm == "retrain":
            self.count_regime(change.break_index)
        else:
            self.arrays.progress["alarmed"] |= 1 << detector
        self.arrays.context["watched_from"] = self.count
        return alarm
