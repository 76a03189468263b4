"""The start and the end of a regime's training."""

import math

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring import channels, echo, robust_scores
from breakline.monitoring.boundaries import critical_value
from breakline.monitoring.least_squares import solve
from breakline.monitoring.loop import train_on_recent
from breakline.monitoring.plan import Plan
from breakline.monitoring.rows import Window, recent_rows
from breakline.monitoring.state import DETECTORS, MONITORING, TRAINING, State
from breakline.monitoring.training_check import check_training
from breakline.monitoring.whitening import whitening
from breakline.monitoring.window_fit import Fit, fit_window, median, spread, without_fixed

_CLEARED = (
    *("rows", "magnitude", "residuals", "residual_mean", "residual_squares"),
    *("quiet_until", "alarmed", "statistic", "warning"),
)
# A profile kept through an alarm counts as this many cycles, so that it soon adapts.
_KEPT_CYCLES = 5
# A value of y that makes up this share of the training rows is a tie that matters.
_COMMON_SHARE = 0.15


def begin_training(plan: Plan, state: State, reused: int | None = None) -> None:
    """Starts a fit afresh, or after a break from the latest `reused` rows."""
    progress = state.progress[0]
    if reused is None:
        progress["seasonal_rows"] = 0
    elif plan.periods:
        _forget_latest_seasonal_updates(plan, state, reused)
    for name in _CLEARED:
        progress[name] = 0
    for array in (state.origin, state.sizes, state.factor, state.sums, state.hull_sizes):
        array.fill(0)
    progress["phase"], progress["threshold"] = TRAINING, np.inf
    progress["needed"] = plan.needed if reused is None else plan.needed_again
    if reused and train_on_recent(min(reused, len(state.recent)), state.origin.copy(), *state):
        finish_training(plan, state)


def finish_training(plan: Plan, state: State) -> None:
    """Fixes what the detectors need and starts monitoring, unless a season must be relearned."""
    progress, settings = state.progress[0], plan.settings
    if plan.robust:
        _move_origin_to_median(plan, state)
    window = recent_rows(state)
    fit = _fit(plan, state, window)
    if fit is None:
        return
    state.projection[:] = whitening(plan, state.factor, state.origin, int(progress["rows"]))
    if plan.robust:
        _adopt(plan, state, window, fit)
    else:
        progress["sigma"] = math.sqrt(progress["residual_squares"] / (progress["residuals"] - 1))
    state.trained[:] = solve(state.factor)
    rounding = robust_scores.ROUNDING * progress["magnitude"]
    progress["warning"] = check_training(plan, window.index, fit.residuals, rounding)
    length = plan.length and plan.length / settings.training
    two_sided = settings.alternative == "two_sided"
    progress["critical"] = [
        critical_value(
            name, settings.alpha, len(plan.watched), length, two_sided, settings.training
        )
        for name in DETECTORS
    ]
    progress["phase"], progress["trained_at"] = MONITORING, progress["count"]


def _move_origin_to_median(plan: Plan, state: State) -> None:
    """The first row, the origin so far, may be an outlier; so may the largest value."""
    progress, k = state.progress[0], len(plan.columns)
    y = state.recent[recent_rows(state).slots, k - plan.fixed]
    origin = np.sort(y)[len(y) // 2]
    state.factor[0, k] += (state.origin[k] - origin) * state.factor[0, 0]
    state.origin[k] = origin
    progress["magnitude"] = abs(origin) + 2 * spread(y)


def _fit(plan: Plan, state: State, window: Window) -> Fit | None:
    """The robust fit to the training rows; None if there are too few for a new seasonal profile."""
    progress = state.progress[0]
    if progress["seasonal_rows"]:
        seasonal = _seasonal_terms(plan, state, window).sum(axis=1)
        fit = fit_window(window.design, window.y - seasonal, robust=True)
        if plan.settings.watch == "volatility" or _still_fits(fit, float(progress["sigma"])):
            progress["seasonal_rows"] = min(
                progress["seasonal_rows"], _KEPT_CYCLES * plan.periods[-1]
            )
            return fit
        progress["seasonal_rows"], progress["needed"] = 0, plan.needed
        if progress["rows"] < plan.needed:
            return None
    fit = fit_window(window.design, window.y, robust=True, index=window.index, periods=plan.periods)
    if plan.periods:
        state.profile[:] = np.concatenate(fit.profiles)
        progress["seasonal_rows"] = len(window.y)
    return fit


def _still_fits(fit: Fit, scale: float) -> bool:
    """Whether the old seasonal profile leaves neither wider errors nor a stretch of large ones."""
    runs = np.sort(np.lib.stride_tricks.sliding_window_view(fit.residuals, 5))
    return fit.scale <= 1.5 * scale and np.abs(runs[:, 2]).max() <= 4 * scale


def _profile_slots(plan: Plan, window: Window) -> np.ndarray:
    periods = np.array(plan.periods)
    return np.cumsum(periods) - periods + window.index[:, None] % periods


def _seasonal_terms(plan: Plan, state: State, window: Window) -> Floats:
    return state.profile[_profile_slots(plan, window)]


def _forget_latest_seasonal_updates(plan: Plan, state: State, rows: int) -> None:
    """Puts back the terms that were in force before the break began to pull at them."""
    window = recent_rows(state)
    slots, first = np.unique(_profile_slots(plan, window)[-rows:], return_index=True)
    state.profile[slots] = window.seasonal[-rows:].ravel()[first]


def _adopt(plan: Plan, state: State, window: Window, fit: Fit) -> None:
    """Puts the robust fit in place of the least-squares one, and trains the channels on it."""
    progress, k, n = state.progress[0], len(plan.columns), len(window.y)
    state.factor[:, k] = state.factor[:, :k] @ fit.coefficients
    if plan.periods:
        state.recent[window.slots, -len(plan.periods) :] = _seasonal_terms(plan, state, window)
    progress["sigma"] = fit.scale
    progress["tied"] = np.unique(window.y, return_counts=True)[1].max() >= _COMMON_SHARE * n

    values, tolerance = window.y, robust_scores.ROUNDING * float(progress["magnitude"])
    if k > 1 or plan.periods:
        parameters = k + sum(len(profile) - 1 for profile in fit.profiles)
        values = fit.residuals / math.sqrt(1 - parameters / n)
        if progress["tied"]:
            tolerance += robust_scores.TIE_TOLERANCE * fit.scale
    echo.prime(state, values, fit.scale)
    state.channels.fill(0)
    innovations = _prime(state, 0, values, tolerance)
    if plan.settings.watch == "volatility":
        changes = np.abs(np.diff(values))
        _prime(state, 1, np.append(median(changes), changes), tolerance)
    elif len(state.channels) > 1:
        detrended = without_fixed(window.design, window.design[:, : plan.fixed])
        regressors = (detrended @ state.projection[1 - len(state.channels) :].T).clip(
            -robust_scores.LARGEST_REGRESSOR, robust_scores.LARGEST_REGRESSOR
        )
        tolerance = robust_scores.PRODUCT_TOLERANCE if progress["tied"] else 1e-9
        for c, regressor in enumerate(regressors.T, start=1):
            _prime(state, c, regressor[-len(innovations) :] * innovations, tolerance)


def _prime(state: State, channel: int, values: Floats, tolerance: float) -> Floats:
    values = np.array(values[-state.windows.shape[1] :])
    state.windows[channel, : len(values)] = values
    state.ordered[channel, : len(values)] = np.sort(values)
    innovations = np.empty(len(values))
    channels.prime(channel, values, tolerance, innovations, *state)
    return innovations
