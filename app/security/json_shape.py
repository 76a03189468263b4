"""Measures JSON without parsing it, for a parser may overflow its stack or fill the memory."""

from typing import NamedTuple

import numpy as np

MAX_DEPTH = 32

_BRACKETS_AS_STEPS = bytes.maketrans(b"[{]},", b"\x01\x01\xff\xff\x00")
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[]{}",')
_BLOCK = 1 << 20


class Shape(NamedTuple):
    depth: int
    #: Objects and arrays, which take the most memory for the fewest bytes.
    containers: int
    commas: int


def measure(body: bytes, *, count_commas: bool = False) -> Shape:
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    dropped = _NOT_STRUCTURE if count_commas else _NOT_STRUCTURE + b","
    # Dropping two adjacent quotes keeps every other mark on its side of a string's edge.
    marks = body.translate(_BRACKETS_AS_STEPS, dropped).replace(b'""', b"")
    depth = deepest = quotes = containers = commas = 0
    for start in range(0, len(marks), _BLOCK):
        block = np.frombuffer(marks[start : start + _BLOCK], np.int8)
        is_quote = block == ord('"')
        quotes_so_far = quotes + is_quote.cumsum()
        quotes = int(quotes_so_far[-1])
        steps = block[~is_quote & (quotes_so_far & 1 == 0)]
        deepest = max(deepest, depth + int(steps.cumsum().max(initial=0)))
        depth += int(steps.sum())
        containers += int(np.count_nonzero(steps == 1))
        commas += int(np.count_nonzero(steps == 0))
    return Shape(deepest, containers, commas)
