"""A checked panel of yield curves: a row a date, oldest first, and a column a maturity."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from breakline.alignment import split_index, take
from breakline.arrays import LARGEST_VALUE, Floats, Integers, as_column
from breakline.checks import within_limit
from breakline.errors import InputError
from breakline.yields.calendar import Calendar, calendar_of, iso_start
from breakline.yields.maturities import as_maturities, check_knots
from breakline.yields.splines import Flags

MAX_DATES = 50_000
#: Level, slope and curvature: fewer yields do not describe a curve.
MIN_YIELDS = 3

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass(frozen=True)
class Panel:
    """`yields` (T, N), NaN in gaps, at increasing `maturities` (N,)."""

    maturities: Floats
    yields: Floats
    dates: tuple[str, ...] | None
    skipped: int
    warnings: tuple[str, ...]
    #: Each curve's label in the data frame that it came from, if it did.
    index: Any = None

    @cached_property
    def calendar(self) -> Calendar | None:
        """The usual spacing of the dates, if they have one."""
        return calendar_of(self.dates)

    @cached_property
    def fitting_seconds(self) -> float:
        """A rough estimate of the time that the splines take: one solve a pattern of gaps."""
        patterns = {row.tobytes() for row in np.isnan(self.yields)}
        return len(patterns) * (6e-4 + 3e-7 * len(self.maturities) ** 2)

    def label(self, row: int) -> str:
        """How a message names the 0-based `row`."""
        return self.dates[row] if self.dates else f"curve {row + 1}"

    def labels(self, first: int = 0) -> Any:
        """From the row `first` on: the frame's own labels, or else the dates, or None."""
        if self.index is not None:
            return self.index[first:]
        return list(self.dates[first:]) if self.dates else None

    def position(self, name: str, date: Any) -> int:
        """The 0-based row of `date`, or of the first curve after it."""
        if self.dates is None:
            raise InputError(f"{name} is a date, but the curves have none. Give a position.")
        if date_label(date) in self.dates:
            return self.dates.index(date_label(date))
        keys = _instants([*self.dates, date_label(date)])
        if keys is None or keys[-1] > keys[-2]:
            raise InputError(
                f"{name} is {str(date)[:40]!r}, which is not among the dates, "
                f"{self.dates[0]} to {self.dates[-1]}."
            )
        return int(np.searchsorted(keys[:-1], keys[-1]))


def as_panel(yields: Any, maturities: Any = None, dates: Any = None) -> Panel:
    """Sorts dates and maturities, merges repeats that agree and drops what is empty.

    A data frame brings its own maturities (the columns) and dates (the index).
    """
    index = None
    if isinstance(yields, Mapping):
        maturities = list(yields) if maturities is None else maturities
        yields = _rows_of(list(yields.values()))
    elif hasattr(yields, "columns"):
        yields, index = split_index(yields)
        maturities = list(yields.columns) if maturities is None else maturities
        if dates is None and index is not None and np.asarray(index).dtype.kind not in "iuf":
            dates = list(index)
        yields = yields.to_numpy()
    if maturities is None:
        raise InputError("maturities is missing: give the months of each column of yields.")
    months = as_maturities(maturities)
    months, table = merge_columns(months, as_table(yields, months))
    labels, given, warnings = None, len(table), []
    rows = np.arange(given)
    if months[-1] <= 50 and (0.25 in months or 0.5 in months):
        warnings.append("The maturities look like years, but are read as months.")
    if dates is not None:
        labels, rows, is_sorted = _order_by_date(dates, table)
        table = table[rows]
        if not is_sorted:
            warnings.append("The dates are not ISO 8601, so the first row is taken as the oldest.")
        if len(rows) < given:
            warnings.append(f"Repeated rows were left out: {given - len(rows)}.")
    panel = _without_empties(months, table, labels, given, warnings)
    return panel if index is None else replace(panel, index=take(index, rows[is_curve(table)]))


def as_table(yields: Any, months: Floats) -> Floats:
    """`yields` as floats (T, N), NaN where missing. Anything else names its row."""
    if isinstance(yields, str | bytes) or not hasattr(yields, "__len__"):
        raise InputError("yields must be a table with a row a date and a column a maturity.")
    within_limit(len(yields), MAX_DATES, "A panel", "Use a shorter range, or monthly curves.")
    if isinstance(yields, np.ma.MaskedArray):
        yields = np.ma.filled(yields.astype(object), np.nan)
    for number, row in enumerate(yields, start=1):
        found = len(row) if hasattr(row, "__len__") and not isinstance(row, str) else 1
        if found != len(months):
            raise InputError(
                f"Row {number} has {found} yields for {len(months)} maturities. "
                "Give a row a date, with null for a gap."
            )
    if len(months) < MIN_YIELDS:
        raise InputError(f"A curve needs at least {MIN_YIELDS} maturities, but got {len(months)}.")
    table = np.asarray(yields) if isinstance(yields, np.ndarray) else _cells(yields)
    if table.dtype.kind in "fiu" and table.ndim == 2 and not (abs(table) > LARGEST_VALUE).any():
        return table.astype(np.float64)
    return np.column_stack(
        [
            as_column([row[j] for row in table], f"the yield at {month:g} months")
            for j, month in enumerate(months)
        ]
    )


