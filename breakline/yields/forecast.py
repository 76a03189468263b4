"""Forecasts of the whole curve, with bands, from everything observed so far."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from breakline.arrays import Floats
from breakline.yields import bands
from breakline.yields.components import factor_names, principal_components
from breakline.yields.dynamics import Order
from breakline.yields.maturities import within_range
from breakline.yields.models import Curves, nelson_siegel_loadings, predict
from breakline.yields.options import (
    HORIZONS,
    MAX_FACTORS,
    BandKind,
    Model,
    check_options,
    check_panel,
)
from breakline.yields.panel import as_panel
from breakline.yields.results import Band, CurveForecast, LastCurve, YieldForecast
from breakline.yields.splines import SMOOTHING
from breakline.yields.windows import Windows

# With fewer curves for each step ahead, 95% bands cover under about 92% in simulations.
_CURVES_A_STEP = 25


def forecast_yields(
    yields: Any,
    maturities: Any = None,
    *,
    dates: Any = None,
    model: Model = "fpc",
    factors: int | Literal["auto"] = 3,
    dynamics: str = "ar1",
    horizons: int | Sequence[int] = HORIZONS,
    at: Any = None,
    alpha: float = 0.05,
    band: BandKind = "simulated",
    smoothing: float = SMOOTHING,
) -> YieldForecast:
    """Forecasts the yield curve `horizons` dates ahead, at the maturities `at`.

    `yields` has a row a date and a column for each of `maturities` (months), with NaN or None
    in gaps. A data frame's columns and index serve as maturities and dates.

    >>> rng = np.random.default_rng(1)
    >>> yields = [2, 2.5, 3, 3.2] + rng.normal(0, 0.05, (120, 4)).cumsum(axis=0)
    >>> result = forecast_yields(yields, [3, 24, 60, 120], horizons=[1, 12], at=[12, 84])
    >>> [(forecast.horizon, forecast.mean.shape) for forecast in result.forecasts]
    [(1, (2,)), (12, (2,))]
    """
    options = check_options(model, factors, dynamics, horizons, alpha, band, smoothing)
    specification = options.specification
    panel = as_panel(yields, maturities, dates)
    check_panel(specification, panel, specification.min_dates, str(specification))
    months = within_range(at, panel.maturities)

    curves = Curves(panel.maturities, panel.yields, options.smoothing)
    count = len(panel.yields)
    whole = Windows(np.array([count - 1]), np.array([count]))
    components = principal_components(curves.space, curves.fitted, whole, MAX_FACTORS)
    eigenvalues = components.eigenvalues[0][components.eigenvalues[0] > 0]
    prediction = predict(specification, curves, whole, options.horizons)
    basis = curves.basis(months)
    means = prediction.mean[0] @ basis.T
    errors = bands.standard_errors(prediction.covariance[0], basis)
    multipliers = bands.simultaneous_multipliers(
        prediction.covariance[0],
        curves.basis(curves.space.grid()),
        options.alpha,
        options.band,
        bands.FORECAST_DRAWS,
    )

    order = prediction.orders[0] if prediction.orders else None
    splines = curves.space.basis(months)
    if model == "nelson_siegel":
        mean_curve = np.zeros(len(months))
        loadings, scores = nelson_siegel_loadings(months).T, curves.nelson_siegel[0].T
    else:
        shown = min(order.factors if order else 3, len(eigenvalues))
        mean_curve = splines @ components.mean[0]
        loadings = (splines @ components.loadings[0, :, :shown]).T
        scores = components.scores[0, :, :shown].T
    largest_root = float(prediction.largest_root[0])
    warnings = list(panel.warnings)
    if order:
        warnings += _cautions(order, len(loadings), largest_root, count, options.horizons[-1])
    return YieldForecast(
        model=model,
        factors=len(loadings) if order else None,
        dynamics=order.dynamics if order else None,
        alpha=options.alpha,
        band=band,
        maturities=months,
        observations=count,
        skipped=panel.skipped,
        last_curve=LastCurve(
            date=panel.dates[-1] if panel.dates else None,
            maturities=panel.maturities,
            yields=panel.yields[-1],
            fitted=splines @ curves.fitted[-1],
        ),
        forecasts=tuple(
            CurveForecast(
                horizon=horizon,
                mean=mean,
                standard_error=error,
                pointwise=_band(mean, error, bands.pointwise_multiplier(options.alpha)),
                simultaneous=_band(mean, error, float(multiplier)),
            )
            for horizon, mean, error, multiplier in zip(
                options.horizons, means, errors, multipliers, strict=True
            )
        ),
        factor_names=factor_names(len(loadings)),
        explained_variance=eigenvalues / eigenvalues.sum(),
        mean_curve=mean_curve,
        loadings=loadings,
        scores=scores,
        dates=panel.dates,
        largest_root=largest_root,
        warnings=tuple(warnings),
    )


def _cautions(order: Order, rank: int, root: float, count: int, horizon: int) -> Iterator[str]:
    if rank < order.factors:
        yield (
            f"The curves vary in only {rank} independent ways, so the model has that many "
            f"factors, not {order.factors}."
        )
    if root > 1:
        yield (
            f"The factor dynamics are explosive (largest root {root:.5g}), so forecasts drift "
            "further with every step. Prefer short horizons, more curves or the random walk."
        )
    if count < _CURVES_A_STEP * horizon:
        yield (
            f"With {count} curves the bands at horizon {horizon} are too narrow, since they leave "
            "out the error in the estimates. A backtest shows how often they hold."
        )


def _band(mean: Floats, error: Floats, multiplier: float) -> Band:
    return Band(mean - multiplier * error, mean + multiplier * error, multiplier)
