"""The observations that a method used, with their times."""

import re
from typing import Any

import numpy as np

from breakline.alignment import Aligned, is_row_numbers, take
from breakline.arrays import Floats, Integers, is_polars


class Labels:
    """Maps 1-based positions among the complete rows back to the rows given, and their times."""

    def __init__(self, data: Aligned) -> None:
        missing = np.isnan(data.y)
        for column in data.x.values():
            missing |= np.isnan(column)
        self.rows: Integers = np.flatnonzero(~missing)
        self.y: Floats = data.y[self.rows]
        self.series_name = data.name
        self.known = data.index is not None and not is_row_numbers(data.index)
        self._index = data.index

    @property
    def index(self) -> Any:
        """The labels of the rows used, or None if the input had none."""
        return None if self._index is None else take(self._index, self.rows)

    def label(self, index: int | None) -> Any:
        """The time of observation `index` as the input held it, if known."""
        if not self.known or index is None or not 1 <= index <= len(self.rows):
            return None
        label = self._index[int(self.rows[index - 1])]
        return label.item() if isinstance(label, np.integer | np.floating | np.str_) else label

    def time(self, index: int | None) -> str | None:
        """That time as text."""
        return time_text(self.label(index))

    def name(self, index: int) -> str:
        """What a sentence calls observation `index`."""
        return self.time(index) or f"observation {index}"

    def with_times(self, sentence: str) -> str:
        """`sentence` with each "observation 12" as its time, if known."""
        return re.sub(r"observation (\d+)", lambda found: self.name(int(found[1])), sentence)

    def places(self, indices: Any) -> Any:
        """Where the observations `indices` lie on a chart's time axis."""
        indices = np.asarray(indices, dtype=np.int64)
        places = axis_values(take(self._index, self.rows[indices - 1])) if self.known else None
        return indices if places is None else places


def time_text(label: Any) -> str | None:
    """A label as text, without a time of day that says nothing."""
    if label is None or isinstance(label, str):
        return label
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return str(label).removesuffix(" 00:00:00")


def axis_values(labels: Any) -> Any:
    """Labels as numbers or as datetime64 on their own clock; None if they are neither."""
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    if getattr(labels, "tz", None) is not None:
        labels = labels.tz_localize(None)
    if is_polars(labels) and getattr(labels.dtype, "time_zone", None):
        labels = labels.dt.replace_time_zone(None)
    values = np.asarray(labels)
    if values.dtype.kind in "iufM":
        return values
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    try:
        return np.array([_without_zone(label) for label in values], dtype="M8[us]")
    except (TypeError, ValueError):
        return None


def _without_zone(label: Any) -> Any:
    if isinstance(label, str):
        return label.removesuffix("Z")
    return label.replace(tzinfo=None) if getattr(label, "tzinfo", None) else label
