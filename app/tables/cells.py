"""What a cell holds, judged by its shape: its text with every digit turned into 0.

A million cells have a handful of shapes, so each rule runs once a shape and not once a cell.
"""

from collections.abc import Callable
from datetime import date, time
from functools import lru_cache
from typing import Literal

from app.tables.date_spellings import date_spelling
from app.tables.number_spellings import is_missing, number_spelling

Kind = Literal["blank", "missing", "number", "date", "text"]

_ZEROS = str.maketrans("123456789０１２３４５６７８９", "0" * 19)
_LONGEST_DATUM = 400


def shape_of(text: str) -> str:
    """The text with every digit turned into 0."""
    return text.translate(_ZEROS)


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
    if number_spelling(shape):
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
    return {list: "[…]", dict: "{…}"}.get(type(value)) or str(value)


_WRITERS: dict[type, Callable[..., str]] = {
    str: str,
    int: str,
    float: _float_text,
    type(None): lambda _: "",
}
