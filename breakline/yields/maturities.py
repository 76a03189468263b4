"""Maturities in months, from numbers or from the column names that publishers use."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from breakline.arrays import Floats
from breakline.errors import InputError, LimitError

MAX_MATURITIES = 120
LONGEST_MATURITY = 1200.0
# Knots much closer than a day make the spline's roughness matrix ill-conditioned.
SMALLEST_STEP = 0.02

_MONTHS_IN = {"d": 12 / 365, "w": 12 / 52, "m": 1.0, "y": 12.0}
_AMOUNT = r"(?P<amount>\d{1,4}(?:[.,]\d{1,6})?)"
_UNIT = r"(?P<unit>d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
_FORMS = [
    (re.compile(pattern), unit)
    for pattern, unit in [
        (rf"{_AMOUNT}[ _-]?{_UNIT}?", "m"),
        (rf"(?:dgs|gs|sveny|svenpy){_AMOUNT}{_UNIT}?", "y"),
        (rf"(?:.*[./])?riflgfc{_UNIT}{_AMOUNT}_n\.\w+", ""),
        (rf"(?:.*[./])?(?:sr|py)_{_AMOUNT}{_UNIT}(?P<months>\d{{1,2}}m)?", ""),
        (r"bb\w+\..*\.r(?P<amount>\d\d)(?:x|(?P<tenths>\d))x\..*(?P<unit>)", "y"),
        (r"(?P<unit>[my])[ _]?(?P<amount>\d{1,3})", ""),
    ]
]


def parse_maturity(label: str) -> float | None:
    """The months that a column name stands for, or None. A bare number is months.

    >>> [parse_maturity(label) for label in ("3M", "1.5 Month", "30 Yr", "SVENY02", "DGS6MO")]
    [3.0, 1.5, 360.0, 24.0, 6.0]
    """
    text = label.strip().lower()[:200]
    for form, default_unit in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            unit = (parts["unit"] or default_unit)[0]
            extra = float(parts["months"][:-1]) if parts.get("months") else 0.0
            amount = float(parts["amount"].replace(",", ".")) + int(parts.get("tenths") or 0) / 10
            return amount * _MONTHS_IN[unit] + extra
    return None


def as_maturities(values: Any, name: str = "maturities") -> Floats:
    """Checked months in the order given, from numbers or names such as "3M" and "10Y"."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of months, such as [3, 12, 60, 120].")
    months = []
    for value in values:
        try:
            month = parse_maturity(value) if isinstance(value, str) else float(value)
        except (TypeError, ValueError, OverflowError):
            month = None
        if month is None or isinstance(value, bool) or not 0 <= month <= LONGEST_MATURITY:
            raise InputError(
                f"{name} holds {str(value)[:40]!r}, which is not a maturity. Give months from 0 "
                f'to {LONGEST_MATURITY:g}, or names such as "3M" and "10Y".'
            )
        # Rounded, so that 12 · 0.1 is the same maturity as 1.2.
        months.append(round(month, 6) + 0.0)
    return np.array(months, dtype=np.float64)


def check_knots(months: Floats) -> None:
    """Refuses sorted, distinct maturities that are too many or too close for a spline."""
    if len(months) > MAX_MATURITIES:
        raise LimitError(
            f"A panel takes at most {MAX_MATURITIES} maturities, but got {len(months)}. "
            "Keep a subset: neighbouring maturities add little."
        )
    for left in np.flatnonzero(np.diff(months) < SMALLEST_STEP)[:1]:
        raise InputError(
            f"The maturities {months[left]:.10g} and {months[left + 1]:.10g} are less than "
            f"{SMALLEST_STEP:g} months apart. Maturities are in months; leave one out."
        )


def within_range(at: Any, observed: Floats, limit: int = 1000) -> Floats:
    """The maturities `at`, sorted and distinct, refused outside the `observed` range."""
    if at is None:
        return observed
    months = np.unique(as_maturities(at, "at"))
    if not 0 < len(months) <= limit:
        raise InputError(f"at must list from 1 to {limit} maturities, not {len(months)}.")
    for month in months[(months < observed[0]) | (months > observed[-1])][:1]:
        raise InputError(
            f"Maturity {month:g} lies outside the observed range of {observed[0]:g} to "
            f"{observed[-1]:g} months, and curves are not extrapolated. Ask for one inside it."
        )
    return months
