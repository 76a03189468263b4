"""Checks that every retrospective test applies to its options and its data."""

from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np

from breakline.arrays import Floats
from breakline.errors import InputError, LimitError

#: Called now and then with the share done, 0 to 1. Whatever it raises stops the work.
Progress = Callable[[float], None]
Alpha = Annotated[float, "The significance level, from 0.001 to 0.2."]

_ROUNDING = 8 * np.finfo(np.float64).eps
# Unit noise on a level of 1e9 is data, while 1e-8 noise on a level of 5 is numerical dust.
# No ratio tells them apart, so dust must be small both in itself and beside the level.
_DUST, _DUST_RATIO = 1e-7, 1e-5
_EXACT_FIT = 1e-10
_COLLINEAR = 1e-7
# Fourth powers of smaller deviations underflow.
_SMALLEST_SPREAD = 1e-60


def choice(name: str, value: object, options: Sequence[object]) -> None:
    """Refuses a value that is not among `options`."""
    if not (value is None or isinstance(value, str | Real)) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise InputError(f"{name} must be one of {listed}, not {_shown(value)}.")


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number from {low} to {high}, not {_shown(value)}."
        )
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    """A real number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {_shown(value)}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely looks like one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {_shown(value)}.")
    return bool(value)


def significance(alpha: Any) -> float:
    """The significance level."""
    return number("alpha", alpha, 0.001, 0.2)


def within_limit(
    rows: int, limit: int, purpose: str, remedy: str = "Test a shorter range, or aggregate."
) -> None:
    """Refuses more than `limit` rows."""
    if rows > limit:
        raise LimitError(
            f"{purpose} takes at most {limit:,} observations, but got {rows:,}. {remedy}"
        )


def negligible(spread: float, level: float) -> bool:
    """Whether a standard deviation is only rounding or dust on values as large as `level`."""
    return spread <= max(_ROUNDING * level, min(_DUST, _DUST_RATIO * level), _SMALLEST_SPREAD)


def standardized(values: Floats, name: str = "y") -> Floats:
    """`values` with mean 0 and variance 1. A constant series is refused."""
    centred = centre(values)
    spread = root_mean_square(centred)
    if negligible(spread, _level(values)):
        raise InputError(
            f"{name} is constant (at {values[0]:.6g}), so there is nothing to test. "
            "Check the column, or choose a range in which it varies."
        )
    centred /= spread
    return centred


def refuse_exact_fit(unexplained: float, y: Floats, model: str) -> None:
    """Refuses `y` when `model` leaves no noise. `unexplained` is sd(residuals) / sd(y)."""
    if is_exact_fit(unexplained, y):
        raise InputError(
            f"y is deterministic: {model} fits it exactly, so there is no noise to test against. "
            "Check the columns, or use the measured values."
        )


def is_exact_fit(unexplained: float, y: Floats) -> bool:
    """Whether residuals of `unexplained` times y's standard deviation amount to nothing."""
    spread = root_mean_square(centre(y))
    return unexplained <= _EXACT_FIT or negligible(unexplained * spread, _level(y))


def refuse_line(y: Floats) -> None:
    """Refuses a constant series and an exact straight line."""
    z = standardized(y)
    time = np.arange(len(y)) - (len(y) - 1) / 2
    z -= time * (time @ z / (time @ time))
    refuse_exact_fit(root_mean_square(z), y, "a straight line")


def refuse_collinear(x: Floats, names: Sequence[str]) -> None:
    """Refuses columns of `x` (n, p) that are constant or, with an intercept, dependent."""
    if not names:
        return
    centred = centre(x)
    spreads = np.sqrt(np.mean(centred**2, axis=0))
    for j, name in enumerate(names):
        if spreads[j] <= max(_ROUNDING * _level(x[:, j]), _SMALLEST_SPREAD):
            raise InputError(
                f"The column {name!r} is constant, so it is collinear with the intercept. "
                "Leave it out."
            )
    factor: Any = np.linalg.qr(centred / (spreads * np.sqrt(len(x))), mode="r")
    for j in range(1, len(names)):
        if j >= len(factor) or abs(factor[j, j]) < _COLLINEAR:
            weights = np.abs(np.linalg.solve(factor[:j, :j], factor[:j, j]))
            involved = [names[i] for i in np.flatnonzero(weights > 1e-6 * weights.max()).tolist()]
            raise InputError(
                f"The columns {', '.join(map(repr, involved))} and {names[j]!r} are collinear: "
                "with the intercept, one is a combination of the others. Leave one out."
            )


def centre(values: Floats) -> Floats:
    """Deviations from the mean of each column, exact to rounding even on a huge level."""
    centred = values - values[0]
    centred -= centred.mean(axis=0)
    return centred


def root_mean_square(values: Floats) -> float:
    """The standard deviation of a series whose mean is zero."""
    return float(np.sqrt(values @ values / len(values)))


def _level(values: Floats) -> float:
    return float(max(values.max(), -values.min()))


def _shown(value: object) -> str:
    return repr(value)[:60]
