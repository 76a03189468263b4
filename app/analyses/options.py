"""Keeps bulk away from pydantic, which makes an error object for every wrong item or field."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import orjson

from app.errors import TooLarge

MAX_OPTION_VALUES = 10_000

_HARMLESS_BYTES = 2 * MAX_OPTION_VALUES


def check_options(options: Mapping[str, Any]) -> None:
    """Refuses options that hold too many values, counted at every depth."""
    left = MAX_OPTION_VALUES
    waiting: list[Any] = [options]
    while waiting:
        value = waiting.pop()
        if isinstance(value, Mapping | list):
            left -= len(value)
            if left < 0:
                raise TooLarge(
                    f"Besides its data, the body has more than {MAX_OPTION_VALUES:,} values."
                )
            waiting += value.values() if isinstance(value, Mapping) else value


def refuse_bulky_options(body: bytes, columns: Collection[str]) -> None:
    """The same for a JSON body. The cells of its `columns`, lists or lists by name, are data."""

    def without_cells(value: Any) -> Any:
        if isinstance(value, dict) and len(value) <= MAX_OPTION_VALUES:
            return list(value)
        return value if isinstance(value, dict) else None

    if len(body) > _HARMLESS_BYTES:
        with suppress(orjson.JSONDecodeError):
            if isinstance(document := orjson.loads(body), dict):
                document |= {name: without_cells(document.get(name)) for name in columns}
                check_options(document)
