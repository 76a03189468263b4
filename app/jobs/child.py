"""The process that runs analyses, one at a time, at low priority.

It reads two lines a task: the function as "module:name", then the JSON payload. It writes lines
that begin with one of the tags below.
"""

import contextlib
import os
import pkgutil
import queue
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO

import orjson

from app.errors import ServiceError
from app.tables.model import ChoiceError
from breakline.errors import InputError

PROGRESS, RESULT, REFUSED, CRASHED = b"P", b"R", b"I", b"C"

_PROGRESS_INTERVAL = 0.1


def encode(value: object) -> bytes:
    """JSON on one line; NaN becomes null."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
    # orjson takes only contiguous arrays by itself.
    return orjson.dumps(value, option=options, default=lambda array: array.tolist())


class _Reporter:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._reported_at = 0.0

    def send(self, tag: bytes, value: object) -> None:
        self._pipe.write(tag + encode(value) + b"\n")
        self._pipe.flush()

    def progress(self, share: float) -> None:
        now = time.monotonic()
        if now - self._reported_at >= _PROGRESS_INTERVAL:
            self._reported_at = now
            self.send(PROGRESS, min(1.0, max(0.0, float(share))))


def _read_until_parent_is_gone(lines: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        lines.put(line)
    os._exit(0)


def _refusal(error: InputError | ServiceError) -> dict[str, object]:
    refusal = {"status": getattr(error, "status", 422), "detail": str(error)}
    if isinstance(error, ChoiceError):
        refusal |= {"option": error.option, "candidates": error.candidates}
    return refusal


def _volunteer_for_the_memory_killer() -> None:
    """When memory runs out, Linux is to end this process and not the server."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def main() -> None:
    # Ctrl-C reaches the whole process group, but the parent decides what becomes of the work.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(int(sys.argv[1]))
    _volunteer_for_the_memory_killer()
    reporter = _Reporter(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # A stray print must not pass for a message.
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_until_parent_is_gone, args=(lines,), daemon=True).start()
    while True:
        name, payload = lines.get().decode().strip(), lines.get()
        try:
            function = pkgutil.resolve_name(name)
            reporter.send(RESULT, function(orjson.loads(payload), reporter.progress))
        except (InputError, ServiceError) as error:
            reporter.send(REFUSED, _refusal(error))
        except Exception:
            reporter.send(CRASHED, traceback.format_exc())


if __name__ == "__main__":
    main()
