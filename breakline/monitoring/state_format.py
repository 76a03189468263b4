"""A monitor's state as bytes.

Version 1, little-endian: "BRKL", the version (u32), the length of the settings (u32), the
settings as JSON, the used part of each array of `State` in order, and a CRC-32 of all that.
A change to this, to a record in `state` or to a size in `plan` needs a new version, and a reader
for the old one.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from breakline.errors import StateError
from breakline.monitoring.plan import Plan, make_plan
from breakline.monitoring.settings import MonitorSettings
from breakline.monitoring.state import State

VERSION = 1
_MAGIC = b"BRKL"
_HEADER = struct.Struct("<4sII")


def dump(plan: Plan, state: State, memory: bytearray) -> bytes:
    view = memoryview(memory)
    body = b"".join([_preamble(plan), *(view[a:b] for a, b in _used_spans(plan, state))])
    return body + zlib.crc32(body).to_bytes(4, "little")


def load(data: bytes) -> tuple[Plan, State, bytearray]:
    view = memoryview(data)
    if len(view) < _HEADER.size + 4 or view[:4] != _MAGIC:
        raise StateError("These bytes are not a saved Breakline monitor.")
    _, version, length = _HEADER.unpack_from(view)
    if version != VERSION:
        raise StateError(
            f"The monitor was saved in format {version}, and this release reads up to format "
            f"{VERSION}. Upgrade Breakline."
        )
    damaged = "The saved monitor is damaged. Rebuild it from its observations."
    if zlib.crc32(view[:-4]) != int.from_bytes(view[-4:], "little"):
        raise StateError(damaged)
    offset = _HEADER.size + length
    try:
        plan = _read_plan(bytes(view[_HEADER.size : offset]))
        memory = bytearray(plan.state_bytes)
        state, target = plan.view(memory), memoryview(memory)
        for start, stop in _used_spans(plan, state):
            target[start:stop] = view[offset : offset + stop - start]
            offset += stop - start
    except (TypeError, ValueError) as error:
        raise StateError(damaged) from error
    if offset != len(view) - 4:
        raise StateError(damaged)
    if plan.robust:
        size = _window_size(state)
        state.ordered[:, :size] = np.sort(state.windows[:, :size])
    return plan, state, memory


@lru_cache(maxsize=1024)
def _preamble(plan: Plan) -> bytes:
    settings = json.dumps(plan.settings.to_dict(), separators=(",", ":")).encode()
    return _HEADER.pack(_MAGIC, VERSION, len(settings)) + settings


@lru_cache(maxsize=1024)
def _read_plan(settings: bytes) -> Plan:
    return make_plan(MonitorSettings(**json.loads(settings)))


def _used_spans(plan: Plan, state: State) -> Iterator[tuple[int, int]]:
    """Byte ranges of the state. Lazy: in loading, a range depends on what those before it hold."""
    at = {name: offset for name, (_, _, offset) in plan.layout.items()}
    yield 0, at["recent"]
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
    yield at["waiting"], at["scratch"]


def _window_size(state: State) -> int:
    return min(int(state.channels["seen"][0]), state.windows.shape[1])
