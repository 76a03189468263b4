"""After a crossing: when the change began, which coefficient moved, and from what to what."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.plan import Plan
from breakline.monitoring.robust_scores import CLIP
from breakline.monitoring.rows import recent_rows
from breakline.monitoring.state import State
from breakline.monitoring.window_fit import fit_window, median, spread

# What a second coefficient must explain, in variances, before it is named as the one that moved.
_SECOND_COEFFICIENT = 4.0


@dataclass(frozen=True)
class Change:
    break_index: int
    coefficient: str
    before: float
    after: float
    #: The mean change in y (or its spread) since the break, and the root mean square around it.
    shift: float
    swing: float


@dataclass(frozen=True)
class _Split:
    """A fit to the rows before a candidate break, and the simplest change that explains the rest."""

    coefficients: Floats  # (k,)
    residuals: Floats  # (n,)
    scale: float
    column: int
    step: float
    effect: Floats  # (n,) what the change adds to each row


def estimate_change(plan: Plan, state: State, hull: int) -> Change:
    """The change behind a crossing on `hull`, from the rows that the ring holds."""
    progress, window = state.progress[0], recent_rows(state)
    design, y = window.design, window.y - window.seasonal.sum(axis=1)
    side, offset = 1 - 2 * (hull & 1), int(window.index[0])
    # The stacked detector's window starts at the break or somewhat before it.
    tangent = int(progress["trained_at"] + progress["stacked_start"]) - offset
    earliest = max(int(progress["trained_at"]) + 1 - offset, 0)
    earliest = max(earliest, tangent - max(5, (len(y) - tangent) // 2))
    baseline = _baseline(plan, state.trained, design, y, max(tangent, 0), plan.robust)
    residuals = y - design @ baseline

    if plan.settings.watch == "volatility":
        sizes = np.sqrt(np.abs(np.diff(residuals, prepend=residuals[1])))
        level = np.array([median(sizes[: max(tangent, 10)])])
        start, _ = _date(plan, level, design[:, :1], sizes, sizes - level, side, tangent, earliest)
        before = _deviation(residuals[: max(start, 10)])
        after = _deviation(residuals[min(start, len(y) - 2) :])
        name, shift, swing = "volatility", after - before, 0.0
    else:
        watched = side * _coordinate(plan, state.projection[hull >> 1], design)
        start, split = _date(plan, state.trained, design, y, residuals, watched, tangent, earliest)
        if plan.robust and not split.step:
            # Where most values are equal, only the mean moves.
            split = _split(plan, state.trained, design, y, start, robust=False)
        name = plan.columns[split.column]
        before = float(in_user_units(split.coefficients, state.origin)[split.column])
        after = before + split.step
        shift, swing = float(split.effect[start:].mean()), float(split.effect[start:].std())
    if tangent < 0 and start < len(y) // 4:
        start = tangent
    return Change(offset + start, name, before, after, shift, swing)


def in_user_units(coefficients: Floats, origin: Floats) -> Floats:
    """Coefficients of rows measured from `origin` (k + 1,), as those of the rows as given."""
    raw = coefficients.copy()
    raw[0] += origin[-1] - origin[:-1] @ coefficients
    return raw


def _coordinate(plan: Plan, projection: Floats, design: Floats) -> Floats:
    if not (plan.robust or plan.settings.trend):
        return design @ projection
    fixed = design[:, : plan.fixed]
    varying = design[:, plan.fixed :] @ projection[plan.fixed :]
    return projection[0] + varying - fixed @ np.linalg.lstsq(fixed, varying)[0]


def _deviation(residuals: Floats) -> float:
    limit = CLIP * spread(residuals) or np.inf
    return float((residuals - median(residuals)).clip(-limit, limit).std(ddof=1))


def _baseline(
    plan: Plan, trained: Floats, design: Floats, y: Floats, stop: int, robust: bool
) -> Floats:
    """The coefficients up to row `stop`; those from training where these rows say too little."""
    if stop < min(max(10, 3 * len(trained)), plan.needed_again):
        return trained
    errors = y[:stop] - design[:stop] @ trained
    return trained + fit_window(design[:stop], errors, robust=robust).coefficients


def _date(
    plan: Plan,
    trained: Floats,
    design: Floats,
    y: Floats,
    residuals: Floats,
    watched: Floats | int,
    tangent: int,
    earliest: int,
) -> tuple[int, _Split]:
    """The first row of the new regime, and the fits on either side of it."""
    if plan.robust:
        residuals = _clip_outliers(residuals, CLIP * spread(residuals[: max(tangent, 10)]))
    weights = np.broadcast_to(watched, y.shape)[earliest:]
    # First where the backward sum is largest against its own deviation …
    sums = _from_each(weights * residuals[earliest:]) / np.sqrt(_from_each(weights**2) + 1e-300)
    start = earliest + _first_largest(sums)
    split = _split(plan, trained, design, y, start, plan.robust)
    # … then where the fitted change takes over from the old fit.
    old, new = split.residuals[earliest:] ** 2, (split.residuals - split.effect)[earliest:] ** 2
    if plan.robust:
        cap = max((CLIP * split.scale) ** 2, float((split.effect[start:] ** 2).mean()))
        old, new = np.minimum(old, cap), np.minimum(new, cap)
    refined = earliest + _first_largest(_from_each(old - new))
    if refined == start or not split.step:
        return start, split
    return refined, _split(plan, trained, design, y, refined, plan.robust)


def _clip_outliers(residuals: Floats, limit: float) -> Floats:
    return residuals.clip(-limit, limit) if limit else np.sign(residuals)


def _from_each(values: Floats) -> Floats:
    """The sum from each row to the last."""
    return np.cumsum(values[::-1])[::-1]


def _first_largest(values: Floats) -> int:
    # Ties are common for counts, and rounding error must not be what breaks them.
    return int(np.argmax(values >= values.max() - 1e-9 * abs(values.max())))


def _split(
    plan: Plan, trained: Floats, design: Floats, y: Floats, start: int, robust: bool
) -> _Split:
    coefficients = _baseline(plan, trained, design, y, start, robust)
    residuals = y - design @ coefficients
    scale, after = spread(residuals[: max(start, 10)]), residuals[start:]
    level = fit_window(design[start:, :1], after, robust=robust).coefficients[0]
    limit = max(CLIP * scale, 2 * median(np.abs(after))) if robust else np.inf

    def loss(effect: Floats) -> float:
        return float((np.minimum(np.abs(after - effect[start:]), limit) ** 2).sum())

    options = []
    if 0 in plan.tested:
        effect = np.full(len(y), level)
        options.append((loss(effect), 0, level, effect))
    for column in filter(None, plan.tested):
        values = design[:, column]
        # The slope turns about the regressor's old mean (a trend about the break), or the level
        # moves with it.
        trend = column < plan.fixed
        pivot = values[start] - 1 if trend else values[: max(start, 10)].mean()
        turned = values - pivot
        if turned[start:].any():
            step = turned[start:] @ after.clip(-2 * limit, 2 * limit) / (turned[start:] ** 2).sum()
            penalty = scale**2 * trend
            options.append((loss(step * turned) + penalty, column, step, step * turned))
        both = design[:, [0, column]]
        pair = fit_window(both[start:], after, robust=robust).coefficients
        penalty = _SECOND_COEFFICIENT * scale**2
        options.append((loss(both @ pair) + penalty, column, pair[1], both @ pair))
    _, column, step, effect = min(options, key=lambda option: option[0])
    return _Split(coefficients, residuals, scale, column, float(step), effect)
