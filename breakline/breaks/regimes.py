"""Each regime's coefficients, and Bai's (1997) confidence interval for each break date."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx

from breakline import checks, long_run
from breakline.arrays import Floats, Sample
from breakline.breaks.regression import least_squares
from breakline.plain import time_of
from breakline.results import Dated


@dataclass(frozen=True, kw_only=True)
class Break(Dated):
    """A new regime begins at `break_index`, within `interval` (both ends included)."""

    break_index: int
    interval: tuple[int, int]
    break_time: Any = field(default=None, metadata=time_of("break_index"))
    interval_times: tuple[Any, Any] | None = field(default=None, metadata=time_of("interval"))


@dataclass(frozen=True, kw_only=True)
class Regime(Dated):
    """The fit to observations `start` … `end`. What they cannot identify is NaN."""

    start: int
    end: int
    start_time: Any = field(default=None, metadata=time_of("start"))
    end_time: Any = field(default=None, metadata=time_of("end"))
    coefficients: Mapping[str, float]
    standard_errors: Mapping[str, float]
    sigma: float


@dataclass(frozen=True)
class _Fit:
    y: Floats
    x: Floats
    slopes: Floats
    residuals: Floats
    weights: Floats

    def predict(self, x: Floats) -> Floats:
        return self.y.mean() + (x - self.x.mean(axis=0)) @ self.slopes


def describe_regimes(
    sample: Sample, cuts: Sequence[int], hac: bool, alpha: float
) -> tuple[tuple[Break, ...], tuple[Regime, ...], Floats]:
    """The breaks at the 0-based `cuts`, the regimes between them, and the residuals (n,)."""
    rows = len(sample.y)
    spans = list(pairwise([0, *cuts, rows]))
    parts = [(sample.y[first:end], sample.x[first:end]) for first, end in spans]
    fits = [_Fit(y, x, *least_squares(y, x)) for y, x in parts]
    breaks = []
    for cut, (before, after) in zip(cuts, pairwise(fits), strict=True):
        earlier, later = _date_reach(before, after, hac, alpha, rows)
        interval = (max(cut + 1 - earlier, 2), min(cut + 1 + later, rows))
        breaks.append(Break(break_index=cut + 1, interval=interval))
    regimes = [_regime(fit, span, sample.names, hac) for fit, span in zip(fits, spans, strict=True)]
    return tuple(breaks), tuple(regimes), np.concatenate([fit.residuals for fit in fits])


def _regime(fit: _Fit, span: tuple[int, int], names: Sequence[str], hac: bool) -> Regime:
    rows, means = len(fit.y), fit.x.mean(axis=0)
    # The diagonal of the projection on the row space is 1 just for the identified slopes.
    projection = np.sum(fit.weights * checks.centre(fit.x).T, axis=1)
    identified = np.r_[True, projection > 1 - 1e-6]
    freedom = rows - 1 - round(float(projection.sum()))
    sigma = math.sqrt(fit.residuals @ fit.residuals / freedom)
    weights = np.vstack([1 / rows - means @ fit.weights, fit.weights])
    if hac:
        variances = [long_run.prewhitened(row * fit.residuals) for row in weights]
        errors = np.sqrt(np.array(variances) * rows * rows / freedom)
    else:
        errors = sigma * np.sqrt(np.sum(weights**2, axis=1))
    estimates = np.r_[fit.y.mean() - means @ fit.slopes, fit.slopes]

    def by_name(values: Floats) -> dict[str, float]:
        shown = np.where(identified, values, np.nan).tolist()
        return dict(zip(("intercept", *names), shown, strict=True))

    return Regime(
        start=span[0] + 1,
        end=span[1],
        coefficients=by_name(estimates),
        standard_errors=by_name(errors),
        sigma=sigma,
    )


def _date_reach(before: _Fit, after: _Fit, hac: bool, alpha: float, rows: int) -> tuple[int, int]:
    """How many observations earlier and later than its estimate the true break may lie.

    Misplacing the break costs, on each side, a random walk with its own drift and variance.
    """
    drifts, variances = [], []
    changes = [after.predict(fit.x) - before.predict(fit.x) for fit in (before, after)]
    # In units of the change, so that the floors below mean the same at any scale.
    scale = float(np.abs(changes[0]).max()) or 1.0
    for fit, change in zip((before, after), changes, strict=True):
        change, residuals = change / scale, fit.residuals / scale
        drifts.append(float(np.mean(change**2)))
        noise = long_run.prewhitened(change * residuals) if hac else drifts[-1] * residuals.var()
        variances.append(max(float(noise), 1e-30))
    if min(drifts) < 1e-30:
        return rows, rows
    reaches = []
    for side, other in ((1, 0), (0, 1)):
        ratio = drifts[other] / variances[other] / (drifts[side] / variances[side])
        distance = overshoot_quantile(alpha / 2, min(max(ratio, 1e-6), 1e6))
        reach = distance * variances[side] / drifts[side] ** 2
        reaches.append(math.ceil(min(reach, rows) - 1e-9))
    # An estimate that falls in the later regime means that the truth is earlier.
    return reaches[0], reaches[1]


def overshoot_tail(distance: float, ratio: float) -> float:
    """P(a two-sided Brownian motion with drift -|s|/2 peaks beyond `distance` on one side).

    `ratio` is the other side's drift over its variance, relative to this side's.
    """
    root, slope, product = math.sqrt(distance / 2), 1 + 2 * ratio, ratio * (1 + ratio)
    return math.exp(-distance / 8) * float(
        (slope**2 / product - 2 + distance / 2) * erfcx(root / 2) / 2
        - slope / product * erfcx(slope * root / 2) / 2
        - root / math.sqrt(math.pi)
    )


def overshoot_quantile(tail: float, ratio: float) -> float:
    """The distance at which `overshoot_tail` is `tail`."""
    if overshoot_tail(0, ratio) <= tail:
        return 0.0
    return float(brentq(lambda distance: overshoot_tail(distance, ratio) - tail, 0, 200))
