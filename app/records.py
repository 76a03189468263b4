"""Ids and instants, as stored and as shown."""

import secrets
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from app.database import now
from app.responses import page, read_cursor

#: Stored instants count microseconds.
SECOND = 1_000_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def new_id(prefix: str) -> str:
    """An id that cannot be guessed, and that sorts by the time it was made."""
    return f"{prefix}_{now():014x}{secrets.token_hex(9)}"


def page_by_id(rows: Sequence[Mapping[Any, Any]], limit: int) -> dict[str, Any]:
    return page(rows, limit, lambda row: [row["id"]], dict)


def cursor_id(cursor: str | None) -> str | None:
    """The id at which `page_by_id` stopped."""
    return read_cursor(cursor, str)[0] if cursor else None


def after(seconds: float) -> int:
    """The stored instant this many seconds from now."""
    return now() + round(seconds * SECOND)


def as_datetime(instant: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant)


#: A field of an answer that is filled from a stored instant.
Instant = Annotated[
    datetime, BeforeValidator(lambda value: as_datetime(value) if isinstance(value, int) else value)
]
