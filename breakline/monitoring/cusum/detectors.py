"""How scores are cumulated and compared with the boundaries, whatever made them."""

import math

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.cusum.boundaries import GROWTH
from breakline.monitoring.cusum.hulls import extend
from breakline.monitoring.regression.state import State


@inlined
def cumulate(state: State, scores: Floats) -> int:
    """Adds `scores` (d,) of unit variance. Returns a bit for each detector at its boundary."""
    model, progress = state.model[0], state.progress[0]
    time = progress["count"] - progress.trained_at
    progress.statistic[0], progress.stacked_hull, progress.stacked_start = extend(
        state.hulls,
        state.hull_sizes,
        state.sums,
        scores,
        time,
        model.training,
        model.first_hull,
        model.hull_step,
    )
    largest = -math.inf
    for h in range(model.first_hull, state.hull_sizes.shape[0], model.hull_step):
        signed = (1.0 - 2.0 * (h & 1)) * state.sums[h >> 1]
        if signed > largest:
            largest, progress.forward_hull = signed, h

    unit, length = 1 / math.sqrt(model.training), time / model.training
    log_time = math.log(1 + length)
    progress.statistic[0] *= unit
    progress.threshold[0] = progress.critical[0]
    if model.length == 0:
        progress.threshold[0] *= math.sqrt(1 + GROWTH * log_time)
    progress.statistic[1] = unit * largest / (1 + 2 * length)
    progress.threshold[1] = progress.critical[1]
    if model.alarming & 4:
        progress.statistic[2] = unit * largest / math.sqrt(1 + length)
        progress.threshold[2] = math.sqrt(progress.critical[2] ** 2 + log_time)

    crossed = 0
    for detector in range(3):
        crossed |= (progress.statistic[detector] >= progress.threshold[detector]) << detector
    return crossed & model.alarming
