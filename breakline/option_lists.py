"""Checks of options that are lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from breakline.checks import whole
from breakline.errors import InputError


def listed(name: str, values: Any, most: int) -> list[Any]:
    """A list of at most `most` items. A lone value counts as a list of one."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Sequence):
        return [values]
    if len(values) > most:
        raise InputError(f"{name} takes at most {most} values, but got {len(values)}.")
    return list(values)


def wholes(name: str, values: Any, low: int, high: int, *, most: int) -> list[int]:
    """One to `most` whole numbers from `low` to `high`."""
    items = listed(name, values, most)
    if not items:
        raise InputError(f"{name} is empty. Give at least one value, or leave it out.")
    return [whole(f"Each of {name}", item, low, high) for item in items]
