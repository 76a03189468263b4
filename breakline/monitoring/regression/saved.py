"""The bytes of a classic or robust monitor: the used part of each array of `State`, in order.

Version 2 puts the plan's step (f64) first. Version 1 has no step, and ends before `context`.
"""

import struct
from collections.abc import Iterator

import numpy as np

from breakline.monitoring.regression.plan import Plan, make_plan
from breakline.monitoring.regression.state import Memory, State
from breakline.monitoring.settings import MonitorSettings

_STEP = struct.Struct("<d")


def dump(plan: Plan, state: State, memory: Memory) -> bytes:
    view = memory.data
    spans = _used_spans(plan, state, version=2)
    return b"".join([_STEP.pack(plan.step), *(view[start:stop] for start, stop in spans)])


def load(settings: MonitorSettings, data: memoryview, version: int) -> tuple[Plan, Memory]:
    step, offset = (0.0, 0) if version == 1 else (_STEP.unpack_from(data)[0], _STEP.size)
    plan = make_plan(settings, step)
    memory = plan.new_memory()
    state, target = plan.view(memory), memory.data
    for start, stop in _used_spans(plan, state, version):
        target[start:stop] = data[offset : offset + stop - start]
        offset += stop - start
    if offset != len(data):
        raise ValueError("The state has the wrong length.")
    if version == 1 and state.progress["count"][0]:
        state.last[0] = state.progress["previous"][0]
    if plan.robust:
        size = _window_size(state)
        state.ordered[:, :size] = np.sort(state.windows[:, :size])
    return plan, memory


def _used_spans(plan: Plan, state: State, version: int) -> Iterator[tuple[int, int]]:
    """Byte ranges of the state. Lazy: in loading, a range depends on what those before it hold."""
    at = plan.offsets
    yield at["progress"], at["recent"]
    rows = min(int(state.progress["count"][0]), len(state.recent))
    yield at["recent"], at["recent"] + rows * state.recent.strides[0]
    yield at["origin"], at["hulls"]
    for h, size in enumerate(state.hull_sizes.tolist()):
        start = at["hulls"] + h * state.hulls.strides[0]
        yield start, start + size * state.hulls.strides[1]
    yield at["channels"], at["windows"]
    for c in range(len(state.channels)):
        start = at["windows"] + c * state.windows.strides[0]
        yield start, start + _window_size(state) * state.windows.itemsize
    yield at["waiting"], at["context"]
    if version > 1:
        yield at["context"], at["times"]
        if state.context["timed"][0]:
            yield at["times"], at["times"] + rows * state.times.strides[0]


def _window_size(state: State) -> int:
    return min(int(state.channels["seen"][0]), state.windows.shape[1])
