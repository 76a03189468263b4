"""After a crossing: when the change began, which coefficient moved, and from what to what."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.cusum.dating import Evidence, Split, bounded, date_change
from breakline.monitoring.cusum.least_squares import ROUNDING
from breakline.monitoring.cusum.window_fit import fit_window, median, spread, without_fixed
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.rows import Window, recent_rows
from breakline.monitoring.regression.state import State
from breakline.monitoring.robust.tuning import CLIP

# A row this many deviations from the others since a break does not count towards the new level.
_WILD = 6.0


@dataclass(frozen=True)
class Change:
    break_index: int
    coefficient: str
    before: float
    after: float
    #: The mean of y (or its spread) that the rows since the break would have had without it.
    level: float
    #: The mean that they did have.
    new_level: float
    #: The mean change in y (or its spread) since the break, and the root mean square around it.
    shift: float
    swing: float


# Absurd fits overflow on the way, and what comes of them is bounded.
@np.errstate(over="ignore", invalid="ignore")
def estimate_change(plan: Plan, state: State, hull: int) -> Change:
    """The change behind a crossing on `hull`, from the rows that the ring holds."""
    progress, window = state.progress[0], recent_rows(state)
    design, y = window.design, window.y - window.seasonal.sum(axis=1)
    side, offset = 1 - 2 * (hull & 1), int(window.index[0])
    # The stacked detector's window starts at the break or somewhat before it.
    tangent = int(progress["trained_at"] + progress["stacked_start"]) - offset
    first_monitored = int(progress["trained_at"]) + 1 - offset
    earliest = max(0, first_monitored, tangent - max(5, (len(y) - tangent) // 2))
    guess, rounding = max(tangent, 0), ROUNDING * float(progress["magnitude"])
    evidence = Evidence(
        design,
        y,
        state.trained,
        plan.robust,
        rounding,
        plan.tested,
        plan.fixed,
        plan.settings.lags,
        zeros=None if plan.robust else -state.origin,
    )

    if plan.settings.watch == "volatility":
        residuals = evidence.errors(evidence.baseline(guess))
        # Square roots make the sizes of the changes about symmetric, so they date like a level.
        sizes = np.sqrt(np.abs(np.diff(residuals, prepend=residuals[1])))
        usual = np.array([median(sizes[: max(guess, 10)])])
        evidence = Evidence(design[:, :1], sizes, usual, robust=True, rounding=rounding**0.5)
        start = date_change(evidence, np.full(len(y), side), guess, earliest).start
        before = _deviation(residuals[: max(start, 10)])
        after = _deviation(residuals[min(start, len(y) - 2) :])
        name, levels, shift, swing = "volatility", (before, after), after - before, 0.0
    else:
        watched = side * _coordinate(plan, state.projection[hull >> 1], design)
        split = date_change(evidence, watched, guess, earliest)
        start, name = split.start, plan.columns[split.column]
        before = float(in_user_units(split.coefficients, state.origin)[split.column])
        after = before + split.step
        levels = _levels(plan, state, window, split)
        shift, swing = float(split.effect[start:].mean()), float(split.effect[start:].std())
    if tangent < 0 and start < len(y) // 4:
        # The change is older than the ring.
        start = tangent
    return Change(
        offset + start, name, *bounded(np.array([before, after, *levels, shift, swing])).tolist()
    )


def _levels(plan: Plan, state: State, window: Window, split: Split) -> tuple[float, float]:
    """The mean of y that the old fit expected since the break, and the mean that occurred."""
    start, residuals = split.start, split.residuals
    if plan.settings.lags:
        # Lags follow y to its new level, so they must not tell what was expected.
        design, y = window.design[:, : -plan.settings.lags], window.y - window.seasonal.sum(axis=1)
        stable = slice(max(start, 1))
        fit = fit_window(design[stable], y[stable], robust=plan.robust)
        residuals = y - design @ fit.coefficients
    after = residuals[start:]
    distances = np.abs(after - median(after))
    usual = distances <= (_WILD * max(median(distances), split.scale) if plan.robust else np.inf)
    occurred = float(state.origin[-1] + window.y[start:][usual].mean())
    return occurred - float(after[usual].mean()), occurred


def in_user_units(coefficients: Floats, origin: Floats) -> Floats:
    """Coefficients of rows measured from `origin` (k + 1,), as those of the rows as given."""
    raw = coefficients.copy()
    raw[0] += origin[-1] - origin[:-1] @ coefficients
    return raw


def _coordinate(plan: Plan, projection: Floats, design: Floats) -> Floats:
    if not (plan.robust or plan.settings.trend):
        return design @ projection
    varying = design[:, plan.fixed :] @ projection[plan.fixed :]
    return projection[0] + without_fixed(varying, design[:, : plan.fixed])


def _deviation(residuals: Floats) -> float:
    limit = CLIP * spread(residuals) or np.inf
    return float((residuals - median(residuals)).clip(-limit, limit).std(ddof=1))
