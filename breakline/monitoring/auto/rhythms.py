"""What is usual at this time of the day and of the week, and whether that explains anything.

A profile keeps, for each slot of a cycle, the last few cycles' distances from a slowly moving
level. Their midmean is the slot's term, which one incident does not move.
"""

import math

import numpy as np

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import discount, lasting_trend
from breakline.monitoring.auto.state import BASELINES, DAILY, PLAIN, PROFILE, RING, WEEKLY, Record
from breakline.monitoring.auto.windows import insert, midmean

# The fewest comparisons of a baseline with the plain series that count, and that are remembered.
_FEWEST, _REMEMBERED = 4, 30.0
# They are made on rows, or else on the finest blocks, of which a day has at most this many.
_BLOCKS_A_CYCLE = (16, 64)


def start_rhythms(state: Record, by_clock: bool) -> None:
    """Forgets any rhythm, and looks for the clock's or for a period in rows."""
    for baseline in range(DAILY, BASELINES):
        abandon(state, baseline)
    state["by_clock"], state["baseline"], state["rhythms"] = by_clock, PLAIN, 0
    state["windows"][DAILY:], state["profiles"] = 0, np.nan
    state["stages"]["error_share"] = 1.0
    if by_clock:
        set_period(state["rhythms"][DAILY], tuning.DAY, *tuning.DAILY, start=0)
        set_period(state["rhythms"][WEEKLY], tuning.WEEK, *tuning.WEEKLY, start=PROFILE)


def set_period(rhythm: Record, period: float, slots: int, cycles: int, start: int) -> None:
    rhythm["period"], rhythm["slots"], rhythm["cycles"] = period, slots, cycles
    rhythm["start"] = start


def catch_up_after(state: Record, row: int) -> None:
    """What lasts a whole cycle from `row` is no part of a rhythm, and spoils no second cycle."""
    catch_up_at = np.ceil(row + state["rhythms"]["period"] / row_step(state))
    state["rhythms"]["catch_up_at"] = np.maximum(catch_up_at, state["rows"] + 2)


@inlined
def abandon(state: Record, baseline: int) -> None:
    """Stops using a baseline. Changes that were measured from it go on from the plain series."""
    for stage in range(tuning.STAGES):
        state["windows"][baseline, stage]["held"] = 0
    for number in range(state["episode_count"]):
        episode = state["episodes"][number]
        if episode["baseline"] == baseline:
            episode["before"] += state["rhythms"][baseline]["term"]
            episode["baseline"] = PLAIN
    state["baseline"] = PLAIN


@inlined
def row_step(state: Record) -> float:
    """The usual step between rows on the rhythms' clock."""
    return state["step"] if state["by_clock"] else 1.0


@inlined
def _place(rhythm: Record, slot: int) -> int:
    cycle = slot // rhythm.slots
    return rhythm.start + (slot - cycle * rhythm.slots) * rhythm.cycles + cycle % rhythm.cycles


@inlined
def _term(state: Record, rhythm: Record, slot: int) -> tuple[float, int]:
    first, known = rhythm.start + slot % rhythm.slots * rhythm.cycles, 0
    for place in range(first, first + rhythm.cycles):
        if not math.isnan(state.profiles[place]):
            insert(state.scratch, known, state.profiles[place])
            known += 1
    return midmean(state.scratch, known), known


@inlined
def _enter_slot(state: Record, rhythm: Record, slot: int, distance: float) -> None:
    """Stores the slot that ended, and reads the one that begins."""
    slots_a_row, passed = row_step(state) * rhythm.slots / rhythm.period, slot - rhythm.slot
    mean = rhythm.slot_sum / rhythm.slot_rows
    # Read first, or this cycle's own values would pass for an edge and hide a change.
    previous = _term(state, rhythm, slot - 1) if slots_a_row < 1 else (0.0, 0)
    # Slots between two rows lie on a line, so that uneven steps find a term. A gap stays empty.
    for k in range(passed if 1 < passed <= 1.5 * slots_a_row + 1 else 1):
        state.profiles[_place(rhythm, rhythm.slot + k)] = mean + (distance - mean) * k / passed
    rhythm.slot, rhythm.slot_sum, rhythm.slot_rows = slot, 0.0, 0.0
    term, rhythm.known = _term(state, rhythm, slot)
    if not rhythm.known:
        return
    rhythm.term, rhythm.below, rhythm.above = term, 0.0, 0.0
    if slots_a_row < 1:
        margin = tuning.EDGE * state.stages[0].noise
        for other, known in (previous, _term(state, rhythm, slot + 1)):
            if known and abs(other - term) > margin:
                rhythm.below = min(rhythm.below, other - term)
                rhythm.above = max(rhythm.above, other - term)


