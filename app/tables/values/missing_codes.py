"""Codes such as -999 that stand for a missing value: those that `missing` names, and suspects."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from app.tables.table import Column, Table
from breakline.arrays import Floats

_USUAL_CODE = re.compile(r"-9+\.9+|-99+0?|999+(\.9+)?|99\.9+|-?(8888+|7777+|3276[78]|1e\+[23]0)")
_MOST_CODES = 3


def blank_words(table: Table, codes: Sequence[str]) -> None:
    """Empties the cells that hold one of the codes which are not numbers, in any letter case."""
    words = [code.strip() for code in codes if code.strip() and _as_number(code) is None]
    if not words:
        return
    cell = re.compile(rf"^ *(?:{'|'.join(map(re.escape, words))}) *$", re.MULTILINE | re.IGNORECASE)
    for column in table.columns:
        column.rewrite([cell.sub("", chunk) for chunk in column.chunks])


def without_codes(table: Table, column: Column, values: Floats, codes: Sequence[str]) -> Floats:
    """The values with NaN for the codes, however spelled. Reports others that look like codes."""
    if numbers := [number for number in map(_as_number, codes) if number is not None]:
        values = np.where(np.isin(values, numbers), np.nan, values)
    for code in _suspects(values):
        count = int((values == code).sum())
        table.report.note(
            f"{column.name[:120]} is {code:.15g} in {count:,} row{'s' * (count > 1)}, far from its "
            f"other values. If that code marks a missing value, add {code:.15g} to `missing`."
        )
    return values


def _as_number(code: str) -> float | None:
    with suppress(ValueError):
        number = float(code.replace("−", "-"))
        return number if np.isfinite(number) else None
    return None


def _suspects(values: Floats) -> list[float]:
    """Extremes that are spelled like a code and stand well apart from the other values."""
    codes: list[float] = []
    for _ in range(_MOST_CODES + 1):
        if not len(values):
            return []
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        found = [end for end in {low, high} if _USUAL_CODE.fullmatch(f"{end:.15g}")]
        if not found or low == high:
            break
        codes += found
        values = values[~np.isin(values, found)]
    margin = (high - low) / 2
    return sorted(c for c in codes if c < low - margin or c > high + margin or c < 0 <= low)
