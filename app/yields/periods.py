"""The bounds of a range of dates, in which "2007" ends with December."""

import numpy as np

from app.tables.times import Form, parse_time
from breakline.errors import InputError

_LENGTHS = {"year": (12, "M"), "quarter": (3, "M"), "month": (1, "M"), "date": (1, "D")}


def period(name: str, date: object, like: Form | None) -> tuple[int, int]:
    """The first and last microsecond of `date`, for a series whose dates have the form `like`."""
    try:
        first, form = parse_time(date, like="count" if like == "count" else None)
    except InputError as error:
        raise InputError(str(error).replace("time", name, 1)) from None
    if form not in _LENGTHS:
        return first, first
    count, unit = _LENGTHS[form]
    following = np.array(first, dtype="M8[us]").astype(f"M8[{unit}]") + count
    return first, int(following.astype("M8[us]").astype(np.int64)) - 1
