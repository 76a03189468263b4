"""The times of the observations that a method used."""

from typing import Any

import numpy as np

from breakline.arrays import Floats, Integers, as_column, as_columns
from breakline.errors import InputError


class Labels:
    """Maps 1-based positions among the complete rows back to the rows given, and their times."""

    def __init__(self, y: Any, x: Any, time: Any) -> None:
        column = as_column(y, "y")
        missing = np.isnan(column)
        for other in as_columns(x, len(column)).values():
            missing |= np.isnan(other)
        if time is not None and (isinstance(time, str) or not hasattr(time, "__len__")):
            raise InputError("time must be a list with one entry for each value of y.")
        if time is not None and len(time) != len(column):
            raise InputError(
                f"time has {len(time)} values but y has {len(column)}; they must match."
            )
        self.rows: Integers = np.flatnonzero(~missing)
        self.y: Floats = column[self.rows]
        self.known = time is not None
        self._time: Any = getattr(time, "iloc", time)

    def time(self, index: int | None) -> str | None:
        """The time of observation `index`, if known."""
        if not self.known or index is None or not 1 <= index <= len(self.rows):
            return None
        label = self._time[int(self.rows[index - 1])]
        if label is None or isinstance(label, str):
            return label
        if isinstance(label, np.datetime64):
            return str(np.datetime_as_string(label, unit="auto"))
        return str(label).removesuffix(" 00:00:00")

    def name(self, index: int) -> str:
        """What a sentence calls observation `index`."""
        return self.time(index) or f"observation {index}"
