"""Where a row lies in the seasonal profile: by its index, or by its time for a duration."""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import inlined
from breakline.monitoring.regression.rows import CLOCK, UTC, Window, recent_rows
from breakline.monitoring.regression.state import State


@inlined
def latest_position(state: State) -> int:
    """The newest row's number on the scale that the periods count."""
    count, step = state.progress[0]["count"], state.model[0].step
    if not step:
        return count
    clock = state.times[(count - 1) % state.times.shape[0], CLOCK]
    return math.floor(clock / step - state.context[0].slot_start)


def positions(state: State, window: Window) -> Integers:
    """`latest_position` for each row of the window."""
    if not (step := state.model["step"][0]):
        return window.index
    clock = state.times[window.slots, CLOCK]
    return np.floor(clock / step - state.context["slot_start"][0]).astype(np.int64)


@inlined
def note_gap(state: State, period: int) -> None:
    """Remembers the first row whose time shows that a season counted in rows has slipped."""
    count, context, size = state.progress[0]["count"], state.context[0], state.times.shape[0]
    if not context.timed or context.gap_index or state.model[0].step or count < period + 2:
        return
    now, earlier = (
        state.times[(count - 1) % size, UTC],
        state.times[(count - 1 - period) % size, UTC],
    )
    step = now - state.times[(count - 2) % size, UTC]
    earlier_step = earlier - state.times[(count - 2 - period) % size, UTC]
    cycle = now - earlier - step + min(step, earlier_step)
    if cycle > 0 and abs(step - earlier_step) > 0.5 * cycle / period:
        context.gap_index = count if step > earlier_step else count - period
        context.gap_time, context.cycle = now if step > earlier_step else earlier, cycle


def profile_slots(state: State, window: Window) -> Integers:
    """(n, periods): where each row's terms lie in the profile."""
    periods = state.periods
    return np.cumsum(periods) - periods + positions(state, window)[:, None] % periods


def terms(state: State, window: Window) -> Floats:
    """(n, periods): each row's terms in today's profile."""
    return np.nan_to_num(state.profile[profile_slots(state, window)])


def forget_latest_updates(state: State, rows: int) -> None:
    """Puts back the terms that were in force before the break began to pull at them."""
    window = recent_rows(state)
    slots, first = np.unique(profile_slots(state, window)[-rows:], return_index=True)
    state.profile[slots] = window.seasonal[-rows:].ravel()[first]
