"""Runs values that were held back or remembered through the loop, raising no alarm."""

from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.loop import LONGEST_STEP, advance
from breakline.monitoring.auto.rhythms import abandon, set_period, start_rhythms
from breakline.monitoring.auto.scale import choose_scale
from breakline.monitoring.auto.state import DAILY, PLAIN, PROFILE, view
from breakline.monitoring.table import OFFSET, TIME, X, Y
from breakline.monitoring.transforms import NONE


def _replay(memory: Any, values: Floats, times: Any, offsets: Any) -> None:
    state, table, position = view(memory), np.empty((X, len(values))), 0
    table[Y], table[TIME], table[OFFSET] = values, times, offsets
    count, transform, last = int(state["count"]), int(state["transform"]), state["last"].copy()
    state["transform"] = NONE
    while position < len(values):
        position, _ = advance(memory, table, position)
    state["count"], state["transform"], state["last"] = count, transform, last


def begin(memory: Any) -> None:
    """Sets the scale and the step from the first rows, and then learns them."""
    state = view(memory)
    values, times, offsets = state["first_rows"]
    choose_scale(state, values.tolist())
    if steps := [b - a for a, b in pairwise(times.tolist()) if b > a]:
        state["step"], state["knows_step"] = median(steps), True
    start_rhythms(state, bool(state["knows_step"] and state["step"] <= LONGEST_STEP))
    _replay(memory, values, times, offsets)


def adopt_period(memory: Any, period: int, history: Floats) -> None:
    """Learns a period in rows from the latest levels, as if it had been known all along."""
    state, spare = view(memory), memory.copy()
    twin = view(spare)
    start_rhythms(twin, by_clock=False)
    set_period(twin["rhythms"][DAILY], period, min(period, tuning.DAILY[0]), tuning.DAILY[1], 0)
    twin["rows"] -= len(history)
    twin["windows"]["held"][PLAIN], twin["episode_count"], twin["fresh_from"] = 0, 0, -1
    twin["search_at"] = np.iinfo(np.int64).max
    _replay(spare, twin["knee"] * np.sinh(history + twin["origin"]), np.nan, 0.0)

    abandon(state, DAILY)
    state["rhythms"][DAILY], state["baseline"] = twin["rhythms"][DAILY], twin["baseline"]
    state["profiles"][:PROFILE] = twin["profiles"][:PROFILE]
    state["windows"][DAILY] = twin["windows"][DAILY]
    # The twin knows nothing of the last change, so its windows may reach back across it.
    state["fresh_from"] = state["rows"] - state["windows"]["held"][PLAIN, 0]
