"""Runs a function in a child process.

A thread would hold the interpreter's lock against ingest, and could not be stopped. Children are
kept between tasks, because loading the numerical libraries takes seconds.
"""

import atexit
import contextlib
import os
import queue
import subprocess
import sys
import threading
import time

import orjson

from app.config import Settings
from app.errors import Refused
from app.jobs import child
from app.jobs.kinds import Progress
from breakline.errors import LimitError

_TICK = 0.1


class ChildDiedError(Exception):
    """The process ended in the middle of a task, as when the system runs out of memory."""


class AnalysisCrashedError(Exception):
    """The function raised an unexpected error. The message is its traceback."""


class _Child:
    def __init__(self, niceness: int) -> None:
        self.niceness = niceness
        single_threaded = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            # -P: a folder named "app" in the working directory must not be taken for ours.
            [sys.executable, "-P", "-m", child.__name__, str(niceness)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=single_threaded | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, name="job-reader", daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            for line in pipe:
                if line.endswith(b"\n"):
                    self._messages.put(line)
        self._messages.put(b"")

    def ask(self, function: str, payload: bytes, tick: Progress) -> bytes:
        """The child's final message for this task."""
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # The reader reports the death.
            self._process.stdin.writelines((function.encode(), b"\n", payload, b"\n"))
            self._process.stdin.flush()
        share = 0.0
        while True:
            with contextlib.suppress(queue.Empty):
                message = self._messages.get(timeout=_TICK)
                if not message:
                    raise ChildDiedError(f"The process ended with code {self._process.wait()}.")
                if not message.startswith(child.PROGRESS):
                    return message
                share = float(message[1:])
            tick(share)

    def kill(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.close()


_idle: list[_Child] = []
_idle_lock = threading.Lock()


def _take_child(niceness: int) -> _Child:
    with _idle_lock:
        while _idle:
            process = _idle.pop()
            if process.alive and process.niceness == niceness:
                return process
            process.kill()
    return _Child(niceness)


@atexit.register
def _kill_idle_children() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().kill()


def run_in_child(function: str, payload: bytes, settings: Settings, watch: Progress) -> bytes:
    """Blocks until the JSON result is there. `watch` is given the progress several times a
    second; if it raises, the child is killed."""
    time_limit = settings.job_time_limit
    deadline = time.monotonic() + time_limit

    def tick(share: float) -> None:
        if time.monotonic() > deadline:
            raise LimitError(
                f"The analysis was stopped at the limit of {time_limit:g} seconds. "
                "Use fewer observations or draws."
            )
        watch(share)

    process = _take_child(settings.job_niceness)
    try:
        message = process.ask(function, payload, tick)
    except BaseException:
        process.kill()
        raise
    with _idle_lock:
        _idle.append(process)
    tag, body = message[:1], message[1:-1]
    if tag == child.REFUSED:
        raise Refused(**orjson.loads(body))
    if tag == child.CRASHED:
        raise AnalysisCrashedError(orjson.loads(body))
    return body
