"""The compiled loop. It runs until something happens that is rare enough for Python."""

import math
from typing import Any

from breakline.arrays import Floats
from breakline.monitoring.classic_scores import score_classically
from breakline.monitoring.compiled import cached, inlined
from breakline.monitoring.detectors import cumulate
from breakline.monitoring.least_squares import add_row
from breakline.monitoring.robust_scores import ROUNDING, score_robustly
from breakline.monitoring.rows import fill_row, remember
from breakline.monitoring.state import MONITORING, TRAINING, State

#: Events, as bits above those of the three detectors.
CROSSINGS, TRAINED, HORIZON = 7, 8, 16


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


@cached
def advance(y: Floats, x: Floats, start: int, path: Floats, work: Floats, *arrays: Any) -> Any:
    """Takes observations from `start` up to the first event. Returns (next start, events).

    `path` is (5 or 7, n): the residual, then each detector's statistic and threshold.
    `work` is scratch space, (3, k + 1).
    """
    state = State(*arrays)
    model, progress = state.model[0], state.progress[0]
    row, spare, scores = work[0], work[1], work[2]
    for t in range(start, y.shape[0]):
        for column in range(path.shape[0]):
            path[column, t] = math.nan
        entry = state.recent[progress["count"] % state.recent.shape[0]]
        remember(state, y[t], x[t], entry)
        if progress["count"] <= model.warm_up:
            continue
        if progress.phase == TRAINING:
            path[0, t] = _train(state, entry, progress["count"], row)
            if _is_trained(state):
                return t + 1, TRAINED
            continue

        fill_row(state, entry, progress["count"], row)
        progress.rows += 1
        if model.robust:
            path[0, t] = score_robustly(state, entry, row, spare, scores)
        else:
            path[0, t] = score_classically(state, row, spare, scores)
        if progress.phase != MONITORING:
            continue
        events = cumulate(state, scores) & ~progress.alarmed
        if progress["count"] < progress.quiet_until:
            events = 0
        for detector in range(path.shape[0] >> 1):
            path[1 + 2 * detector, t] = progress.statistic[detector]
            path[2 + 2 * detector, t] = progress.threshold[detector]
        if progress["count"] - progress.trained_at == model.length:
            events |= HORIZON
        if events:
            return t + 1, events
    return y.shape[0], 0


@cached
def train_on_recent(rows: int, row: Floats, *arrays: Any) -> bool:
    """Trains on the latest `rows` of the ring. Returns whether that is enough."""
    state = State(*arrays)
    count = state.progress[0]["count"]
    for index in range(count - rows + 1, count + 1):
        _train(state, state.recent[(index - 1) % state.recent.shape[0]], index, row)
    return _is_trained(state)
