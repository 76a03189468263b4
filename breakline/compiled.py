"""How sequential loops are compiled, and cached on disk."""

import functools
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast, overload

from numba import njit, types
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from breakline\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Compiled code raises none of these, so they come from reading or writing the cache.
_CACHE_FAULTS = (EOFError, UnpicklingError, OSError)


def inlined(function: Function) -> Function:
    """A step of a compiled loop. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


@overload
def cached(function: Function, /) -> Function: ...
@overload
def cached(**options: Any) -> Callable[[Function], Function]: ...
def cached(function: Any = None, /, **options: Any) -> Any:
    """A compiled loop that Python calls; `options` are Numba's. Its steps are `inlined`.

    A damaged cache file is a miss, and without a folder to write to it is compiled each time.
    """
    if function is None:
        return functools.partial(cached, **options)
    options = {"nogil": True, "error_model": "numpy"} | options
    # Numba notices changes to the function's own file only, so the name stands for the others.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
    try:
        compiled = njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = njit(**options)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except _CACHE_FAULTS:
            pass
        try:
            compiled.recompile()  # Also empties the cache's index.
            return compiled(*arguments)
        except _CACHE_FAULTS:
            compiled = njit(**options)(function)
            return compiled(*arguments)

    call.dispatcher = lambda: compiled  # type: ignore[attr-defined]
    return call


@intrinsic
def pointer(_context: Any, address: Any) -> Any:
    """An address as a pointer. Arrays that `numba.carray` makes of it cost no reference counts."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@functools.cache
def _checksum(file: Path) -> int:
    """Of a file and all of the package that it imports, directly or not."""
    found, waiting = set(), [file]
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += _read(source)[1]
    return zlib.crc32(repr(sorted(_read(source)[0] for source in found)).encode())


@functools.cache
def _read(file: Path) -> tuple[int, list[Path]]:
    """A file's own checksum, and the package's files that it imports."""
    text = file.read_text(encoding="utf-8") if file.is_file() else ""
    imported = []
    for module, names in _IMPORT.findall(text):
        home = _PACKAGE.joinpath(*module.split("."))
        if home.is_dir():
            imported += [home / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            imported.append(home.with_suffix(".py"))
    return zlib.crc32(text.encode()), imported
