"""The compiled loop. It runs until something happens that is rare enough for Python."""

import math
from collections.abc import Callable

from breakline.arrays import Floats
from breakline.compiled import cached, inlined
from breakline.monitoring.cusum.detectors import cumulate
from breakline.monitoring.cusum.least_squares import ROUNDING, add_row
from breakline.monitoring.regression.rows import fill_row, remember
from breakline.monitoring.regression.state import MONITORING, TRAINING, Memory, State, unpack
from breakline.monitoring.table import RADICAL, RESIDUAL, STATISTIC, THRESHOLD

#: Events, as bits above those of the three detectors.
CROSSINGS, TRAINED, HORIZON, STEP_KNOWN = 7, 8, 16, 32

#: `score(state, entry, row, spare, scores)` updates the fit with `row`, fills `scores` (d,) and
#: returns the residual. `entry` is the row's place in the ring, and `spare` is scratch space.
Score = Callable[[State, Floats, Floats, Floats, Floats], float]
Loop = Callable[[Memory, Floats, int], tuple[int, int]]


@inlined
def _train(state: State, entry: Floats, index: int, row: Floats) -> float:
    """Adds a training row, and returns its recursive residual."""
    progress, k = state.progress[0], state.factor.shape[0]
    fill_row(state, entry, index, row)
    if progress.rows == 0:
        for j in range(1, k + 1):
            state.origin[j], row[j] = row[j], 0.0
    progress.rows += 1
    progress.magnitude = max(
        progress.magnitude, abs(row[k] + state.origin[k]), abs(progress.previous)
    )
    residual = add_row(state.factor, state.sizes, row)
    if math.isnan(residual):
        return 0.0
    progress.residuals += 1
    deviation = residual - progress.residual_mean
    progress.residual_mean += deviation / progress.residuals
    progress.residual_squares += deviation * (residual - progress.residual_mean)
    return residual


@inlined
def _is_trained(state: State) -> bool:
    model, progress = state.model[0], state.progress[0]
    if progress.rows < progress.needed:
        return False
    for j in range(model.required):
        if state.factor[j, j] == 0.0:
            return False
    noise = progress.residuals * (ROUNDING * progress.magnitude) ** 2
    return model.robust != 0 or progress.residual_squares > noise


def loop_with(score: Score) -> Loop:
    """The body of `Engine.advance` for a way of scoring."""

    @inlined
    def loop(memory: Memory, table: Floats, start: int) -> tuple[int, int]:
        state = unpack(memory)
        model, progress = state.model[0], state.progress[0]
        row, spare, scores = state.work[0], state.work[1], state.work[2]
        for t in range(start, table.shape[1]):
            for column in range(RESIDUAL, RADICAL + 2):
                table[column, t] = math.nan
            entry = remember(state, table, t)
            events = STEP_KNOWN if progress["count"] == model.step_known_at else 0
            if progress["count"] <= model.warm_up:
                pass
            elif progress.phase == TRAINING:
                table[RESIDUAL, t] = _train(state, entry, progress["count"], row)
                events |= TRAINED if _is_trained(state) else 0
            else:
                fill_row(state, entry, progress["count"], row)
                progress.rows += 1
                table[RESIDUAL, t] = score(state, entry, row, spare, scores)
                if progress.phase == MONITORING:
                    events = _detect(state, scores, table, t)
            if events:
                return t + 1, events
        return table.shape[1], 0

    return loop


@inlined
def _detect(state: State, scores: Floats, table: Floats, t: int) -> int:
    progress = state.progress[0]
    events = cumulate(state, scores) & ~progress.alarmed
    if progress["count"] < progress.quiet_until:
        events = 0
    for detector in range(3 if state.model[0].alarming & 4 else 2):
        table[STATISTIC + 2 * detector, t] = progress.statistic[detector]
        table[THRESHOLD + 2 * detector, t] = progress.threshold[detector]
    if progress["count"] - progress.trained_at == state.model[0].length:
        events |= HORIZON
    return events


@cached
def train_on_recent(memory: Memory, rows: int) -> bool:
    """Trains on the latest `rows` of the ring. Returns whether that is enough."""
    state = unpack(memory)
    count = state.progress[0]["count"]
    for index in range(count - rows + 1, count + 1):
        _train(state, state.recent[(index - 1) % state.recent.shape[0]], index, state.work[0])
    return _is_trained(state)
