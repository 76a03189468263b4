"""Where a row lies in the seasonal profile: by its index, or by its time for a duration."""

import math

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.compiled import inlined
from breakline.monitoring.regression.plan import Plan, make_plan
from breakline.monitoring.regression.rows import CLOCK, UTC, Window, recent_rows
from breakline.monitoring.regression.state import Memory, State


def with_step(plan: Plan, state: State) -> tuple[Plan, Memory]:
    """The state of the first rows, moved to the plan for the usual time between them."""
    times = state.times[: int(state.progress["count"][0])]
    gaps, unit = np.diff(times[:, UTC]), math.gcd(*plan.settings.durations)
    usual = float(np.median(gaps[gaps > 0])) if gaps.any() else unit
    plan = make_plan(plan.settings, unit / max(round(unit / max(usual, 1e-6)), 1))
    memory = plan.new_memory()
    moved = plan.view(memory)
    for name in ("progress", "lagged", "origin", "sizes", "factor", "context", "last"):
        getattr(moved, name)[:] = getattr(state, name)
    moved.recent[: len(times), : state.recent.shape[1]] = state.recent[: len(times)]
    moved.times[: len(times)] = times
    moved.progress["needed"] = plan.needed
    # Rows fall in the middle of their slots, so that a late one does not slip into the next.
    turns = np.exp(2j * np.pi * (times[:, CLOCK] / plan.step % 1))
    moved.context["slot_start"] = np.angle(turns.sum()) / (2 * np.pi) - 0.5
    return plan, memory


@inlined
def latest_position(state: State) -> int:
    """The newest row's number on the scale that the periods count."""
    count, step = state.progress[0]["count"], state.model[0].step
    if not step:
        return count
    clock = state.times[(count - 1) % state.times.shape[0], CLOCK]
    return math.floor(clock / step - state.context[0].slot_start)


def positions(plan: Plan, state: State, window: Window) -> Integers:
    """`latest_position` for each row of the window."""
    if not plan.step:
        return window.index
    clock = state.times[window.slots, CLOCK]
    return np.floor(clock / plan.step - state.context["slot_start"][0]).astype(np.int64)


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


def profile_slots(plan: Plan, state: State, window: Window) -> Integers:
    """(n, periods): where each row's terms lie in the profile."""
    periods = np.array(plan.periods)
    return np.cumsum(periods) - periods + positions(plan, state, window)[:, None] % periods


def terms(plan: Plan, state: State, window: Window) -> Floats:
    """(n, periods): each row's terms in today's profile."""
    return np.nan_to_num(state.profile[profile_slots(plan, state, window)])


def forget_latest_updates(plan: Plan, state: State, rows: int) -> None:
    """Puts back the terms that were in force before the break began to pull at them."""
    window = recent_rows(state)
    slots, first = np.unique(profile_slots(plan, state, window)[-rows:], return_index=True)
    state.profile[slots] = window.seasonal[-rows:].ravel()[first]
