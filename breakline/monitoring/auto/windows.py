"""The latest values of a series, kept sorted at each length, and their contrast with those before.

A midmean is the mean of the middle half of some values, so strays do not move it.
"""

from typing import Any

import numpy as np

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import lasting_trend
from breakline.monitoring.auto.state import BASELINES, LENGTHS, RING, THREE, Record

_SIZES = (*tuning.LENGTHS, tuning.REFERENCE)


@inlined
def insert(ordered: Any, size: int, value: Any) -> None:
    """Adds a value to the first `size`. Without branches, since none could be predicted."""
    carried = value
    for i in range(size):
        here = ordered[i]
        ordered[i], carried = min(here, value), max(here, value)
        value = carried
    ordered[size] = carried


@inlined
def _replace(ordered: Any, size: int, old: Any, new: Any) -> None:
    below = np.float32(-np.inf)
    for i in range(size - 1):
        kept = ordered[i] if ordered[i] < old else ordered[i + 1]
        ordered[i], below = max(below, min(kept, new)), kept
    ordered[size - 1] = max(below, new)


@inlined
def midmean(ordered: Any, size: int) -> float:
    left_out = (size + 2) // 4 if size > 2 else 0
    total = 0.0
    for i in range(left_out, size - left_out):
        total += ordered[i]
    return total / (size - 2 * left_out)


@inlined
def push(windows: Record, position: int, value: float) -> None:
    new, held = np.float32(value), windows.held
    for length in range(LENGTHS + 1):
        size, ordered = _SIZES[length], windows.ordered[length]
        if held < size:
            insert(ordered, held, new)
        else:
            _replace(ordered, size, windows.values[(position - size) % RING], new)
    windows.values[position % RING], windows.held = new, held + 1
    reference = midmean(windows.ordered[LENGTHS], min(held + 1, tuning.REFERENCE))
    windows.references[position % RING] = reference


@inlined
def _follow_long_run(windows: Record, position: int, stage: Record, slope: float) -> None:
    """A slow mean along the trend, which a burst pulls at no harder than ordinary noise does."""
    windows.followed += 1
    pull = windows.references[position % RING] - windows.long_run
    if windows.followed > tuning.LONG_RUN / 2:
        gain = slope * (stage.starts[position % RING] - stage.starts[(position - 1) % RING])
        limit = 2 * stage.gauges[THREE].usual + abs(gain) * tuning.LONG_RUN
        windows.long_run += gain if gain * pull > 0 else 0.0
        pull = min(max(pull, -limit), limit)
    windows.long_run += pull / min(1 + (windows.followed - 1) / tuning.RECENT, tuning.LONG_RUN)


@inlined
def push_stages(state: Record, baseline: int, value: float) -> None:
    """Adds the latest row's value, and the midmean of each block that it completes."""
    position = state.rows - 1
    for stage in range(tuning.STAGES):
        windows = state.windows[baseline, stage]
        push(windows, position, value)
        if not state.in_incident or not windows.followed:
            _follow_long_run(windows, position, state.stages[stage], lasting_trend(state))
        if (position + 1) % tuning.BLOCK or windows.held < tuning.BLOCK:
            return
        for back in range(tuning.BLOCK):
            insert(state.scratch, back, windows.values[(position - back) % RING])
        value, position = midmean(state.scratch, tuning.BLOCK), position // tuning.BLOCK


@inlined
def restart(state: Record, row: int) -> None:
    """Lets go of the values up to `row`, so that a change is not found twice."""
    block = 1
    for stage in range(tuning.STAGES):
        done = state.rows // block
        for baseline in range(BASELINES):
            windows = state.windows[baseline, stage]
            kept = max(0, min(windows.held, RING, done - (row + block - 1) // block))
            windows.held = 0
            for position in range(done - kept, done):
                push(windows, position, windows.values[position % RING])
        for length in range(LENGTHS):
            state.stages[stage].gauges[length].run = 0
        state.stages[stage].statistic = 0.0
        block *= tuning.BLOCK


@inlined
def can_compare(windows: Record, length: int) -> bool:
    return windows["held"] >= max(2 * tuning.LENGTHS[length], 4)


@inlined
def reference(windows: Record, length: int, position: int) -> tuple[float, int]:
    """The level before the window that ends at `position`, and the number of values behind it."""
    size, total, used = tuning.LENGTHS[length], 0.0, 0
    for _ in range(tuning.STRETCHES[length]):
        values = min(tuning.REFERENCE, windows["held"] - size - used)
        total += values * float(windows["references"][(position - size - used) % RING])
        used += values
    return total / used, used


@inlined
def centre(windows: Record, length: int) -> float:
    return midmean(windows["ordered"][length], tuning.LENGTHS[length])


@inlined
def laggard(windows: Record, length: int, side: float) -> float:
    """The value that the whole window, bar those spared, has reached on `side`."""
    spared = tuning.SPARED[length]
    return windows["ordered"][length, spared if side > 0 else tuning.LENGTHS[length] - 1 - spared]
