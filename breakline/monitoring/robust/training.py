"""The end of robust mode's training: an outlier-resistant fit, and channels primed with it."""

import math

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.cusum.least_squares import ROUNDING
from breakline.monitoring.cusum.window_fit import Fit, fit_window, median, spread, without_fixed
from breakline.monitoring.regression.plan import Plan, make_plan
from breakline.monitoring.regression.rows import CLOCK, UTC, Window, recent_rows
from breakline.monitoring.regression.state import Memory, State
from breakline.monitoring.robust import channels, echo, seasons, tuning


def with_step(plan: Plan, state: State) -> tuple[Plan, Memory]:
    """The state of the first rows, moved to the plan for the usual time between them."""
    times = state.times[: int(state.progress["count"][0])]
    gaps, unit = np.diff(times[:, UTC]), math.gcd(*plan.settings.durations)
    usual = float(np.median(gaps[gaps > 0])) if gaps.any() else unit
    plan = make_plan(plan.settings, unit / max(round(unit / max(usual, 1e-6)), 1))
    memory = plan.new_memory()
    moved = plan.view(memory)
    for name in ("progress", "lagged", "origin", "sizes", "factor", "context", "last"):
        getattr(moved, name)[:] = getattr(state, name)
    moved.recent[: len(times), : state.recent.shape[1]] = state.recent[: len(times)]
    moved.times[: len(times)] = times
    moved.progress["needed"] = plan.needed
    # Rows fall in the middle of their slots, so that a late one does not slip into the next.
    turns = np.exp(2j * np.pi * (times[:, CLOCK] / plan.step % 1))
    moved.context["slot_start"] = np.angle(turns.sum()) / (2 * np.pi) - 0.5
    return plan, memory


def move_origin_to_median(plan: Plan, state: State) -> None:
    """The first row, the origin so far, may be an outlier; so may the largest value."""
    progress, k = state.progress[0], len(plan.columns)
    y = state.recent[recent_rows(state).slots, k - plan.fixed]
    origin = np.sort(y)[len(y) // 2]
    state.factor[0, k] += (state.origin[k] - origin) * state.factor[0, 0]
    state.origin[k] = origin
    progress["magnitude"] = abs(origin) + 2 * spread(y)


def fit_rows(plan: Plan, state: State, window: Window) -> Fit | None:
    """The robust fit to the training rows; None if there are too few for a new seasonal profile."""
    progress = state.progress[0]
    if progress["seasonal_rows"]:
        seasonal = seasons.terms(state, window).sum(axis=1)
        fit = fit_window(window.design, window.y - seasonal, robust=True)
        if plan.settings.watch == "volatility" or _still_fits(fit, float(progress["sigma"])):
            progress["seasonal_rows"] = min(
                progress["seasonal_rows"], tuning.KEPT_CYCLES * plan.periods[-1]
            )
            return fit
        progress["seasonal_rows"], progress["needed"] = 0, plan.needed
        if progress["rows"] < plan.needed:
            return None
    index = seasons.positions(state, window)
    fit = fit_window(window.design, window.y, robust=True, index=index, periods=plan.periods)
    if plan.periods:
        seen = seasons.profile_slots(state, window)
        state.profile.fill(np.nan)
        state.profile[seen] = np.concatenate(fit.profiles)[seen]
        progress["seasonal_rows"] = len(window.y)
    return fit


def _still_fits(fit: Fit, scale: float) -> bool:
    """Whether the old seasonal profile leaves neither wider errors nor a stretch of large ones."""
    runs = np.sort(np.lib.stride_tricks.sliding_window_view(fit.residuals, 5))
    return (
        fit.scale <= tuning.KEPT_WIDENING * scale
        and np.abs(runs[:, 2]).max() <= tuning.KEPT_STRETCH * scale
    )


def adopt(plan: Plan, state: State, memory: Memory, window: Window, fit: Fit) -> None:
    """Puts the robust fit in place of the least-squares one, and trains the channels on it."""
    progress, k, n = state.progress[0], len(plan.columns), len(window.y)
    state.factor[:, k] = state.factor[:, :k] @ fit.coefficients
    if plan.periods:
        state.recent[window.slots, -len(plan.periods) :] = seasons.terms(state, window)
    progress["sigma"] = fit.scale
    progress["tied"] = np.unique(window.y, return_counts=True)[1].max() >= tuning.COMMON_SHARE * n

    values, tolerance = window.y, ROUNDING * float(progress["magnitude"])
    if k > 1 or plan.periods:
        parameters = k + sum(len(profile) - 1 for profile in fit.profiles)
        values = fit.residuals / math.sqrt(1 - parameters / n)
        if progress["tied"]:
            tolerance += tuning.TIE_TOLERANCE * fit.scale
    echo.prime(state, values, fit.scale)
    state.channels.fill(0)
    innovations = _prime(state, memory, 0, values, tolerance)
    if plan.settings.watch == "volatility":
        changes = np.abs(np.diff(values))
        _prime(state, memory, 1, np.append(median(changes), changes), tolerance)
    elif len(state.channels) > 1:
        detrended = without_fixed(window.design, window.design[:, : plan.fixed])
        regressors = (detrended @ state.projection[1 - len(state.channels) :].T).clip(
            -tuning.LARGEST_REGRESSOR, tuning.LARGEST_REGRESSOR
        )
        tolerance = tuning.PRODUCT_TOLERANCE if progress["tied"] else 1e-9
        for c, regressor in enumerate(regressors.T, start=1):
            _prime(state, memory, c, regressor[-len(innovations) :] * innovations, tolerance)


def _prime(state: State, memory: Memory, channel: int, values: Floats, tolerance: float) -> Floats:
    values = np.array(values[-state.windows.shape[1] :])
    state.windows[channel, : len(values)] = values
    state.ordered[channel, : len(values)] = np.sort(values)
    innovations = np.empty(len(values))
    channels.prime(memory, channel, values, tolerance, innovations)
    return innovations
