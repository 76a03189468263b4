"""What yield-curve forecasts and backtests report. Values are in the units of the yields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from breakline.arrays import Floats
from breakline.results import to_plain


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
class YieldForecast:
    """Forecasts of the curve, and the factors behind them."""

    model: str
    #: As used, so never "auto". None for the random walk.
    factors: int | None
    dynamics: str | None
    alpha: float
    band: str
    maturities: Floats
    observations: int
    skipped: int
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

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)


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
class YieldBacktest:
    """Out-of-sample forecasts of the same target curves at every horizon."""

    model: str
    #: As asked for; "auto" chooses anew at each origin. None for the random walk.
    factors: int | str | None
    dynamics: str | None
    alpha: float
    band: str
    #: None for an expanding window.
    window: int | None
    maturities: Floats
    observations: int
    skipped: int
    #: The first target's position among the curves used, from 1. All later curves are targets.
    first_target: int
    #: The targets' dates.
    targets: tuple[str, ...] | None
    horizons: tuple[HorizonBacktest, ...]
    #: How the model did beside the random walk, in words.
    summary: str
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)
