"""What yield-curve forecasts and backtests report. Values are in the units of the yields."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from math import nan
from typing import Any, Self

from breakline.arrays import Floats
from breakline.display import canvas, yield_charts, yield_reports
from breakline.display.report import Displayed, Report, Summarised
from breakline.results import to_plain
from breakline.yields import frames


class _Indexed:
    #: The input frame's labels, or else the dates: of all curves used, or of a backtest's targets.
    index = None

    def _with_index(self, index: Any) -> Self:
        # Not a field, so that it stays out of the result's JSON.
        object.__setattr__(self, "index", index)
        return self

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)


@dataclass(frozen=True)
class Band:
    """The forecast, less and plus `multiplier` standard errors."""

    lower: Floats
    upper: Floats
    multiplier: float


@dataclass(frozen=True, kw_only=True)
class CurveForecast:
    """The curve `horizon` dates after the last one."""

    horizon: int
    #: The target date, if the curves have dates at least a day apart.
    date: str | None = None
    mean: Floats
    standard_error: Floats
    #: Covers the yield at each maturity, taken alone.
    pointwise: Band
    #: Covers the whole curve at once.
    simultaneous: Band


@dataclass(frozen=True, kw_only=True)
class LastCurve:
    """The curve that forecasts start from, which is also the random walk's forecast."""

    date: str | None
    #: The panel's own maturities, and the yields observed at them.
    maturities: Floats
    yields: Floats
    #: The spline at the forecast's maturities.
    fitted: Floats


@dataclass(frozen=True, kw_only=True)
class YieldForecast(_Indexed, Summarised):
    """Forecasts of the curve, and the factors behind them."""

    model: str
    #: As used, so never "auto". None for the random walk and the anchored model.
    factors: int | None
    dynamics: str | None
    alpha: float
    band: str
    maturities: Floats
    observations: int
    skipped: int
    #: The usual time between curves, such as "month" or "trading day".
    step: str | None = None
    last_curve: LastCurve
    forecasts: tuple[CurveForecast, ...]
    #: These six describe the panel's principal components, whatever the model, except that
    #: "nelson_siegel" gives its own loadings and scores, about a mean curve of zero.
    factor_names: tuple[str, ...]
    #: The share of each component with any variance, not only of those in the model.
    explained_variance: Floats
    mean_curve: Floats
    #: (factors, maturities)
    loadings: Floats
    #: (factors, observations)
    scores: Floats
    dates: tuple[str, ...] | None
    #: Of the factor dynamics: above one they are explosive.
    largest_root: float
    warnings: tuple[str, ...]

    def to_frame(self, table: str = "forecasts") -> Any:
        """A pandas frame with a row for each horizon and maturity.

        `table` may instead be "scores", under the input's index, or "loadings".
        """
        return frames.forecast_frame(self, table)

    def plot(self) -> Any:
        """Draws the forecasts with their bands, and returns the Matplotlib figure."""
        return canvas.show(partial(yield_charts.draw_forecast, answer=self.to_dict()))

    def _report(self) -> Report:
        return yield_reports.report_forecast(self.to_dict())


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """One model's forecast errors at one horizon."""

    trmsfe: float
    #: By maturity.
    rmsfe: Floats
    #: By target: the root mean square over maturities.
    errors: Floats
    #: (targets, maturities)
    forecasts: Floats


@dataclass(frozen=True, kw_only=True)
class DieboldMariano:
    """The model against a benchmark. Negative favours the model; p-values are two-sided."""

    statistic: float
    p_value: float
    statistic_by_maturity: Floats
    p_value_by_maturity: Floats


@dataclass(frozen=True, kw_only=True)
class Christoffersen:
    """P-values: that misses are as frequent as promised, independent, and both."""

    unconditional: Floats | float
    independence: Floats | float
    conditional: Floats | float


@dataclass(frozen=True, kw_only=True)
class PointwiseCoverage:
    """The share of yields inside the band, and its mean width."""

    coverage: float
    width: float
    #: The mean width, plus 2 / alpha times the mean distance of a miss. Lower is better.
    interval_score: float = nan
    coverage_by_maturity: Floats
    width_by_maturity: Floats
    #: By maturity.
    christoffersen: Christoffersen


@dataclass(frozen=True, kw_only=True)
class SimultaneousCoverage:
    """The share of curves with every yield inside the band, and its mean width."""

    coverage: float
    width: float
    christoffersen: Christoffersen


@dataclass(frozen=True, kw_only=True)
class HorizonBacktest:
    """Everything measured at one horizon."""

    horizon: int
    #: The model first, then the benchmarks.
    models: Mapping[str, Accuracy]
    #: By benchmark.
    diebold_mariano: Mapping[str, DieboldMariano]
    pointwise: PointwiseCoverage
    simultaneous: SimultaneousCoverage


@dataclass(frozen=True, kw_only=True)
class YieldBacktest(_Indexed, Displayed):
    """Out-of-sample forecasts of the same target curves at every horizon."""

    model: str
    #: As asked for; "auto" chooses anew at each origin. None for a model without factors.
    factors: int | str | None
    dynamics: str | None
    alpha: float
    band: str
    #: None for an expanding window.
    window: int | None
    maturities: Floats
    observations: int
    skipped: int
    #: The usual time between curves, such as "month" or "trading day".
    step: str | None = None
    #: The first target's position among the curves used, from 1. All later curves are targets.
    first_target: int
    #: The targets' dates.
    targets: tuple[str, ...] | None
    horizons: tuple[HorizonBacktest, ...]
    #: How the model did beside the random walk, in words.
    summary: str
    warnings: tuple[str, ...]

    def to_frame(self, table: str = "horizons") -> Any:
        """A pandas frame with a row a horizon, where `relative` is over the random walk's error.

        `table` may instead be "errors" or "forecasts", a row a target under the input's index.
        """
        return frames.backtest_frame(self, table)

    def plot(self) -> Any:
        """Draws each model's error by maturity, and returns the Matplotlib figure."""
        return canvas.show(partial(yield_charts.draw_backtest, answer=self.to_dict()))

    def _report(self) -> Report:
        return yield_reports.report_backtest(self.to_dict())
