"""The forecasting models. Each gives the mean and error kernel of a curve, for many origins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.errors import InputError
from breakline.yields import dynamics
from breakline.yields.components import principal_components
from breakline.yields.dynamics import Order
from breakline.yields.options import Specification
from breakline.yields.splines import Flags, SplineSpace, by_pattern
from breakline.yields.windows import Windows

#: Diebold and Li's decay a month, which puts the hump near 30 months.
DECAY = 0.0609


class Curves:
    """Yields (T, N) in the forms that the models need. Each row depends on its own date alone."""

    def __init__(self, maturities: Floats, yields: Floats, smoothing: float) -> None:
        self.space = SplineSpace(maturities)
        self.yields = yields
        self.fitted = self.space.fit(yields, smoothing)
        self.filled = np.where(np.isnan(yields), self.fitted, yields)

    @cached_property
    def nelson_siegel(self) -> tuple[Floats, Floats]:
        """Each date's least-squares factors (T, 3) and residuals (T, N)."""
        loadings = nelson_siegel_loadings(self.space.knots)
        factors = np.empty((len(self.yields), 3))
        for seen, rows in by_pattern(~np.isnan(self.yields)):
            factors[rows] = self.yields[np.ix_(rows, seen)] @ np.linalg.pinv(loadings[seen]).T
        return factors, np.nan_to_num(self.yields - factors @ loadings.T)

    def basis(self, at: Floats) -> Floats:
        """The (M, N + 3) functions that forecasts are made of: splines, then Nelson-Siegel's."""
        return np.hstack([self.space.basis(at), nelson_siegel_loadings(at)])


@dataclass(frozen=True)
class Prediction:
    """Forecasts as coefficients of `Curves.basis`."""

    #: (O, H, N + 3)
    mean: Floats
    #: (O, H, N + 3, N + 3), of the forecast error.
    covariance: Floats
    #: (O,), of the factor dynamics.
    largest_root: Floats
    #: The order used at each origin; empty for the random walk.
    orders: Sequence[Order]


def nelson_siegel_loadings(months: Floats) -> Floats:
    """The (M, 3) loadings of equation (3.2)."""
    scaled = np.maximum(DECAY * months, 1e-300)
    slope = -np.expm1(-scaled) / scaled
    return np.column_stack([np.ones(len(months)), slope, slope - np.exp(-scaled)])


def predict(
    specification: Specification, curves: Curves, windows: Windows, horizons: Sequence[int]
) -> Prediction:
    """Fits the model to each window and forecasts from its end."""
    with np.errstate(over="ignore", invalid="ignore"):
        return _MODELS[specification.model](specification, curves, windows, horizons)


def refuse_overflow(
    specification: Specification,
    prediction: Prediction,
    horizons: Sequence[int],
    origins: Flags | slice = slice(None),
) -> None:
    """Refuses a model whose forecasts from `origins` have grown beyond any meaning."""
    if not (abs(prediction.covariance[origins]) < 1e200).all():
        root = prediction.largest_root[origins].max()
        raise InputError(
            f"{specification} is explosive (largest root {root:.4g}) and overflows by horizon "
            f"{horizons[-1]}. Use shorter horizons, or more curves."
        )


def _functional(
    specification: Specification, curves: Curves, windows: Windows, horizons: Sequence[int]
) -> Prediction:
    size = len(curves.space.knots)
    orders = specification.orders(size)
    width = orders[-1].factors
    components = principal_components(curves.space, curves.fitted, windows, width)
    factors, chosen = _forecast_factors(
        components.scores, windows.lengths, orders, horizons, np.eye(width), orthogonal=True
    )
    left_out = np.arange(size) >= np.array([order.factors for order in chosen])[:, None]
    loadings = components.loadings
    idiosyncratic = (loadings * (components.eigenvalues * left_out)[:, None, :]) @ loadings.mT
    kept = loadings[:, :, :width]
    mean, covariance = _blank(curves, windows, horizons)
    mean[..., :size] = components.mean[:, None] + factors.mean @ kept.mT
    covariance[..., :size, :size] = (
        kept[:, None] @ factors.covariance @ kept.mT[:, None] + idiosyncratic[:, None]
    )
    return Prediction(mean, covariance, factors.largest_root, chosen)


