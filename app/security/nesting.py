"""Measures how deep JSON nests without parsing it, for a parser may overflow its stack."""

import numpy as np

MAX_DEPTH = 32

_BRACKETS_AS_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[]{}"')
_BLOCK = 1 << 20


def nests_too_deep(body: bytes) -> bool:
    if len(body) < 1024 and body.count(b"[") + body.count(b"{") <= MAX_DEPTH:
        return False
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Dropping two adjacent quotes keeps every other mark on its side of a string's edge.
    marks = body.translate(_BRACKETS_AS_STEPS, _NOT_STRUCTURE).replace(b'""', b"")
    depth = quotes = 0
    for start in range(0, len(marks), _BLOCK):
        block = np.frombuffer(marks[start : start + _BLOCK], np.int8)
        is_quote = block == ord('"')
        quotes_so_far = quotes + is_quote.cumsum()
        depths = depth + np.where(is_quote | (quotes_so_far & 1 == 1), 0, block).cumsum()
        if depths.max() > MAX_DEPTH:
            return True
        depth, quotes = depths[-1], quotes_so_far[-1]
    return False
