"""The stacked backward comparison: at every length, the latest values against those before.

A window crosses when its centre has moved far more than is usual at that length, and the whole
of it has moved far more than it ever has. The statistic is the smaller of the two ratios.
"""

import math

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import lasting_trend, learn, wandering
from breakline.monitoring.auto.rhythms import baseline_of
from breakline.monitoring.auto.scale import rounding
from breakline.monitoring.auto.state import BASELINES, LENGTHS, RING, THREE, Record
from breakline.monitoring.auto.windows import can_compare, centre, laggard, reference

# After a constant stretch the ratio has no bound, and would flatten the rest of a chart.
_LARGEST_STATISTIC = 10.0
# Somewhat less than the mean contrast of one value, in independent noise.
_CONTRAST_A_NOISE = 0.75


@inlined
def _follow_noise(stage: Record, windows: Record, position: int) -> None:
    """The smaller of two steps that turn back, which neither a jump nor a ramp moves."""
    step = windows.values[position % RING] - windows.values[(position - 1) % RING]
    if step * stage.last_step <= 0:
        stage.steps += 1
        turn = min(abs(step), abs(stage.last_step))
        stage.noise += (turn - stage.noise) / min(stage.steps, tuning.NOISE_MEMORY)
    stage.last_step = step


@inlined
def widening(stage: Record, length: int) -> float:
    """Boundaries grow in step with the noise, and shrink with its square root."""
    gauge = stage.gauges[length]
    floor = 0.1 * gauge.expected + 1e-30
    ratio = (stage.noise + floor) / (gauge.noise + floor)
    if ratio < 1:
        return math.sqrt(min(max(ratio / tuning.CALM, 0.3), 1.0))
    return max(1.0, ratio / tuning.ROUGH)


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
    return most if most < tuning.EXPLAINED * abs(contrast) else math.inf


@inlined
def _lag(stage: Record, position: int, size: int, used: int) -> float:
    """From the middle of the reference to the middle of the window."""
    window, before = position - size // 2, position - size - used // 2
    return stage.starts[window % RING] - stage.starts[before % RING]


@inlined
def _shortness(length: int, used: int) -> float:
    """How much more a contrast varies while its reference is short, as just after a change."""
    size, full = tuning.LENGTHS[length], tuning.REFERENCE * tuning.STRETCHES[length]
    return 1.0 if used == full else math.sqrt((1 / size + 1 / used) / (1 / size + 1 / full))


@inlined
def _boundaries(stage: Record, length: int, contrast: float, least: float) -> tuple[float, float]:
    """For a window's centre and for the whole of it, at the present noise."""
    gauge, wider = stage.gauges[length], widening(stage, length)
    # After a constant stretch nothing is usual, so the noise is the only guide.
    by_noise = tuning.TIMES_USUAL[length] * _CONTRAST_A_NOISE * stage.noise
    for_centre = max(gauge.boundary * wider, by_noise / math.sqrt(tuning.LENGTHS[length]), least)
    for_whole = gauge.held_boundary[0 if contrast > 0 else 1] * max(wider, 1.0)
    return for_centre, max(for_whole, tuning.HELD_SHARE[length] * abs(contrast), least)


@inlined
def _inexperience(gauge: Record, length: int, wanders: float) -> float:
    """The first contrasts of a series that wanders say little of how far the next will go."""
    stretches = (gauge.seen + tuning.REFERENCE) / (tuning.LENGTHS[length] + tuning.REFERENCE)
    return 1 + tuning.WANDERING_CAUTION * wanders / stretches


@inlined
def _block_share(state: Record, wanders: float) -> float:
    share = tuning.TRENDING if lasting_trend(state) else tuning.STEADY
    return share + (tuning.WANDERING - share) * wanders


@inlined
def judge(state: Record, number: int) -> None:
    """Compares every length of a stage that has just been given a value, and learns from it."""
    stage, baseline, block = state.stages[number], baseline_of(state, number), tuning.BLOCK**number
    windows, position = state.windows[baseline, number], state.rows // block - 1
    if windows.held > 1:
        _follow_noise(stage, windows, position)
    stage.statistic, caution, wanders = 0.0, state.caution, wandering(state)
    if number:
        caution *= _block_share(state, wanders)
    seconds = block * state.step if state.knows_step else math.inf

    for length in range(LENGTHS):
        if not can_compare(windows, length):
            break
        gauge, limit = stage.gauges[length], math.inf
        before, used = reference(windows, length, position)
        contrast, short = centre(windows, length) - before, _shortness(length, used)
        side, lag = (
            math.copysign(1.0, contrast),
            _lag(stage, position, tuning.LENGTHS[length], used),
        )
        # Going on along the trend is no change, and nor is the way back from a burst.
        start = side * before + max(side * gauge.slope * lag, 0.0)
        start += max(side * (windows.long_run - before), 0.0)
        held = side * laggard(windows, length, side) - start
        if held > 0:
            held -= _explained(state, number, length, baseline, contrast)
        if gauge.boundary:
            limit, for_whole = _boundaries(stage, length, contrast, rounding(state, before))
            for_centre = max(limit, gauge.gap_boundary) if state.rows < gauge.gap_until else limit
            for_centre *= _inexperience(gauge, length, wanders)
            ratio = min((side * (before + contrast) - start) / for_centre, held / for_whole)
            ratio = min(ratio / (short * caution), _LARGEST_STATISTIC)
            stage.statistic = max(stage.statistic, ratio)
            if ratio > state.statistic:
                state.statistic, state.crossing_side = ratio, side
                state.crossing_stage, state.crossing_length = number, length
                state.crossing_baseline = baseline
        if not state.in_incident:
            learn(stage, length, contrast / short, held / short, lag / short, limit, seconds)


@inlined
def band(state: Record, direction: int) -> float:
    """How far three values in a row may stray upwards (0) or downwards (1)."""
    stage = state.stages[0]
    gauge, wider = stage.gauges[THREE], widening(stage, THREE)
    whole = gauge.held_boundary[direction] * max(wider, 1.0)
    return state.caution * max(gauge.boundary * wider, whole)
