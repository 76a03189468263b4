"""Forecasts of the whole curve, with bands, from everything observed so far."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from breakline.arrays import Floats
from breakline.yields import anchored, bands
from breakline.yields.calibration import Widths
from breakline.yields.components import factor_names, principal_components
from breakline.yields.cost import learning_seconds
from breakline.yields.dynamics import Order
from breakline.yields.maturities import within_range
from breakline.yields.models import (
    Curves,
    Prediction,
    nelson_siegel_loadings,
    predict,
    refuse_overflow,
)
from breakline.yields.options import (
    HORIZONS,
    MAX_FACTORS,
    BandKind,
    Model,
    Options,
    check_options,
    check_panel,
)
from breakline.yields.origins import forecast_origins
from breakline.yields.panel import Panel, as_panel
from breakline.yields.results import Band, CurveForecast, LastCurve, YieldForecast
from breakline.yields.splines import SMOOTHING
from breakline.yields.windows import Windows

# With fewer curves for each step ahead, 95% bands cover under about 92% in simulations.
_CURVES_A_STEP = 25
# With fewer independent past errors, a calibrated band is mostly its starting assumption.
_FEW_ERRORS = 5


def forecast_yields(
    yields: Any,
    maturities: Any = None,
    *,
    dates: Any = None,
    model: Model = "fpc",
    factors: int | Literal["auto"] = 3,
    dynamics: str = "ar1",
    horizons: int | str | Sequence[int | str] = HORIZONS,
    at: Any = None,
    alpha: float = 0.05,
    band: BandKind = "simulated",
    smoothing: float = SMOOTHING,
) -> YieldForecast:
    """Forecasts the yield curve `horizons` dates ahead, at the maturities `at`.

    `yields` has a row a date and a column for each of `maturities` (months), with NaN or None
    in gaps. A data frame's columns and index serve as maturities and dates. With dates, a
    horizon may be a duration such as "3M". `model="anchored"` with `band="calibrated"` does best
    on real curves.

    >>> rng = np.random.default_rng(1)
    >>> yields = [2, 2.5, 3, 3.2] + rng.normal(0, 0.05, (120, 4)).cumsum(axis=0)
    >>> result = forecast_yields(yields, [3, 24, 60, 120], horizons=[1, 12], at=[12, 84])
    >>> [(forecast.horizon, forecast.mean.shape) for forecast in result.forecasts]
    [(1, (2,)), (12, (2,))]
    """
    panel = as_panel(yields, maturities, dates)
    calendar = panel.calendar
    options = check_options(model, factors, dynamics, horizons, alpha, band, smoothing, calendar)
    specification = options.specification
    plan_forecast(panel, options)
    months = within_range(at, panel.maturities)

    curves = Curves(panel.maturities, panel.yields, options.smoothing)
    count = len(panel.yields)
    whole = Windows(np.array([count - 1]), np.array([count]))
    components = principal_components(curves.space, curves.fitted, whole, MAX_FACTORS)
    eigenvalues = components.eigenvalues[0][components.eigenvalues[0] > 0]
    prediction = predict(specification, curves, whole, options.horizons)
    refuse_overflow(specification, prediction, options.horizons)
    splines = curves.space.basis(months)
    means = prediction.mean[0] @ curves.basis(months).T
    if model == "anchored":
        means += anchored.departures(panel, options.horizons)[-1] @ splines.T
    if band == "calibrated":
        widths = _calibrated_widths(panel, options, months)
    else:
        widths = _model_widths(curves, prediction, options, months)

    order = prediction.orders[0] if prediction.orders else None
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
        warnings += _cautions(order, len(loadings), largest_root)
    warnings += _band_cautions(options, count)
    return YieldForecast(
        model=model,
        factors=len(loadings) if order else None,
        dynamics=order.dynamics if order else None,
        alpha=options.alpha,
        band=band,
        maturities=months,
        observations=count,
        skipped=panel.skipped,
        step=calendar.step if calendar else None,
        last_curve=LastCurve(
            date=panel.dates[-1] if panel.dates else None,
            maturities=panel.maturities,
            yields=panel.yields[-1],
            fitted=splines @ curves.fitted[-1],
        ),
        forecasts=tuple(
            CurveForecast(
                horizon=horizon,
                date=calendar.after(horizon) if calendar else None,
                mean=mean,
                standard_error=error,
                pointwise=_band(mean, error, float(widths.pointwise[0, step])),
                simultaneous=_band(mean, error, float(widths.simultaneous[0, step])),
            )
            for step, (horizon, mean, error) in enumerate(
                zip(options.horizons, means, widths.standard_errors[0], strict=True)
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
    )._with_index(panel.labels())


def plan_forecast(panel: Panel, options: Options) -> float:
    """Refuses a panel that is too short or too large, and estimates the seconds needed."""
    specification = options.specification
    check_panel(specification, panel, specification.min_dates, str(specification))
    learning = learning_seconds(panel, options, len(panel.yields), None)
    return panel.fitting_seconds + 0.01 * len(options.horizons) + learning


def _model_widths(curves: Curves, prediction: Prediction, options: Options, at: Floats) -> Widths:
    kernel, grid = prediction.covariance, curves.basis(curves.space.grid())
    multipliers = bands.simultaneous_multipliers(
        kernel, grid, options.alpha, options.band, bands.FORECAST_DRAWS
    )
    normal = np.full_like(multipliers, bands.pointwise_multiplier(options.alpha))
    return Widths(bands.standard_errors(kernel, curves.basis(at)), normal, multipliers)


def _calibrated_widths(panel: Panel, options: Options, at: Floats) -> Widths:
    count, specification = len(panel.yields), options.specification
    models = {specification.model: specification}
    widths = forecast_origins(panel, range(count - 1, count), None, models, options).widths
    errors = [np.interp(at, panel.maturities, row) for row in widths.standard_errors[0]]
    return Widths(np.array([errors]), widths.pointwise, widths.simultaneous)


def _cautions(order: Order, rank: int, root: float) -> Iterator[str]:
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


def _band_cautions(options: Options, count: int) -> Iterator[str]:
    specification, horizon = options.specification, options.horizons[-1]
    if options.band == "calibrated":
        if count - specification.min_dates < _FEW_ERRORS * horizon:
            yield (
                f"With {count} curves there are under {_FEW_ERRORS} independent past errors at "
                f"horizon {horizon}, so its bands rest mostly on recent volatility."
            )
    elif specification.model == "anchored":
        yield (
            f"With band {options.band} the anchored model borrows the random walk's errors, at a "
            "constant volatility. Band calibrated uses its own."
        )
    elif specification.has_factors and count < _CURVES_A_STEP * horizon:
        yield (
            f"With {count} curves the bands at horizon {horizon} are too narrow, since they leave "
            "out the error in the estimates. A backtest shows how often they hold."
        )


def _band(mean: Floats, error: Floats, multiplier: float) -> Band:
    return Band(mean - multiplier * error, mean + multiplier * error, multiplier)