@inlined
def follow(state: Record, baseline: int, value: float, clock: float) -> float:
    """Learns a value, and returns it less its term; NaN until the first cycle is over."""
    rhythm, windows = state.rhythms[baseline], state.windows[baseline, 0]
    cycle = math.floor(clock / rhythm.period)
    slot = cycle * rhythm.slots + int(
        (clock - cycle * rhythm.period) * rhythm.slots / rhythm.period
    )
    if not rhythm.slot_rows:
        rhythm.level, rhythm.slot = value, slot
    elif slot != rhythm.slot:
        _enter_slot(state, rhythm, slot, value - rhythm.level)
    residual = value - rhythm.term
    if rhythm.known:
        if windows.held:
            surprise = residual - windows.references[(state.rows - 2) % RING]
            residual -= min(max(surprise, rhythm.below), rhythm.above)
        rhythm.level += (residual - rhythm.level) * row_step(state) / rhythm.period
        if state.rows == rhythm.catch_up_at and windows.held:
            rhythm.level = windows.references[(state.rows - 2) % RING]
    rhythm.slot_sum += value - rhythm.level
    rhythm.slot_rows += 1
    return residual if rhythm.known or windows.held else math.nan


@inlined
def _error(state: Record, baseline: int, stage: int) -> float:
    """How far the latest value of a stage lies from the rows or blocks before it."""
    value = state.windows[baseline, stage].values[(state.rows // tuning.BLOCK**stage - 1) % RING]
    finer = max(stage - 1, 0)
    before = state.rows // tuning.BLOCK**finer - 1 - (tuning.BLOCK if stage else 1)
    error = value - state.windows[baseline, finer].references[before % RING]
    # A profile would learn a trend too, and then jump where its cycle begins.
    lag = (tuning.REFERENCE + (tuning.BLOCK if stage else 1)) / 2 * tuning.BLOCK**finer * state.step
    return min(abs(error), abs(error - lasting_trend(state) * lag))


@inlined
def choose_baseline(state: Record) -> None:
    """The rhythm that has foretold the next hour or so clearly best, or none."""
    rows_a_cycle, stage, block = state.rhythms[DAILY].period / row_step(state), 0, 1
    while stage < tuning.STAGES - 1 and rows_a_cycle > _BLOCKS_A_CYCLE[min(stage, 1)] * block:
        stage, block = stage + 1, block * tuning.BLOCK
    if state.rows % block:
        return
    state.baseline, lowest, finer = PLAIN, 1.0, max(stage - 1, 0)
    for baseline in range(DAILY, BASELINES):
        rhythm = state.rhythms[baseline]
        if state.windows[baseline, finer].held >= 2 * tuning.BLOCK:
            rhythm.compared += 1
            two_cycles = 2 * rhythm.period / (block * row_step(state))
            memory = min((rhythm.compared + 1) / 2, max(_REMEMBERED, two_cycles))
            rhythm.error += (_error(state, baseline, stage) - rhythm.error) / memory
            rhythm.plain_error += (_error(state, PLAIN, stage) - rhythm.plain_error) / memory
        is_tried = state.windows[baseline, 0].held and rhythm.compared >= _FEWEST
        is_better = tuning.RHYTHM_GAIN * rhythm.error < lowest * rhythm.plain_error
        if is_tried and is_better and rhythm.known > 1:
            state.baseline, lowest = baseline, rhythm.error / rhythm.plain_error
    for number in range(finer, tuning.STAGES):
        learner = state.stages[number]
        if lowest < tuning.OUTDATES * learner.error_share and baseline_of(state, number) != PLAIN:
            discount(learner, max(lowest / learner.error_share, 0.1))
            learner.error_share = lowest


@inlined
def baseline_of(state: Record, stage: int) -> int:
    """The plain series stands in until the chosen baseline has enough values at this stage."""
    enough = min(state.windows[PLAIN, stage].held, tuning.READY)
    return state.baseline if state.windows[state.baseline, stage].held >= enough else PLAIN
