"""Turns lists, NumPy arrays, and pandas and polars objects into checked float arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breakline.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Sums of squares of squares of such values still fit in a double.
LARGEST_VALUE = 1e60
MISSING_MARKERS = frozenset({"", ".", "na", "n/a", "nd", "nan", "null", "none", "<na>", "#n/a"})


@dataclass(frozen=True)
class Sample:
    """Complete rows: `y` (n,), `x` (n, p) without an intercept, and p column `names`."""

    y: Floats
    x: Floats
    names: tuple[str, ...]
    skipped: int


def is_polars(value: Any) -> bool:
    """Whether `value` is a polars object, told without importing polars."""
    return type(value).__module__.startswith("polars.")


def as_column(values: Any, name: str) -> Floats:
    """One column as floats, NaN where missing. Text, infinity and huge values name their row."""
    if is_polars(values):
        values = values.to_numpy()
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(object))
    if getattr(getattr(values, "dtype", None), "kind", "f") in "cmM":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}.")
    try:
        column = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        column = _convert_cells(values, name)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1:
        raise InputError(f"{name} must be one column of numbers, not of shape {column.shape}.")
    too_large = np.abs(column) > LARGEST_VALUE
    if too_large.any():
        row = int(too_large.argmax())
        raise InputError(
            f"Row {row + 1}: {name} is {column[row]:g}. Values must be finite and at most "
            f"{LARGEST_VALUE:g} in size; correct the row or leave it out."
        )
    return np.ascontiguousarray(column)


def _convert_cells(values: Any, name: str) -> Floats:
    if isinstance(values, str | bytes | Mapping) or not hasattr(values, "__iter__"):
        raise InputError(f"{name} must be a column of numbers, not {type(values).__name__}.")
    cells = []
    for row, cell in enumerate(values, start=1):
        try:
            cells.append(np.nan if str(cell).strip().lower() in MISSING_MARKERS else float(cell))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"Row {row}: {name} is {str(cell)[:40]!r}, which is not a usable number. "
                "Correct it, or mark it as missing with null."
            ) from None
    return np.array(cells, dtype=np.float64)


def as_columns(x: Any, rows: int) -> dict[str, Floats]:
    """Named columns from a mapping, a data frame or an array (whose columns become x1, x2, …)."""
    if x is None:
        return {}
    if isinstance(x, Mapping) or hasattr(x, "columns"):
        raw = {str(name): x[name] for name in getattr(x, "columns", x)}
    else:
        table = x.to_numpy() if is_polars(x) else x
        if not isinstance(table, np.ndarray):
            table = np.asarray(table, dtype=object)
        if table.ndim == 1:
            label = getattr(x, "name", None)
            raw = {label if label and isinstance(label, str) else "x1": table}
        elif table.ndim == 2:
            raw = {f"x{j + 1}": table[:, j] for j in range(table.shape[1])}
        else:
            raise InputError("x must be a mapping of names to columns, or a table of rows.")
    columns = {name: as_column(values, name) for name, values in raw.items()}
    for name, column in columns.items():
        if len(column) != rows:
            raise InputError(f"{name} has {len(column)} values but y has {rows}; they must match.")
    return columns


def as_sample(y: Any, x: Any = None, *, minimum: int = 0, purpose: str = "This method") -> Sample:
    """Drops and counts rows with a missing value, then insists on `minimum` rows."""
    response = as_column(y, "y")
    columns = as_columns(x, len(response))
    table = np.column_stack(list(columns.values())) if columns else np.empty((len(response), 0))
    missing = np.isnan(response) | np.isnan(table).any(axis=1)
    skipped = int(missing.sum())
    if skipped:
        response, table = response[~missing], table[~missing]
    if len(response) < minimum:
        raise InputError(
            f"{purpose} needs at least {minimum} observations, but got {len(response)}"
            + (f" after skipping {skipped} with missing values." if skipped else ".")
        )
    return Sample(response, table, tuple(columns), skipped)
