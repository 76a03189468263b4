"""Parses JSON, and long lists a piece at a time: as objects, it takes many times its size."""

import json
import re
from collections.abc import Iterator
from typing import Any

import orjson

from breakline.errors import InputError, LimitError

PIECE_CHARACTERS = 1 << 18
_MOST_CUTS_TRIED = 8
# Roughly what Python takes for an object, a list, a value and a key.
_BYTES_A_MARK = {"{": 200, "[": 100, ",": 50, '":': 50}
_BYTES_A_ROW = 250


def check_memory(text: str, most_rows: int) -> None:
    """Refuses a document whose marks show that, parsed whole, it would take too much memory."""
    limit = most_rows * _BYTES_A_ROW
    if len(text) * max(_BYTES_A_MARK.values()) <= limit:
        return
    if sum(size * text.count(mark) for mark, size in _BYTES_A_MARK.items()) > limit:
        raise LimitError(
            f"The JSON has so many values that it would take more than the limit of "
            f"{limit // 10**6:,} MB of memory. Split it, or save it as CSV or JSON Lines."
        )


def parse(text: str, most_rows: int, first_line: int = 1) -> Any:
    """The value of a whole document."""
    check_memory(text, most_rows)
    try:
        return _loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {first_line + error.lineno - 1} is not valid JSON at character {error.colno}: "
            f"{error.msg.removesuffix(' at').lower()}."
        ) from None


def list_pieces(text: str, most_rows: int) -> Iterator[list[Any]]:
    """The items of a document that is a list, in batches.

    The text is cut at a comma. What comes before parses only if that comma stood between two items.
    """
    start, done = text.index("[") + 1, 0
    opening = re.match(r'\s*([{\[](?:\s*"[^"\\]{0,80}")?)?', text[start : start + 500])
    # Records tend to begin alike, which tells them from those nested in them.
    like_first = opening[1] if opening and opening[1] else ""
    comma = re.compile(rf",(?=\s*{re.escape(like_first if '{' in like_first else like_first[:1])})")
    end, failures = start, 0
    while failures < _MOST_CUTS_TRIED:
        cut = comma.search(text, end + (1 if failures else PIECE_CHARACTERS))
        is_last = cut is None
        end = cut.start() if cut else len(text)
        if end - start > 4 * PIECE_CHARACTERS:
            break
        try:
            items = _loads(f"[{text[start:end]}{'' if is_last else ']'}")
        except json.JSONDecodeError:
            failures = _MOST_CUTS_TRIED if is_last else failures + 1
            continue
        yield items
        if is_last:
            return
        start, failures, done = end + 1, 0, done + len(items)
    yield parse(text, most_rows)[done:]


def line_pieces(text: str, most_rows: int) -> Iterator[tuple[list[Any], list[int]]]:
    """The values of JSON Lines in batches, with the number of each one's line."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + PIECE_CHARACTERS) % (len(text) + 1)
        lines = text[start:end].split("\n")
        numbered = {n: line for n, line in enumerate(lines, number) if line.strip()}
        yield [parse(line, most_rows, n) for n, line in numbered.items()], list(numbered)
        start, number = end + 1, number + len(lines)


def _loads(text: str) -> Any:
    try:
        try:
            return orjson.loads(text)
        except orjson.JSONDecodeError:
            # Python and pandas write NaN, which only the slower parser takes.
            return json.loads(text.encode("utf-8", "replace"), object_hook=_without_surrogates)
    except json.JSONDecodeError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            "The JSON is nested too deeply, or holds a broken character or an endless number."
        ) from None


def _without_surrogates(record: dict[str, Any]) -> dict[str, Any]:
    """Refuses names that could not be written out again."""
    "".join(record).encode()
    return record
