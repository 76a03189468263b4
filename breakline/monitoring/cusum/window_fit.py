"""Fits to a window of rows: by least squares, or with outliers clipped (Huber)."""

from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.monitoring.robust.tuning import CLIP

_ITERATIONS = 60


@dataclass(frozen=True)
class Fit:
    coefficients: Floats  # (k,)
    profiles: list[Floats]  # one a period, each with mean zero
    residuals: Floats  # (n,)
    scale: float


def spread(values: Floats) -> float:
    """The deviation implied by the outer deciles, leaving out at least one value at each end."""
    ordered = np.sort(values)
    trim = max(len(values) // 10, int(len(values) > 3))
    return float(ordered[-1 - trim] - ordered[trim]) / 2.563


def median(values: Floats) -> float:
    # np.median takes ten times as long on short windows.
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def without_fixed(values: Floats, fixed: Floats) -> Floats:
    """What the deterministic columns `fixed` (n, 1 or 2) leave of `values` (n, …)."""
    return values - fixed @ np.linalg.lstsq(fixed, values)[0]


def fit_window(
    design: Floats,
    y: Floats,
    *,
    robust: bool,
    index: Integers | None = None,
    periods: tuple[int, ...] = (),
) -> Fit:
    """Regresses y (n,) on `design` (n, k), intercept first, and a term for each seasonal phase.

    The phase of a row is its `index` modulo the period. Slopes that are not identified are 0, and
    so are the terms of phases without a row.
    """
    phases = [] if index is None else [(index % period, period) for period in periods]
    slopes_design = design[:, 1:]
    within = slopes_design - slopes_design.mean(axis=0)
    norms = np.sqrt((within**2).sum(axis=0))
    norms[norms == 0] = np.inf
    if phases:
        for column in within.T:
            column -= _seasonal_means(column, phases)[1]
    inverse = within.T
    if within.size:
        left, singular, right = np.linalg.svd(within / norms, full_matrices=False)
        kept = singular > 1e-7
        inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / norms[:, None]
    share = (design.shape[1] + sum(periods) - len(periods)) / len(y)
    shrinkage = np.sqrt(1 - min(share, 0.75))

    def least_squares(target: Floats) -> tuple[Floats, list[Floats], Floats]:
        slopes = inverse @ (target - target.mean())
        fitted = slopes_design @ slopes
        intercept = (target - fitted).mean()
        profiles, seasonal = _seasonal_means(target - fitted - intercept, phases)
        return np.append(intercept, slopes), profiles, fitted + intercept + seasonal

    coefficients, profiles, fitted = least_squares(y)
    if not robust:
        return Fit(coefficients, profiles, y - fitted, float((y - fitted).std() / shrinkage))

    # One wild value ruins the least-squares start, and strong regressors the start from medians.
    start = np.full(len(y), median(y))
    for phase, _ in reversed(phases):
        start += _phase_medians(y - start, phase)
    if not within.size or _typical(y - start) <= _typical(y - fitted):
        fitted = start
    for _ in range(_ITERATIONS):
        residuals = y - fitted
        scale = spread(residuals) / shrinkage
        limit = CLIP * scale or abs(median(residuals))
        previous = fitted
        coefficients, profiles, fitted = least_squares(fitted + residuals.clip(-limit, limit))
        if np.abs(fitted - previous).max() <= 0.01 * scale:
            break
    return Fit(coefficients, profiles, y - fitted, spread(y - fitted) / shrinkage)


def _typical(residuals: Floats) -> float:
    return float(np.sort(np.abs(residuals))[len(residuals) * 4 // 5])


def _seasonal_means(
    values: Floats, phases: list[tuple[Integers, int]]
) -> tuple[list[Floats], Floats]:
    """Each period's profile and their sum by row, by backfitting where there are several."""
    counts = [np.bincount(phase, minlength=period).clip(1) for phase, period in phases]
    profiles = [np.zeros(len(count)) for count in counts]
    total = np.zeros(len(values))
    for _ in range(1 if len(phases) < 2 else 8):
        for profile, (phase, period), count in zip(profiles, phases, counts, strict=True):
            step = np.bincount(phase, values - total, period) / count
            profile += step
            total += step[phase]
    return profiles, total


def _phase_medians(values: Floats, phase: Integers) -> Floats:
    ordered, counts = values[np.lexsort((values, phase))], np.bincount(phase)
    firsts = np.cumsum(counts) - counts
    return ((ordered[firsts + (counts - 1) // 2] + ordered[firsts + counts // 2]) / 2)[phase]
