"""Keeps bulk away from pydantic, which makes an error object for every wrong item or field."""

import json
from collections.abc import Mapping
from typing import Any

from app.errors import TooLarge
from app.streams.ingest.parse import load_json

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


def set_columns_aside(body: bytes) -> tuple[bytes, dict[str, Any]]:
    """An analysis's body with its columns emptied, and those columns, which are checked later."""
    if len(body) <= _HARMLESS_BYTES:
        return body, {}
    if not isinstance(document := load_json(body), dict):
        return b"[]", {}
    columns = {name: document[name] for name in ("y", "time") if type(document.get(name)) is list}
    document.update({name: [] for name in columns})
    if type(x := document.get("x")) is dict and len(x) <= MAX_OPTION_VALUES:
        columns["x"] = x
        document["x"] = {name: [] if type(cells) is list else cells for name, cells in x.items()}
    check_options(document)
    return json.dumps(document).encode(), columns
