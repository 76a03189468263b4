"""The anchored model: the last curve, plus as much carry and momentum as has paid so far.

Signals and outcomes are in units of current volatility, so nothing depends on the yields' unit,
and calm years teach as much as wild ones. An outcome enters the sums on the date that it becomes
known, so one pass gives the forecast from every date without looking ahead.
"""

from collections.abc import Sequence

import numpy as np

from breakline.arrays import Floats
from breakline.yields.maturities import SMALLEST_STEP
from breakline.yields.panel import Panel
from breakline.yields.splines import SplineSpace, by_pattern
from breakline.yields.volatility import (
    SLOW,
    TREND,
    bridged,
    changes,
    discounted,
    drift,
    lagged,
    ratio,
    volatility,
)

#: The random walk starts with the weight of this many independent outcomes.
PRIOR_OUTCOMES = 20
# Signals and outcomes count for at most this many standard deviations.
_BOUND = 3.0
# Maturities learn from their neighbours; this is a factor of two on the log scale.
_NEIGHBOURHOOD = np.log(2)
# Before this many changes there is no volatility to measure a signal in.
_WARM_UP = 6


def departures(panel: Panel, horizons: Sequence[int], window: int | None = None) -> Floats:
    """The forecast change (T, H, N) from every date. `window` limits the regression's sample."""
    months, yields = panel.maturities, panel.yields
    step = panel.calendar.months if panel.calendar else 1.0
    sigma, moves = volatility(months, yields), changes(months, yields)
    sigma[:_WARM_UP] = 0
    # Scaled so that both have the variance of one change if changes are independent.
    momentum = [moves, drift(moves) * np.sqrt((1 + TREND) / (1 - TREND))]
    logs = np.log(np.maximum(months, 1))
    kernel = np.exp(-0.5 * ((logs[:, None] - logs) / _NEIGHBOURHOOD) ** 2)
    gaps = _forward_gaps(months, yields, step * np.array(horizons))
    result = np.empty((len(yields), len(horizons), len(months)))
    for column, horizon in enumerate(horizons):
        scale = sigma * np.sqrt(horizon)
        carry = ratio(_surprise(gaps[:, column]), scale)
        signals = np.stack([carry, *(ratio(each, sigma) for each in momentum)], axis=1)
        outcomes = ratio(yields - lagged(yields, horizon, np.nan), lagged(scale, horizon))
        outcomes[lagged(scale, horizon) == 0] = np.nan
        lessons = _Lessons(outcomes.clip(-_BOUND, _BOUND), kernel, horizon)
        proposal = lessons.regress(signals.clip(-_BOUND, _BOUND), window)
        change = lessons.trust(proposal) * proposal * scale
        result[:, column] = bridged(months, np.where(np.isnan(yields), np.nan, change))
    return result


class _Lessons:
    """What the `outcomes` (T, N), each dated when it became known, say about earlier signals."""

    def __init__(self, outcomes: Floats, kernel: Floats, horizon: int) -> None:
        self.known = ~np.isnan(outcomes)
        self.outcomes = np.nan_to_num(outcomes)
        self.kernel, self.horizon = kernel, horizon
        # Outcomes overlap, so a date brings 1 / horizon of an independent one.
        self.weight = ratio(np.ones(1), horizon * (self.known @ kernel))

    def regress(self, signals: Floats, window: int | None) -> Floats:
        """Each date's forecast (T, N) by a ridge regression on `signals` (T, K, N)."""
        past, count = lagged(signals, self.horizon), signals.shape[1]
        moments = np.empty((*self.outcomes.shape, count, count + 1))
        for i in range(count):
            moments[..., i, count] = self._pooled(past[:, i] * self.outcomes)
            for j in range(i + 1):
                moments[..., i, j] = moments[..., j, i] = self._pooled(past[:, i] * past[:, j])
        np.cumsum(moments, axis=0, out=moments)
        if window:
            moments -= lagged(moments, max(window - self.horizon, 0))
        ridged = moments[..., :count] + PRIOR_OUTCOMES * np.eye(count)
        weights = np.linalg.solve(ridged, moments[..., count:])[..., 0]
        return np.einsum("tnk,tkn->tn", weights, signals)

    def trust(self, proposal: Floats) -> Floats:
        """The share of past proposals that came true lately: from 0 to 1, and a half at first."""
        past = lagged(proposal, self.horizon)
        came_true = discounted(self._pooled(past * self.outcomes), SLOW)
        proposed = discounted(self._pooled(past * past), SLOW)
        return np.clip((came_true + 0.5) / (proposed + 1), 0, 1)

    def _pooled(self, values: Floats) -> Floats:
        return (values * self.known) @ self.kernel * self.weight


def _forward_gaps(maturities: Floats, yields: Floats, aheads: Floats) -> Floats:
    """(T, H, N): the forward yield that starts `aheads` months on, less today's yield."""
    gaps = np.full((len(yields), len(aheads), len(maturities)), np.nan)
    for seen, rows in by_pattern(~np.isnan(yields)):
        space, quoted = SplineSpace(maturities[seen]), yields[np.ix_(rows, seen)]
        terms = np.maximum(space.knots, SMALLEST_STEP)[:, None]
        for column, ahead in enumerate(aheads):
            far, near = space.basis(terms[:, 0] + ahead), space.basis(np.array([ahead]))
            forward = ((terms + ahead) * far - ahead * near) / terms
            gaps[:, column][np.ix_(rows, seen)] = quoted @ forward.T - quoted
    return gaps


def _surprise(gaps: Floats) -> Floats:
    """Each gap less its mean so far, which stands for the term premium. Zero where missing."""
    seen = np.cumsum(~np.isnan(gaps), axis=0, dtype=np.float64)
    return np.nan_to_num(gaps - ratio(np.nancumsum(gaps, axis=0), seen))