def _nelson_siegel(
    specification: Specification, curves: Curves, windows: Windows, horizons: Sequence[int]
) -> Prediction:
    series, residuals = curves.nelson_siegel
    loadings = nelson_siegel_loadings(curves.space.knots)
    centre, centred = windows.centre(series)
    factors, chosen = _forecast_factors(
        centred,
        windows.lengths,
        specification.orders(3, 3),
        horizons,
        loadings.T @ curves.space.gram @ loadings,
        orthogonal=False,
    )
    mean, covariance = _blank(curves, windows, horizons)
    mean[..., -3:] = centre[:, None] + factors.mean
    covariance[..., -3:, -3:] = factors.covariance
    covariance[..., :-3, :-3] = windows.moments(residuals)[:, None]
    return Prediction(mean, covariance, factors.largest_root, chosen)


def _random_walk(
    _: Specification, curves: Curves, windows: Windows, horizons: Sequence[int]
) -> Prediction:
    changes = np.diff(curves.filled, axis=0)
    step = Windows(windows.ends - 1, windows.lengths - 1).moments(changes)
    mean, covariance = _blank(curves, windows, horizons)
    mean[..., :-3] = curves.filled[windows.ends, None]
    covariance[..., :-3, :-3] = step[:, None] * np.array(horizons)[:, None, None]
    return Prediction(mean, covariance, np.ones(len(mean)), [])


def _combination(
    specification: Specification, curves: Curves, windows: Windows, horizons: Sequence[int]
) -> Prediction:
    """Equal weights. The mean kernel bounds the true one however the errors are correlated."""
    members = [
        model(specification, curves, windows, horizons)
        for model in (_functional, _nelson_siegel, _random_walk)
    ]
    return Prediction(
        np.mean([member.mean for member in members], axis=0),
        np.mean([member.covariance for member in members], axis=0),
        np.maximum(members[0].largest_root, members[1].largest_root),
        members[0].orders,
    )


_MODELS = {
    "fpc": _functional,
    "nelson_siegel": _nelson_siegel,
    "random_walk": _random_walk,
    "combination": _combination,
    # Callers add `anchored.departures`, which is learned along the whole panel.
    "anchored": _random_walk,
}


@dataclass(frozen=True)
class _FactorForecast:
    mean: Floats
    covariance: Floats
    largest_root: Floats


def _forecast_factors(
    scores: Floats,
    lengths: Integers,
    orders: Sequence[Order],
    horizons: Sequence[int],
    metric: Floats,
    *,
    orthogonal: bool,
) -> tuple[_FactorForecast, list[Order]]:
    """Chooses an order at each origin and forecasts with it; factors left out stay at zero.

    `orthogonal` scores follow the paper: no intercept, and uncorrelated AR innovations.
    """
    origins, _, width = scores.shape
    best = np.zeros(origins, dtype=np.int64)
    if len(orders) > 1:
        errors = dynamics.prediction_errors(
            scores, lengths, orders, metric, intercept=not orthogonal
        )
        # The simplest of the orders that differ only by rounding.
        lowest = errors.min(axis=1, keepdims=True)
        best = (errors <= lowest + 1e-9 * abs(lowest)).argmax(axis=1)
    mean = np.zeros((origins, len(horizons), width))
    covariance = np.zeros((*mean.shape, width))
    roots = np.empty(origins)
    for choice in np.unique(best):
        order, rows = orders[choice], best == choice
        model = dynamics.fit(scores[rows], lengths[rows], order, intercept=not orthogonal)
        kept = order.factors
        if orthogonal and not order.vector:
            model.covariance[:] *= np.eye(kept)
        mean[rows, :, :kept], covariance[rows, :, :kept, :kept] = model.forecast(horizons)
        roots[rows] = model.largest_root()
    return _FactorForecast(mean, covariance, roots), [orders[choice] for choice in best.tolist()]


def _blank(curves: Curves, windows: Windows, horizons: Sequence[int]) -> tuple[Floats, Floats]:
    shape = (len(windows.ends), len(horizons), len(curves.space.knots) + 3)
    return np.zeros(shape), np.zeros((*shape, shape[-1]))