def merge_columns(months: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Columns in increasing order. Repeats are merged unless they contradict each other."""
    distinct, column_of = np.unique(months, return_inverse=True)
    check_knots(distinct)
    merged = np.full((len(table), len(distinct)), np.nan)
    for given, j in zip(table.T, column_of, strict=True):
        for row in np.flatnonzero(abs(given - merged[:, j]) > 0)[:1]:
            raise InputError(
                f"Row {row + 1}: maturity {distinct[j]:g} appears twice, with the yields "
                f"{merged[row, j]:g} and {given[row]:g}. Keep one of the columns."
            )
        merged[:, j] = np.fmax(merged[:, j], given)
    return distinct, merged


def is_curve(table: Floats) -> Flags:
    """Which rows hold enough yields to be a curve."""
    return (~np.isnan(table)).sum(axis=1) >= MIN_YIELDS


def date_label(date: Any) -> str:
    """A date as text, without a time of day when that is midnight."""
    if isinstance(date, np.datetime64):
        return str(np.datetime_as_string(date, unit="auto"))
    if isinstance(date, datetime.date):
        return date.isoformat().removesuffix("T00:00:00")
    return str(date)


def _cells(rows: Any) -> Any:
    try:
        return np.array(rows, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.fromiter((list(row) for row in rows), dtype=object)


def _rows_of(columns: list[Any]) -> list[tuple[Any, ...]]:
    try:
        return list(zip(*columns, strict=True))
    except (TypeError, ValueError):
        raise InputError("yields must map each maturity to a column of one length.") from None


def _instants(labels: list[str]) -> Floats | None:
    """Sort keys for numbers, periods and ISO 8601 text; None for any other labels."""
    if all(map(_NUMBER.fullmatch, labels)):
        return np.array(labels, dtype=np.float64)
    keys = []
    for text in labels:
        try:
            moment = datetime.datetime.fromisoformat(iso_start(text))
        except ValueError:
            return None
        keys.append(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())
    return np.array(keys)


def _order_by_date(dates: Any, table: Floats) -> tuple[list[str], Integers, bool]:
    """The labels and rows to keep, and whether they could be read as dates and sorted."""
    if isinstance(dates, str | bytes) or not isinstance(dates, Iterable):
        raise InputError("dates must be a list with one date a curve.")
    dates = list(dates)
    if len(dates) != len(table):
        raise InputError(f"There are {len(dates)} dates for {len(table)} curves; they must match.")
    labels = [date_label(date) for date in dates]
    for row, label in enumerate(labels, start=1):
        if label.lower() in ("", "none", "nan", "nat"):
            raise InputError(f"Row {row} has no date. Give one for every curve, or none at all.")
    instants = _instants(labels)
    keys: Any = labels if instants is None else instants.tolist()
    first_row: dict[Any, int] = {}
    for row, key in enumerate(keys):
        first = first_row.setdefault(key, row)
        if first != row and not np.array_equal(table[first], table[row], equal_nan=True):
            raise InputError(
                f"Rows {first + 1} and {row + 1} are different curves for {labels[row]}. Keep one."
            )
    rows = [first_row[key] for key in (first_row if instants is None else sorted(first_row))]
    return [labels[row] for row in rows], np.array(rows, dtype=np.int64), instants is not None


def _without_empties(
    months: Floats, table: Floats, labels: list[str] | None, given: int, warnings: list[str]
) -> Panel:
    usable = is_curve(table)
    if not usable.any():
        raise InputError(f"There is no curve with at least {MIN_YIELDS} yields.")
    if not usable.all():
        first = int(usable.argmin())
        warnings.append(
            f"Curves with fewer than {MIN_YIELDS} yields were skipped: {(~usable).sum()}, "
            f"the first {f'on {labels[first]}' if labels else f'in row {first + 1}'}."
        )
    table = table[usable]
    seen = ~np.isnan(table).all(axis=0)
    if not seen.all():
        listed = ", ".join(f"{month:g}" for month in months[~seen])
        warnings.append(f"Maturities without any yield were left out: {listed} months.")
    months, table = months[seen], table[:, seen]
    for end, side in ((0, "shortest"), (-1, "longest")):
        if missing := int(np.isnan(table[:, end]).sum()):
            warnings.append(
                f"The {side} maturity, {months[end]:g} months, is missing from {missing} of "
                f"{len(table)} curves, which are held flat beyond their own range."
            )
    dates = None if labels is None else tuple(labels[row] for row in np.flatnonzero(usable))
    return Panel(months, table, dates, given - len(table), tuple(warnings))
