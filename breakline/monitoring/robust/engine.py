"""Robust mode's loop, and what it adds to the start and the end of a training."""

from breakline.arrays import Floats
from breakline.compiled import cached
from breakline.monitoring.cusum.window_fit import Fit
from breakline.monitoring.regression.engine import RegressionEngine
from breakline.monitoring.regression.loop import STEP_KNOWN, loop_with
from breakline.monitoring.regression.rows import Window, recent_rows
from breakline.monitoring.regression.state import Memory
from breakline.monitoring.regression.whitening import whitening
from breakline.monitoring.results import Alarm
from breakline.monitoring.robust import seasons, training
from breakline.monitoring.robust.scores import score_robustly

_loop = loop_with(score_robustly)


@cached
def advance(memory: Memory, table: Floats, start: int) -> tuple[int, int]:
    return _loop(memory, table, start)


class RobustEngine(RegressionEngine):
    advance = staticmethod(advance)

    def handle(self, events: int) -> list[Alarm]:
        if events & STEP_KNOWN:
            self.use(*seasons.with_step(self.plan, self.arrays))
            return []
        return super().handle(events)

    def begin_training(self, reused: int | None) -> None:
        if reused is None:
            self.arrays.progress["seasonal_rows"] = self.arrays.context["gap_index"] = 0
        elif self.plan.periods:
            seasons.forget_latest_updates(self.plan, self.arrays, reused)
        super().begin_training(reused)

    def fit_training(self) -> tuple[Window, Fit] | None:
        plan, state = self.plan, self.arrays
        training.move_origin_to_median(plan, state)
        window = recent_rows(state)
        if (fit := training.fit_rows(plan, state, window)) is None:
            return None
        state.projection[:] = whitening(plan, state)
        training.adopt(plan, state, self.memory, window, fit)
        return window, fit
