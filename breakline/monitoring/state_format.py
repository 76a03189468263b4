"""A monitor as bytes.

Little-endian: "BRKL", the version (u32), the length of the settings (u32), the settings as JSON,
the latest time in Unix seconds (f64; not in version 1), the engine's own bytes, and a CRC-32 of
all that. A change to this or to an engine's bytes needs a new version, and a reader for the old.
"""

import json
import struct
import zlib
from functools import lru_cache

from breakline.errors import StateError
from breakline.monitoring.clock import EARLIEST
from breakline.monitoring.engine import Engine
from breakline.monitoring.modes import engine_class
from breakline.monitoring.settings import MonitorSettings

VERSION = 2
_MAGIC = b"BRKL"
_HEADER, _TIME = struct.Struct("<4sII"), struct.Struct("<d")


def dump(engine: Engine, latest: float) -> bytes:
    head, body = _preamble(engine.settings) + _TIME.pack(latest), engine.dump()
    return b"".join([head, body, zlib.crc32(body, zlib.crc32(head)).to_bytes(4, "little")])


def load(data: bytes) -> tuple[Engine, float]:
    view = memoryview(data)
    if len(view) < _HEADER.size + 4 or view[:4] != _MAGIC:
        raise StateError("These bytes are not a saved Breakline monitor.")
    _, version, length = _HEADER.unpack_from(view)
    if not 1 <= version <= VERSION:
        raise StateError(
            f"The monitor was saved in format {version}, and this release reads up to format "
            f"{VERSION}. Upgrade Breakline."
        )
    damaged = "The saved monitor is damaged. Rebuild it from its observations."
    if zlib.crc32(view[:-4]) != int.from_bytes(view[-4:], "little"):
        raise StateError(damaged)
    offset, latest = _HEADER.size + length, EARLIEST
    try:
        settings = _read_settings(bytes(view[_HEADER.size : offset]))
        if version > 1:
            (latest,), offset = _TIME.unpack_from(view, offset), offset + _TIME.size
        return engine_class(settings.mode).load(settings, view[offset:-4], version), latest
    except (TypeError, ValueError, struct.error) as error:
        raise StateError(damaged) from error


@lru_cache(maxsize=1024)
def _preamble(settings: MonitorSettings) -> bytes:
    text = json.dumps(settings.to_dict(), separators=(",", ":")).encode()
    return _HEADER.pack(_MAGIC, VERSION, len(text)) + text


@lru_cache(maxsize=1024)
def _read_settings(text: bytes) -> MonitorSettings:
    return MonitorSettings(**json.loads(text))
