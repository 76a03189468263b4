"""How the per-observation code is compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing here allocates, and counting references to the state's arrays would cost more than
# the arithmetic, so Numba's runtime is left out.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}

_SOURCES = zlib.crc32(
    b"".join(
        source
        for path in sorted(Path(__file__).parent.glob("*.py"))
        if b"monitoring.compiled" in (source := path.read_bytes()) or path.stem == "state"
    )
)


def inlined(function: Function) -> Function:
    """A step of a compiled loop, never called from Python."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def cached(function: Function) -> Function:
    """A compiled loop that Python calls, cached on disk.

    Numba notices changes to the function's own file only. A checksum in the name makes a change
    to any inlined step count too.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    return cast(Function, njit(cache=True, **_OPTIONS)(function))
