"""The augmented Dickey-Fuller regression: its lag order, and its t ratio, perhaps with a break."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breakline import checks
from breakline.arrays import Floats
from breakline.errors import InputError

Lags = Annotated[
    int | Literal["maic", "aic", "bic"],
    "The number of lagged changes, 0 to 100, or the criterion that chooses it from 0 to "
    "⌈12(n/100)^0.25⌉. maic is Ng and Perron's modified AIC.",
]
MAX_LAGS = 100
# Of a column's length: what must be left of it once the earlier columns are taken out.
_INDEPENDENT = 1e-7


def polynomial(rows: int, terms: int) -> Floats:
    """(rows, terms) a constant, then a trend."""
    return np.vander(np.arange(1, rows + 1) / rows, terms, increasing=True)


def detrended(y: Floats, terms: int) -> Floats:
    """y less its least-squares mean, or line."""
    design = polynomial(len(y), terms)
    return y - design @ np.linalg.lstsq(design, y)[0]


def lag_order(y: Floats, terms: int, lags: Any) -> int:
    """`lags` if it is a number. A criterion compares all orders on the same rows."""
    if not isinstance(lags, str):
        return checks.whole("lags", lags, 0, min(MAX_LAGS, (len(y) - 10) // 3))
    checks.choice("lags", lags, ("maic", "aic", "bic"))
    longest = min(math.ceil(12 * (len(y) / 100) ** 0.25), (len(y) - 10) // 3)
    level, lagged, change = _columns(y, longest)
    rows = len(change)
    columns = np.column_stack([polynomial(rows, terms), level, lagged, change])
    factor = np.asarray(np.linalg.qr(columns, mode="r"))[terms:, terms:]
    independent = np.abs(factor.diagonal()) > _INDEPENDENT * np.linalg.norm(columns, axis=0)[terms:]
    scores = []
    for size in range(1, longest + 2):
        rss = factor[size:, -1] @ factor[size:, -1]
        if not independent[size - 1] or rss <= 0:
            break
        charge = size * (math.log(rows) if lags == "bic" else 2)
        if lags == "maic":
            pull = np.linalg.solve(factor[:size, :size], factor[:size, -1])[0]
            charge += 2 * (pull * factor[0, 0]) ** 2 * rows / rss
        scores.append(rows * math.log(rss) + charge)
    return int(np.argmin(scores)) if scores else 0


def t_ratio(y: Floats, terms: int, order: int) -> tuple[float, float]:
    """The t ratio of the lagged level, and the autoregressive root."""
    basis, level, change = _partial(y, terms, order)
    pull = level @ change / (level @ level)
    errors = change - pull * level
    variance = errors @ errors / (len(change) - basis.shape[1] - 1)
    return float(pull * math.sqrt(level @ level / variance)), float(1 + pull)


def broken_t_ratios(y: Floats, order: int, change_in: str, starts: slice) -> Floats:
    """The t ratio with a trend and a new regime from each 0-based row of `starts`, in O(n)."""
    basis, level, change = _partial(y, 2, order)
    rows = len(change)
    kept = slice(starts.start - order - 1, starts.stop - order - 1)
    # A column's products with a step at each date are sums from there on; with a ramp, their sums.
    steps = np.cumsum(np.column_stack([level, change, basis])[::-1], axis=0)
    step, ramp = steps[::-1][kept], np.cumsum(steps, axis=0)[::-1][kept]
    after = np.arange(rows, 0.0, -1)[kept]
    ramp_squares = after * (after + 1) * (2 * after + 1) / 6
    # Each dummy's products with what is already taken out, and what is left of its own square.
    dummies = [(ramp, ramp_squares)] if change_in == "trend" else [(step, after)]
    if change_in == "both":
        shared = after * (after + 1) / 2 - np.vecdot(step[:, 2:], ramp[:, 2:])
        slope = shared / _left(step, after)
        rest = np.hstack([ramp[:, :2] - slope[:, None] * step[:, :2], ramp[:, 2:]])
        dummies.append((rest, ramp_squares - slope * shared))
    levels, cross, changes = level @ level, level @ change, change @ change
    for products, squares in dummies:
        left = _left(products, squares)
        levels = levels - products[:, 0] ** 2 / left
        cross = cross - products[:, 0] * products[:, 1] / left
        changes = changes - products[:, 1] ** 2 / left
    unexplained = levels * changes - cross**2
    if unexplained.min() <= _INDEPENDENT**2 * (level @ level) * (change @ change):
        raise _deterministic("a trend with one break")
    return cross * np.sqrt((rows - basis.shape[1] - 1 - len(dummies)) / unexplained)


def _left(products: Floats, squares: Floats) -> Floats:
    left = squares - np.vecdot(products[:, 2:], products[:, 2:])
    return np.where(left > 1e-12 * squares, left, np.inf)


def _columns(y: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """The last level, the `order` last changes (latest first) and the change itself."""
    changes = sliding_window_view(np.diff(y), order + 1)[:, ::-1]
    return y[order:-1], changes[:, 1:], changes[:, 0]


def _partial(y: Floats, terms: int, order: int) -> tuple[Floats, Floats, Floats]:
    """A basis of the other regressors, and what it leaves of the level and of the change."""
    level, lagged, change = _columns(y, order)
    columns = np.column_stack([polynomial(len(level), terms), lagged, level, change])
    basis, factor = np.linalg.qr(columns)
    if (np.abs(factor.diagonal()) <= _INDEPENDENT * np.linalg.norm(columns, axis=0)).any():
        raise _deterministic(f"an autoregression of order {order + 1}")
    return basis[:, :-2], basis[:, -2] * factor[-2, -2], basis[:, -2:] @ factor[-2:, -1]


def _deterministic(model: str) -> InputError:
    return InputError(
        f"y is constant or deterministic: {model} fits it exactly, so there is no noise to test "
        "against. Check the column, or choose a range in which it varies."
    )
