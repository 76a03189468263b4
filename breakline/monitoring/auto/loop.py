"""The compiled loop. It runs until something happens that is rare enough for Python."""

import math
from typing import Any

from breakline.arrays import Floats
from breakline.compiled import cached, inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import allow_for_gap, lasting_trend
from breakline.monitoring.auto.detector import band, judge
from breakline.monitoring.auto.rhythms import abandon, choose_baseline, follow, row_step
from breakline.monitoring.auto.scale import SIGNED_AFTER, from_scale, is_signed, to_scale
from breakline.monitoring.auto.state import (
    BASELINES,
    CROSSED,
    EPISODE_DUE,
    HISTORY,
    OPENED,
    PERIOD_DUE,
    PLAIN,
    PROFILE,
    RETIMED,
    RING,
    SIGNED,
    STATE,
    STEADY,
    YOUNG,
    Record,
)
from breakline.monitoring.auto.watch import follow_climbs, follow_episode
from breakline.monitoring.auto.windows import push_stages, restart
from breakline.monitoring.table import (
    EXPECTED,
    LOWER,
    OFFSET,
    RESIDUAL,
    STATISTIC,
    THRESHOLD,
    TIME,
    UPPER,
    Y,
)
from breakline.monitoring.transforms import LOG, transformed

#: Rows further apart than this have no place in a week. Well beyond it, the clock is given up.
LONGEST_STEP = 1.5 * tuning.DAY
_STEP_MEMORY = 20
_YOUNG_BYTES = YOUNG.itemsize


@inlined
def _tick(state: Record, time: float) -> None:
    """Moves to the next row, and follows the usual step. A row without a time is one step on."""
    is_timed = not math.isnan(time)
    moment = time if is_timed else state.moment + state.step
    elapsed = moment - state.moment
    if is_timed and state.is_timed and elapsed > 0:
        if not state.knows_step:
            state.step, state.knows_step = elapsed, True
        if elapsed > tuning.BLOCK * state.step:
            allow_for_gap(state, elapsed / state.step)
        state.step += (min(elapsed, 3 * state.step) - state.step) / _STEP_MEMORY
    state.moment, state.is_timed = moment, is_timed
    position, start = state.rows, moment
    for stage in range(tuning.STAGES):
        starts = state.stages[stage].starts
        starts[position % RING] = start
        if (position + 1) % tuning.BLOCK:
            break
        start, position = starts[(position + 1 - tuning.BLOCK) % RING], position // tuning.BLOCK
    state.rows += 1


@inlined
def _feed_baselines(state: Record, level: float, offset: float) -> None:
    clock = state.moment + offset if state.by_clock else float(state.rows)
    if not state.by_clock:
        state.profiles[PROFILE + (state.rows - 1) % HISTORY] = level
    for baseline in range(BASELINES):
        residual = level
        if baseline != PLAIN:
            if state.rhythms[baseline].period < 2 * row_step(state):
                if state.windows[baseline, 0].held:
                    abandon(state, baseline)
                continue
            residual = follow(state, baseline, level, clock)
        if not math.isnan(residual):
            push_stages(state, baseline, residual)


@inlined
def _expected(state: Record) -> float:
    """The level foreseen for the latest row. While a change is open, that is the level before."""
    row, baseline = state.rows - 1, state.baseline
    if state.windows[baseline, 0].held < 2:
        baseline = PLAIN
    windows, starts = state.windows[baseline, 0], state.stages[0].starts
    lag = state.moment - starts[(row - 1 - min(windows.held - 1, tuning.REFERENCE) // 2) % RING]
    level = windows.references[(row - 1) % RING] + lasting_trend(state) * lag
    for number in range(state.episode_count):
        episode = state.episodes[number]
        if episode.is_open and episode.alarm_index and not episode.is_drift:
            baseline, level = episode.baseline, episode.before
            break
    return level + state.rhythms[baseline].term


@inlined
def _observe(state: Record, value: float, time: float, offset: float) -> int:
    """Takes one value, and returns the events that it causes."""
    if state.fresh_from >= 0:
        restart(state, state.fresh_from)
        state.fresh_from = -1
    _tick(state, time)
    _feed_baselines(state, to_scale(state, value), offset)
    events, state.in_incident = 0, False
    for number in range(state.episode_count):
        episode = state.episodes[number]
        episode.due = follow_episode(state, episode)
        events |= EPISODE_DUE if episode.due else 0
        state.in_incident |= episode.is_open != 0 and episode.is_drift == 0
    choose_baseline(state)
    # A leak is of something that can be used up. With both signs, a trend is only a trend.
    if state.rows % tuning.BLOCK == 0 and not is_signed(state) and follow_climbs(state):
        events |= STEADY

    state.statistic, block = 0.0, 1
    for stage in range(tuning.STAGES):
        if state.rows % block:
            break
        judge(state, stage)
        block *= tuning.BLOCK
    if state.statistic >= 1:
        events |= CROSSED
    for stage in range(tuning.STAGES):
        state.statistic = max(state.statistic, state.stages[stage].statistic)

    if value < 0 and state.negatives < SIGNED_AFTER:
        state.negatives += 1
        events |= SIGNED if state.negatives == SIGNED_AFTER else 0
    if state.by_clock:
        return events | (RETIMED if state.step > 2 * LONGEST_STEP else 0)
    events |= RETIMED if state.knows_step and state.step <= LONGEST_STEP else 0
    return events | (PERIOD_DUE if state.rows >= state.search_at else 0)


@inlined
def _take(state: Record, table: Floats, t: int) -> float:
    """Counts a row, and returns the value to watch or NaN."""
    state["count"] += 1
    for output in (RESIDUAL, STATISTIC, THRESHOLD, EXPECTED, LOWER, UPPER):
        table[output, t] = math.nan
    # The scale takes logarithms itself, and so can answer in units of y.
    if state.transform == LOG:
        return table[Y, t]
    time = table[TIME, t]
    # As in `_tick`. Otherwise a rate a second would become one a row, and back.
    if math.isnan(time) and state.knows_step:
        time = state.moment + state.step
    return transformed(state.transform, table[Y, t], time, state.last)


@inlined
def _gather(state: Record, table: Floats, t: int) -> tuple[int, int]:
    """Holds the first rows back, until there are enough to set the scale."""
    while state.opening < tuning.OPENING:
        if t == table.shape[1]:
            return t, 0
        value = _take(state, table, t)
        if not math.isnan(value):
            row = state.first_rows[:, state.opening]
            row[0], row[1], row[2] = value, table[TIME, t], table[OFFSET, t]
            table[EXPECTED, t], table[RESIDUAL, t] = value, 0.0
            state.opening += 1
        t += 1
    return t, OPENED


@cached
def advance(memory: Any, table: Floats, start: int) -> tuple[int, int]:
    """`Engine.advance`."""
    if len(memory) == _YOUNG_BYTES:
        return _gather(memory.view(YOUNG)[0], table, start)
    state = memory.view(STATE)[0]
    for t in range(start, table.shape[1]):
        value = _take(state, table, t)
        if math.isnan(value):
            continue
        events = _observe(state, value, table[TIME, t], table[OFFSET, t])
        level = _expected(state)
        expected = from_scale(state, level)
        table[EXPECTED, t], table[RESIDUAL, t] = expected, value - expected
        table[LOWER, t] = from_scale(state, level - band(state, 1))
        table[UPPER, t] = from_scale(state, level + band(state, 0))
        table[STATISTIC, t], table[THRESHOLD, t] = state.statistic, 1.0
        if events:
            return t + 1, events
    return table.shape[1], 0
