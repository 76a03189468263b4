"""How the per-observation code is compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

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


class _QuickCache(FunctionCache):
    """Loads without importing Numba's compiler, which code without its runtime does not need."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # A private method: let Numba's own way deal with any change or fault.
            return super().load_overload(sig, target_context)


def inlined(function: Function) -> Function:
    """A step of a compiled loop, never called from Python."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def cached(function: Function) -> Function:
    """A compiled loop that Python calls, cached on disk.

    Numba notices changes to the function's own file only. A checksum in the name makes a change
    to any inlined step count too.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    dispatcher = njit(cache=True, **_OPTIONS)(function)
    dispatcher._cache = _QuickCache(function)
    return cast(Function, dispatcher)
