"""JSON answers, and lists that come a page at a time."""

import base64
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
import orjson
from fastapi import Query
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from app.errors import Invalid

T = TypeVar("T")

#: The largest whole number that both databases and every JSON reader hold exactly.
LARGEST_INTEGER = 2**53 - 1

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
Cursor = Annotated[
    str | None, Query(max_length=1000, description="The `next` of the previous page.")
]


class JSON(JSONResponse):
    """Takes NumPy arrays and dataclasses too, and writes NaN and infinity as null."""

    def render(self, content: Any) -> bytes:
        return orjson.dumps(content, _plain, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None


def page(
    rows: Sequence[T],
    limit: int,
    key: Callable[[T], Sequence[Any]],
    show: Callable[[T], Any],
) -> dict[str, Any]:
    """A page from up to `limit` + 1 rows; `key` gives the values that the rows are sorted by."""
    cursor = None
    if len(rows) > limit:
        packed = orjson.dumps(list(key(rows[limit - 1])))
        cursor = base64.urlsafe_b64encode(packed).decode().rstrip("=")
    return {"items": [show(row) for row in rows[:limit]], "next": cursor}


def read_cursor(cursor: str, *kinds: type) -> list[Any]:
    """The sort key that `page` packed, checked to hold values of these types."""
    try:
        key = orjson.loads(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError:
        key = None
    if not (isinstance(key, list) and tuple(map(type, key)) == kinds and all(map(_storable, key))):
        raise Invalid("cursor must be the `next` of an earlier page of this same list.")
    return key


def _storable(value: Any) -> bool:
    if isinstance(value, int):
        return abs(value) <= LARGEST_INTEGER
    return not isinstance(value, str) or "\0" not in value
