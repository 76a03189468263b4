"""Pairs y and x by their index and puts them in time order, without importing pandas or polars."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from breakline.arrays import Floats, Integers, as_column, as_columns, is_polars
from breakline.errors import InputError

_FIRST_YEAR, _LAST_YEAR = 1000, 2200
# Text that sorts as its times do: 2020, 2020-03, 2020Q1, 2020-03-31 09:30.
_ISO = re.compile(r"\d{4}(-?Q[1-4]|-\d\d(-\d\d([T ][\d:.]+Z?)?)?)?")
_BY_POSITION = "To pair them by position, pass x as an array or a mapping of arrays."


@dataclass(frozen=True)
class Aligned:
    """Columns of equal length, oldest first, with NaN where a value or a partner is missing."""

    y: Floats
    x: dict[str, Floats]
    #: One label a row: a pandas index, a polars column or the `time` given. None without any.
    index: Any
    #: What y is called.
    name: str
    #: What was done to the rows, for a result's warnings.
    notes: tuple[str, ...]


def align(y: Any, x: Any = None, time: Any = None) -> Aligned:
    """Matches x to y's index, and sorts both if that index holds times.

    A pandas object brings its index, and a data frame with one column of dates brings that column.
    `time` labels the rows as they are given and takes the place of both.
    """
    y, index = split_index(y)
    response, notes = as_column(y, "y"), []
    columns: dict[str, Floats] = {}
    for part, own in _parts(x):
        if own is not None and (index is None or _only_counts(index, own)):
            index = own
        if own is None or _only_counts(own, index) or _same(own, index):
            columns |= as_columns(part, len(response))
            continue
        partners = _partners(index, own)
        for name, column in as_columns(part, len(own)).items():
            columns[name] = np.where(partners < 0, np.nan, column[partners])
            notes.append(
                f"{name} and y have different indexes, so their rows were matched by label; "
                f"{np.sum(partners < 0):,} of y's have no partner. {_BY_POSITION}"
            )
    if time is not None:
        index = _checked_times(time, len(response))
    order = time_order(index, ~np.isnan(response))
    if order is not None:
        response, index = response[order], take(index, order)
        columns = {name: column[order] for name, column in columns.items()}
        notes.append("The rows were not in time order, so they were sorted, oldest first.")
    return Aligned(response, columns, index, _name(y), tuple(notes))


def split_index(values: Any) -> tuple[Any, Any]:
    """The values of a series or frame, and its labels or None."""
    if is_polars(values) and hasattr(values, "collect"):
        raise InputError("A lazy polars frame holds no values yet. Call collect() on it first.")
    index = values.index if hasattr(values, "iloc") else None
    if not hasattr(values, "columns") or len(values.columns) < 2:
        return values, index
    dated = [name for name in values.columns if _holds_dates(values[name])]
    if len(dated) != 1:
        return values, index
    if is_polars(values):
        return values.drop(dated[0]), values[dated[0]]
    values = values.set_index(dated[0])
    return values, values.index


def time_order(index: Any, used: Any = True) -> Integers | None:
    """The stable order that sorts an index of times; None if it is sorted or holds no times.

    Only the rows marked in `used` must have a time.
    """
    keys = None if index is None else _time_keys(index)
    if keys is None:
        return None
    undated = keys != keys
    known = keys[~undated]
    if (known[1:] >= known[:-1]).all():
        return None
    if (undated & used).any():
        raise InputError(
            f"Row {(undated & used).argmax() + 1} has no time, so the rows cannot be put in time "
            "order. Give it one, or leave it out."
        )
    return np.argsort(keys, kind="stable")


def take(index: Any, rows: Integers) -> Any:
    """The labels at the 0-based `rows`."""
    return index[rows] if hasattr(index, "dtype") else [index[row] for row in rows.tolist()]


def is_row_numbers(index: Any) -> bool:
    """Whether a pandas index only numbers its rows: whole numbers, unnamed, and not years."""
    return (
        hasattr(index, "get_loc")
        and index.dtype.kind in "iu"
        and index.name is None
        and not _are_years(np.asarray(index))
    )


def _parts(x: Any) -> list[tuple[Any, Any]]:
    """x in pieces that each have one index, or None."""
    if not isinstance(x, Mapping):
        return [split_index(x)]
    split = {name: split_index(column) for name, column in x.items()}
    return [({name: column}, index) for name, (column, index) in split.items()]


def _only_counts(index: Any, other: Any) -> bool:
    """Row numbers say nothing beside as many real labels, so those rows pair by position."""
    if not is_row_numbers(index) or is_row_numbers(other) or len(index) != len(other):
        return False
    return is_polars(other) or other.dtype.kind not in "iu" or not index.isin(other).any()


def _same(first: Any, second: Any) -> bool:
    return first is second or (type(first) is type(second) and bool(first.equals(second)))


def _partners(index: Any, other: Any) -> Integers:
    """For each label of `index`, its row in `other`, or -1."""
    rows = {label: row for row, label in enumerate(other)}
    labels = list(index)
    if len(rows) == len(other) == len(labels) and list(rows) == labels:
        return np.arange(len(labels))
    if len(rows) < len(other) or len(set(labels)) < len(labels):
        raise InputError(
            "y and x have different indexes with repeated labels, so their rows cannot be "
            f"matched. {_BY_POSITION}"
        )
    partners = np.array([rows.get(label, -1) for label in labels], dtype=np.int64)
    if (partners < 0).all():
        starts = [f"{next(iter(each), 'nothing')!s:.40}" for each in (labels, rows)]
        raise InputError(
            f"y and x have no index label in common: y starts at {starts[0]} and x at "
            f"{starts[1]}. Give them the same kind of index. {_BY_POSITION}"
        )
    return partners


def _checked_times(time: Any, rows: int) -> Any:
    if isinstance(time, str | Mapping) or not hasattr(time, "__len__"):
        raise InputError("time must be a list with one entry for each value of y.")
    if len(time) != rows:
        raise InputError(f"time has {len(time)} values but y has {rows}; they must match.")
    # A pandas column would be read by its own labels, where an index is read by position.
    return time.to_frame(name="time").set_index("time").index if hasattr(time, "iloc") else time


def _holds_dates(column: Any) -> bool:
    if is_polars(column):
        return str(column.dtype).startswith("Date")
    return str(getattr(column, "dtype", "")).startswith(("datetime64", "period", "timestamp"))


def _time_keys(index: Any) -> Any:
    """An array that sorts as the times do, or None where the labels are not times."""
    if not (hasattr(index, "dtype") or isinstance(index, list | tuple | range)) or not len(index):
        return None
    if hasattr(index, "to_timestamp"):
        return np.where(index.isna(), np.nan, index.asi8)
    keys = np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)
    if keys.dtype.kind in "mM":
        return keys
    if keys.dtype.kind in "iuf":
        # Other numbers may be the row numbers left by a sort, which must not be undone.
        return keys if _are_years(keys) else None
    if all(isinstance(label, str) and _ISO.fullmatch(label) for label in keys):
        return keys
    kinds = {(type(label), getattr(label, "tzinfo", None) is None) for label in keys}
    return keys if len(kinds) == 1 and isinstance(keys[0], date) else None


def _are_years(numbers: Any) -> bool:
    return len(numbers) > 0 and bool(numbers.min() >= _FIRST_YEAR and numbers.max() <= _LAST_YEAR)


def _name(y: Any) -> str:
    name = y.columns[0] if hasattr(y, "columns") else getattr(y, "name", None)
    return name if isinstance(name, str) and name else "y"
