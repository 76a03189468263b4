"""Calibrated bands: current volatility times a quantile of the model's own past errors."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import exp

import numpy as np
from scipy import special

from breakline.arrays import Floats
from breakline.yields.anchored import PRIOR_OUTCOMES
from breakline.yields.panel import Panel
from breakline.yields.volatility import changes, drift, lagged, ratio, volatility

# Past errors, in units of their scale, are counted in bins about 6% wide.
_EDGES = np.geomspace(0.02, 200, 161)
# Until errors are known they are taken as Student's t, and a curve as three independent yields.
_FREEDOM, _FACTORS = 4, 3
# Errors are larger when a forecast is far from the last curve, and when yields are on the move.
# This share of that distance, and of the drift kept up to the horizon, joins the scale.
_SHARE = 0.5
# The log width grows by this much for each independent miss beyond those promised.
_GAIN = 0.3
# The correction stays within a factor of e², so that it cannot wind up over years without a miss.
_MAX_CORRECTION = 2.0
# Maturities start alike, with the weight of this many independent errors, none above this score.
_SHAPE_PRIOR, _LARGEST_SCORE = 5, 10
_ONE_SIGMA = 0.3173


@dataclass(frozen=True)
class Widths:
    """A band is the forecast, less and plus a multiplier times the standard error."""

    #: (O, H, N)
    standard_errors: Floats
    #: Both (O, H).
    pointwise: Floats
    simultaneous: Floats

    def at(self, origins: slice) -> "Widths":
        return Widths(
            self.standard_errors[origins], self.pointwise[origins], self.simultaneous[origins]
        )


def calibrate(panel: Panel, forecasts: Floats, horizons: Sequence[int], alpha: float) -> Widths:
    """Bands from every date for `forecasts` (T, H, N), which are NaN where none was made.

    A date's band uses only the errors known by then. Its standard error is the half-width that
    has held 68% of them.
    """
    yields, sigma = panel.yields, volatility(panel.maturities, panel.yields)
    trend = drift(changes(panel.maturities, yields))
    errors = np.empty_like(forecasts)
    pointwise, simultaneous = np.empty((2, *forecasts.shape[:2]))
    for column, horizon in enumerate(horizons):
        forecast = forecasts[:, column]
        # An explosive model's early forecasts may have overflowed; they count as none.
        with np.errstate(all="ignore"):
            departure = np.where(np.isnan(yields), 0 * forecast, forecast - yields)
            moving = departure**2 + horizon * (horizon - 1) * trend**2
            scale = np.sqrt(horizon * sigma**2 + _SHARE**2 * moving)
            past_scale = lagged(scale, horizon)
            scores = abs(yields - lagged(forecast, horizon, np.nan)) / past_scale
        scores[past_scale == 0] = np.nan
        shape = _shape(scores, horizon)
        scale *= shape
        scores /= lagged(shape, horizon, 1)
        worst = np.fmax.reduce(scores, axis=1, keepdims=True)
        each, whole = _distribution(scores, horizon, 1), _distribution(worst, horizon, _FACTORS)
        unit = _quantile(each, _ONE_SIGMA)
        narrow = _adapted(_quantile(each, alpha), scores, horizon, alpha)
        wide = np.maximum(_adapted(_quantile(whole, alpha), worst, horizon, alpha), narrow)
        errors[:, column] = scale * unit[:, None]
        pointwise[:, column], simultaneous[:, column] = narrow / unit, wide / unit
    return Widths(errors, pointwise, simultaneous)


def _shape(scores: Floats, horizon: int) -> Floats:
    """(T, N): each maturity's mean score so far, relative to that of all maturities.

    Short rates trend, so their distant errors are far larger for their volatility than long
    rates' are. Without this they would set the width for the whole curve.
    """
    counts = np.cumsum(~np.isnan(scores), axis=0) / horizon
    sums = np.nancumsum(np.minimum(scores, _LARGEST_SCORE), axis=0) / horizon
    overall = ratio(sums.sum(axis=1, keepdims=True), counts.sum(axis=1, keepdims=True))
    return (ratio(sums, overall) + _SHAPE_PRIOR) / (counts * (overall > 0) + _SHAPE_PRIOR)


def _distribution(scores: Floats, horizon: int, draws: int) -> Floats:
    """(T, edges): the share of the `scores` (T, N) so far, and of the prior, up to each edge."""
    rows, columns = np.nonzero(~np.isnan(scores))
    bins, size = np.searchsorted(_EDGES, scores[rows, columns]), len(_EDGES) + 1
    weights = 1 / (horizon * np.bincount(rows)[rows])
    counts = np.bincount(rows * size + bins, weights, len(scores) * size).reshape(-1, size)
    below = counts.cumsum(axis=0).cumsum(axis=1)
    prior = (2 * special.stdtr(_FREEDOM, _EDGES) - 1) ** draws
    return (below[:, :-1] + PRIOR_OUTCOMES * prior) / (below[:, -1:] + PRIOR_OUTCOMES)


def _quantile(distribution: Floats, tail: float) -> Floats:
    return _EDGES[(distribution[:, :-1] < 1 - tail).sum(axis=1)]


def _adapted(quantiles: Floats, scores: Floats, horizon: int, alpha: float) -> Floats:
    """Widens after each miss and narrows after each hold, so that misses average `alpha`."""
    widths, counts = quantiles.tolist(), (~np.isnan(scores)).sum(axis=1).tolist()
    ordered, correction = np.sort(scores, axis=1).tolist(), 0.0
    for date in range(horizon, len(widths)):
        if count := counts[date]:
            missed = 1 - bisect_right(ordered[date], widths[date - horizon], hi=count) / count
            correction += _GAIN / horizon * (missed - alpha)
            correction = min(max(correction, -_MAX_CORRECTION), _MAX_CORRECTION)
        widths[date] *= exp(correction)
    return np.array(widths)
