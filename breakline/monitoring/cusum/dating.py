"""Dates one change in a window of rows, and finds the simplest account of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.cusum.window_fit import fit_window, median, spread
from breakline.monitoring.robust.tuning import CLIP

# How much more than the level, in variances, another account must explain to be named. A level
# shift moves the lags too, and so easily passes for a change in their coefficients.
_SLOPE, _LAG, _SLOPE_AND_LEVEL = 2.0, 8.0, 9.0
_FEWEST_ROWS = 10
# A fit can be wrong by the square of the largest y. Errors are cut to this, which can be squared.
_LARGEST_ERROR = 1e140


@dataclass(frozen=True)
class Evidence:
    """The rows around a change: `design` (n, k), whose first `fixed` columns are 1 and time."""

    design: Floats
    y: Floats
    trained: Floats
    robust: bool
    rounding: float
    tested: tuple[int, ...] = (0,)
    fixed: int = 1
    lags: int = 0
    #: Each column's value where the user's regressor is 0; None if origins must not matter.
    zeros: Floats | None = None

    def errors(self, coefficients: Floats) -> Floats:
        return bounded(self.y - self.design @ coefficients)

    def baseline(self, stop: int) -> Floats:
        """The coefficients up to row `stop`; the trained ones where these rows say too little."""
        if stop < max(_FEWEST_ROWS, 3 * len(self.trained)):
            return self.trained
        design = self.design[:stop]
        errors = self.errors(self.trained)[:stop]
        return self.trained + fit_window(design, errors, robust=self.robust).coefficients


@dataclass(frozen=True)
class Split:
    """A fit to the rows before `start`, and the simplest change that explains the rest."""

    start: int
    coefficients: Floats  # (k,)
    residuals: Floats  # (n,)
    scale: float
    column: int
    step: float
    effect: Floats  # (n,) what the change would add to each row
    gain: float  # the fall in the sum of squares, less the penalty


def date_change(evidence: Evidence, watched: Floats, guess: int, earliest: int) -> Split:
    """The split from row `earliest` on, for a rise in the sum of `watched` (n,) × residual."""
    residuals = evidence.errors(evidence.baseline(guess))
    if evidence.robust:
        stable = slice(max(guess, _FEWEST_ROWS))
        limit = CLIP * spread(residuals[stable])
        if limit <= CLIP * evidence.rounding:
            # Where most values are equal only the mean moves, so clip once and then take means.
            sizes = np.abs(residuals[guess:])
            limit = median(sizes[(sizes > 10 * evidence.rounding) | (sizes == sizes.max())])
            kept = evidence.y - residuals + residuals.clip(-CLIP * limit, CLIP * limit)
            return date_change(replace(evidence, y=kept, robust=False), watched, guess, earliest)
        residuals = residuals.clip(-limit, limit)

    # First where the backward sum is largest against its own deviation …
    split = _split(evidence, earliest + _strongest(watched[earliest:], residuals[earliest:]))
    if not evidence.robust:
        # A classic alarm can rest on one or two rows, which the wrong coordinate misdates.
        after = residuals[earliest:]
        start = earliest + _strongest(np.full(len(after), np.sign(after[-1])), after)
        if start > split.start:
            split = max(split, _split(evidence, start), key=lambda each: each.gain)
    if 0 < split.column < evidence.fixed:
        # … then, for a trend, where a kink fits best …
        after = split.residuals[earliest:]
        if evidence.robust:
            largest = np.abs(split.effect[split.start :]).max() + CLIP * split.scale
            after = after.clip(-largest, largest)
        ramp_squares = _from_each(np.arange(len(after), 0, -1.0) ** 2)
        strength = _from_each(_from_each(after)) ** 2 / ramp_squares
        # A sharp step that was dated too early passes for a ramp.
        step_strength = _from_each(after) ** 2 / np.arange(len(after), 0, -1.0)
        if step_strength.max() > strength.max() + _SLOPE_AND_LEVEL * split.scale**2:
            strength = step_strength
    else:
        # … and otherwise where the fitted change takes over from the old fit.
        old, new = split.residuals**2, (split.residuals - split.effect) ** 2
        if evidence.robust:
            cap = max((CLIP * split.scale) ** 2, (split.effect[split.start :] ** 2).mean())
            old, new = np.minimum(old, cap), np.minimum(new, cap)
        strength = _from_each((old - new)[earliest:])
    refined = earliest + _first_largest(strength)
    return split if refined == split.start or not split.step else _split(evidence, refined)


def bounded(values: Any) -> Any:
    """`values` with NaN as 0, and small enough to square."""
    return np.where(np.isnan(values), 0.0, values).clip(-_LARGEST_ERROR, _LARGEST_ERROR)


def _strongest(weights: Floats, residuals: Floats) -> int:
    weights = bounded(weights)
    sums = _from_each(weights * residuals)
    return _first_largest(sums / np.sqrt(_from_each(weights**2) + 1e-300))


def _from_each(values: Floats) -> Floats:
    """The sum from each row to the last."""
    return np.cumsum(values[::-1])[::-1]


def _first_largest(values: Floats) -> int:
    # Ties are common for counts, and rounding error must not be what breaks them.
    return int(np.argmax(values >= values.max() - 1e-9 * abs(values.max())))


def _split(evidence: Evidence, start: int) -> Split:
    design, robust, stable = evidence.design, evidence.robust, slice(max(start, _FEWEST_ROWS))
    coefficients = evidence.baseline(start)
    residuals = evidence.errors(coefficients)
    scale, after = spread(residuals[stable]), residuals[start:]
    limit = max(CLIP * scale, 2 * median(np.abs(after))) if robust else np.inf

    # Each option is a penalty, the column that moved, its step, and the effect on every row.
    options: list[tuple[float, int, float, Floats]] = []
    for column in evidence.tested:
        values, is_lag = design[:, column], column >= design.shape[1] - evidence.lags
        if not (is_lag and 0 in evidence.tested):
            chosen = design[:, sorted({0, column})]
            steps = fit_window(chosen[start:], after, robust=robust).coefficients
            options.append((_SLOPE_AND_LEVEL * bool(column), column, steps[-1], chosen @ steps))
        # A slope alone turns about the regressor's old mean or its zero, a trend about the break.
        pivots = [values[start] - 1] if column < evidence.fixed else [values[stable].mean()]
        if evidence.zeros is not None and column >= evidence.fixed:
            pivots.append(evidence.zeros[column])
        for turned in (values - pivot for pivot in pivots if column):
            if squares := (turned[start:] ** 2).sum():
                step = turned[start:] @ after.clip(-2 * limit, 2 * limit) / squares
                options.append((_LAG if is_lag else _SLOPE, column, step, step * turned))

    if evidence.lags and 0 in evidence.tested:
        # y itself steps, and its lags take over part of the step one after another.
        left = 1 - np.cumsum([0, *coefficients[-evidence.lags :]])
        shape = left[(np.arange(len(design)) - start).clip(0, evidence.lags)]
        step = shape[start:] @ after / (shape[start:] ** 2).sum()
        options.append((0.0, 0, step * left[-1], step * shape))

    losses = np.array(
        [
            (np.minimum(np.abs(after - effect[start:]), limit) ** 2).sum() + penalty * scale**2
            for penalty, _, _, effect in options
        ]
    )
    unchanged = np.minimum(after**2, limit**2).sum()
    # Among accounts that are equally good up to rounding, the level comes first.
    _, column, step, effect = options[int(np.argmax(losses <= losses.min() + 1e-9 * unchanged))]
    gain = float(unchanged - losses.min())
    return Split(start, coefficients, residuals, scale, column, float(step), bounded(effect), gain)
