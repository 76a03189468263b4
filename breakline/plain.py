"""Results as dicts and lists."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from breakline.labels import time_text

_TIME_OF = "time_of"


def time_of(position: str) -> dict[str, str]:
    """Marks a field as the time of the index, or indices, in the field `position`.

    It is None for data without times, and is then left out of dicts.
    """
    return {_TIME_OF: position}


def time_fields(value: Any) -> dict[str, str]:
    """The names of a dataclass's time fields, each with the field that it dates."""
    return {
        f.name: f.metadata[_TIME_OF] for f in dataclasses.fields(value) if f.metadata.get(_TIME_OF)
    }


def members(value: Any) -> dict[str, Any]:
    """A dataclass's fields by name, without the times that are unknown."""
    return {
        f.name: item
        for f in dataclasses.fields(value)
        if (item := getattr(value, f.name)) is not None or _TIME_OF not in f.metadata
    }


def by_name(value: Any) -> Any:
    """Dataclasses as dicts at every depth. Arrays and times stay as they are."""
    if dataclasses.is_dataclass(value):
        value = members(value)
    if isinstance(value, Mapping):
        return {key: by_name(item) for key, item in value.items()}
    return [by_name(item) for item in value] if isinstance(value, list | tuple) else value


def to_plain(value: Any) -> Any:
    """JSON-ready dicts and lists, with None for NaN and infinity, and times as text."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        value = members(value)
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, np.array(None)).tolist()
        if value.dtype.kind == "M":
            return [None if np.isnat(time) else time_text(time) for time in value]
        return value.tolist()
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return to_plain(value.item())
    return time_text(value)
