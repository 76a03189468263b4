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

from breakline.errors import InputError, StateError
from breakline.monitoring.plan import Plan, make_plan
from breakline.monitoring.settings import MonitorSettings
from breakline.monitoring.state import State

VERSION = 1
_MAGIC = b"BRKL"
_HEADER = struct.Struct("<4sII")


def dump(plan: Plan, state: State) -> bytes:
    body = b"".join([_preamble(plan), *(part.data for part in _used_parts(state))])
    return body + zlib.crc32(body).to_bytes(4, "little")


def load(data: bytes) -> tuple[Plan, State]:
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
        state = plan.empty_state()
        for part in _used_parts(state):
            part.data[:] = view[offset : offset + len(part)]
            offset += len(part)
    except (InputError, TypeError, ValueError) as error:
        raise StateError(damaged) from error
    if offset != len(view) - 4:
        raise StateError(damaged)
    if plan.robust:
        size = state.channels["seen"][0]
        state.ordered[:, :size] = np.sort(state.windows[:, :size])
    return plan, state


@lru_cache(maxsize=1024)
def _preamble(plan: Plan) -> bytes:
    settings = json.dumps(plan.settings.to_dict(), separators=(",", ":")).encode()
    return _HEADER.pack(_MAGIC, VERSION, len(settings)) + settings


@lru_cache(maxsize=1024)
def _read_plan(settings: bytes) -> Plan:
    return make_plan(MonitorSettings(**json.loads(settings)))


def _used_parts(state: State) -> Iterator[np.ndarray]:
    """Byte views of the state. Lazy: in loading, a part's size depends on those before it."""
    for part in _used_arrays(state):
        if part.size:
            yield np.frombuffer(part, np.uint8) if part.dtype.names is None else part.view(np.uint8)


def _used_arrays(state: State) -> Iterator[np.ndarray]:
    yield state.progress
    yield state.lagged
    yield state.recent[: state.progress["count"][0]]
    yield from (state.origin, state.sizes, state.factor, state.trained, state.projection)
    yield from (state.profile, state.sums, state.hull_sizes)
    for h, size in enumerate(state.hull_sizes.tolist()):
        yield state.hulls[h, :size]
    yield state.channels
    for c, seen in enumerate(state.channels["seen"].tolist() if state.channels.size else ()):
        yield state.windows[c, :seen]
    yield state.waiting
