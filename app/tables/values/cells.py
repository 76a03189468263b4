"""What a cell holds, judged by its shape: its text with every digit turned into 0.

A million cells have a handful of shapes, so each rule runs once a shape and not once a cell.
"""

import re
from collections.abc import Callable
from datetime import date, time
from functools import lru_cache
from typing import Literal

from app.tables.values.date_spellings import date_spelling
from app.tables.values.number_spellings import is_missing, number_spelling

Kind = Literal["blank", "missing", "number", "date", "text"]

_NARROW = str.maketrans("０１２３４５６７８９．，－＋／：％", "0123456789.,-+/:%")
_ZEROS = str.maketrans("123456789", "0" * 9)
_INFINITY = re.compile(r"\s*[-+]?(inf|infinity|∞)\s*", re.IGNORECASE)
_LONGEST_DATUM = 400


def shape_of(text: str) -> str:
    """The text with every digit turned into 0."""
    return narrowed(text).translate(_ZEROS)


def narrowed(text: str) -> str:
    """The text with full-width digits and signs as ASCII."""
    return text if text.isascii() else text.translate(_NARROW)


def shapes_of(chunk: str) -> list[str]:
    """The shapes of cells joined by newlines; only one where, as with most dates, all are alike."""
    shapes = shape_of(chunk) + "\n"
    first = shapes[: shapes.index("\n") + 1]
    is_uniform = shapes == first * (len(shapes) // len(first))
    return (first if is_uniform else shapes)[:-1].split("\n")


def kind_of(cell: str) -> Kind:
    """What a cell, or a shape, holds."""
    return "text" if len(cell) > _LONGEST_DATUM else _kind_of_shape(shape_of(cell))


def is_datum(cell: str) -> bool:
    """Whether a cell holds a number or a date."""
    return kind_of(cell) in ("number", "date")


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if not shape.strip():
        return "blank"
    if is_missing(shape):
        return "missing"
    if number_spelling(shape) or _INFINITY.fullmatch(shape):
        return "number"
    return "date" if date_spelling(shape) else "text"


def as_text(value: object) -> str:
    """A workbook's or a JSON document's value as a cell that can be read in only one way."""
    return _WRITERS.get(type(value), _other_text)(value)


def _float_text(value: float) -> str:
    text = repr(value).removesuffix(".0")
    # Exactly three decimals could pass for a thousands separator.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _other_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list | dict):
        return "[…]" if isinstance(value, list) else "{…}"
    return str(value)


_WRITERS: dict[type, Callable[..., str]] = {
    str: str,
    int: str,
    float: _float_text,
    type(None): lambda _: "",
}
