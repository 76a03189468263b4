"""The stacked backward comparison: at every length, the latest values against those before.

A window crosses when its centre has moved far more than is usual at that length, and the whole
of it has moved far more than it ever has. The statistic is the smaller of the two ratios.
"""

import math

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import learn
from breakline.monitoring.auto.scale import rounding
from breakline.monitoring.auto.state import BASELINES, LENGTHS, PLAIN, RING, THREE, Record
from breakline.monitoring.auto.windows import can_compare, centre, laggard, reference


@inlined
def _follow_noise(stage: Record, windows: Record, position: int) -> None:
    """The smaller of two successive steps, which one jump in the level does not move."""
    step = abs(windows.values[position % RING] - windows.values[(position - 1) % RING])
    stage.steps += 1
    stage.noise += (min(step, stage.last_step) - stage.noise) / min(
        stage.steps, tuning.NOISE_MEMORY
    )
    stage.last_step = step


@inlined
def widening(stage: Record, length: int) -> float:
    """Boundaries grow in step with the noise, and shrink with its fourth root."""
    gauge = stage.gauges[length]
    floor = 0.1 * gauge.expected + 1e-30
    ratio = (stage.noise + floor) / (gauge.noise + floor)
    if ratio < 1:
        return math.sqrt(math.sqrt(max(ratio, 0.25)))
    return max(1.0, ratio / tuning.NOISE_SLACK)


@inlined
def _explained(state: Record, stage: int, length: int, baseline: int, contrast: float) -> float:
    """The part of a contrast that another baseline does not see.

    A longer rhythm may have seen it a cycle ago. A shorter one, or the plain series, must move too
    while the rhythm is young or a change may be echoing in it.
    """
    is_wary = state.episode_count or state.rhythms[baseline].known < tuning.TRUSTED_CYCLES
    position, side, most = state.rows // tuning.BLOCK**stage - 1, math.copysign(1.0, contrast), 0.0
    for other in range(0 if is_wary else baseline, BASELINES):
        windows = state.windows[other, stage]
        if other != baseline and can_compare(windows, length):
            seen = centre(windows, length) - reference(windows, length, position)[0]
            most = max(most, side * (contrast - seen))
    return most


@inlined
def judge(state: Record, number: int, is_learning: bool) -> None:
    """Compares every length of a stage that has just been given a value, and learns from it."""
    stage, baseline, block = state.stages[number], state.baseline, tuning.BLOCK**number
    if state.windows[baseline, number].held < min(state.windows[PLAIN, number].held, RING):
        baseline = PLAIN
    windows, position = state.windows[baseline, number], state.rows // block - 1
    if windows.held > 1:
        _follow_noise(stage, windows, position)
    stage.statistic = 0.0
    for length in range(LENGTHS):
        if not can_compare(windows, length):
            break
        gauge, size = stage.gauges[length], tuning.LENGTHS[length]
        before, used = reference(windows, length, position)
        contrast = centre(windows, length) - before
        side = math.copysign(1.0, contrast)
        lag = (
            stage.starts[(position - size // 2) % RING]
            - stage.starts[(position - size - used // 2) % RING]
        )
        trend = max(side * gauge.slope * lag, 0.0)
        held = side * (laggard(windows, length, side) - before) - trend
        held -= max(side * (windows.long_run - before), 0.0)
        if held > 0:
            held -= _explained(state, number, length, baseline, contrast)
        full = tuning.REFERENCE * tuning.STRETCHES[length]
        shortness = (
            1.0 if used == full else math.sqrt((1 / size + 1 / used) / (1 / size + 1 / full))
        )

        limit = math.inf
        if gauge.boundary:
            wider, least = widening(stage, length), rounding(state, before)
            # After a constant stretch nothing is usual, so any noise is the only guide.
            noise = tuning.TIMES_USUAL[length] * 0.8 * stage.noise / math.sqrt(size)
            limit = boundary = max(gauge.boundary * wider, noise, least)
            if state.rows < gauge.gap_until:
                boundary = max(boundary, gauge.gap_boundary)
            held_boundary = max(gauge.held_boundary[0 if side > 0 else 1] * wider, least)
            ratio = min((abs(contrast) - trend) / boundary, held / held_boundary)
            ratio /= shortness * state.caution
            stage.statistic = max(stage.statistic, ratio)
            if ratio > state.statistic:
                state.statistic, state.crossing_side = ratio, side
                state.crossing_stage, state.crossing_length = number, length
                state.crossing_baseline, state.crossing_boundary = baseline, boundary
        if is_learning:
            seconds = block * state.step if state.knows_step else math.inf
            learn(
                stage,
                length,
                contrast / shortness,
                held / shortness,
                lag / shortness,
                limit,
                seconds,
            )


@inlined
def band(state: Record, direction: int) -> float:
    """How far three values in a row may stray upwards (0) or downwards (1)."""
    gauge = state.stages[0].gauges[THREE]
    widest = max(gauge.boundary, gauge.held_boundary[direction])
    return state.caution * widest * widening(state.stages[0], THREE)
