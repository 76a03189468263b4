"""Structural-change statistics: arrays in, frozen results out.

The names exported here are the public API; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from breakline.breaks.cusum import backward_cusum as backward_cusum
    from breakline.breaks.cusum import forward_cusum as forward_cusum
    from breakline.breaks.cusum import ols_cusum as ols_cusum
    from breakline.breaks.cusum import stacked_backward_cusum as stacked_backward_cusum
    from breakline.breaks.dating import BreakpointsResult as BreakpointsResult
    from breakline.breaks.dating import breakpoints as breakpoints
    from breakline.breaks.wald import sup_wald as sup_wald
    from breakline.diagnosis.diagnose import diagnose as diagnose
    from breakline.diagnosis.results import Diagnosis as Diagnosis
    from breakline.distribution.bai_ng import BaiNgResult as BaiNgResult
    from breakline.distribution.bai_ng import bai_ng as bai_ng
    from breakline.distribution.raw_moments import DistributionResult as DistributionResult
    from breakline.distribution.raw_moments import distribution_test as distribution_test
    from breakline.errors import BreaklineError as BreaklineError
    from breakline.errors import InputError as InputError
    from breakline.errors import LimitError as LimitError
    from breakline.errors import StateError as StateError
    from breakline.monitoring.monitor import Monitor as Monitor
    from breakline.monitoring.results import Alarm as Alarm
    from breakline.monitoring.results import MonitorResult as MonitorResult
    from breakline.monitoring.results import MonitorStatus as MonitorStatus
    from breakline.monitoring.results import Recovery as Recovery
    from breakline.monitoring.settings import MonitorSettings as MonitorSettings
    from breakline.registry import TESTS as TESTS
    from breakline.registry import run_test as run_test
    from breakline.results import TestResult as TestResult
    from breakline.scanning import ScanResult as ScanResult
    from breakline.scanning import scan as scan
    from breakline.segmentation.changepoints import changepoints as changepoints
    from breakline.segmentation.results import ChangepointsResult as ChangepointsResult
    from breakline.segmentation.variance_breaks import variance_breaks as variance_breaks
    from breakline.stationarity.dickey_fuller import adf as adf
    from breakline.stationarity.dickey_fuller import df_gls as df_gls
    from breakline.stationarity.dickey_fuller import zivot_andrews as zivot_andrews
    from breakline.stationarity.local import LocalVariationResult as LocalVariationResult
    from breakline.stationarity.local import local_variation as local_variation
    from breakline.stationarity.mean import mean_stability as mean_stability
    from breakline.stationarity.moments import MomentStationarityResult as MomentStationarityResult
    from breakline.stationarity.moments import moment_stationarity as moment_stationarity
    from breakline.stationarity.strict import strict_stationarity as strict_stationarity
    from breakline.stationarity.unit_root import unit_root as unit_root
    from breakline.yields.backtest import backtest_yields as backtest_yields
    from breakline.yields.fit import CurveFit as CurveFit
    from breakline.yields.fit import fit_curve as fit_curve
    from breakline.yields.forecast import forecast_yields as forecast_yields
    from breakline.yields.results import YieldBacktest as YieldBacktest
    from breakline.yields.results import YieldForecast as YieldForecast

__version__ = "0.1.0"

# Loaded on first use: Numba and SciPy take most of a second to import.
_HOMES = {
    "BreaklineError": "errors",
    "InputError": "errors",
    "LimitError": "errors",
    "StateError": "errors",
    "Monitor": "monitoring.monitor",
    "Alarm": "monitoring.results",
    "MonitorResult": "monitoring.results",
    "MonitorStatus": "monitoring.results",
    "MonitorSettings": "monitoring.settings",
    "TestResult": "results",
    "run_test": "registry",
    "TESTS": "registry",
    "diagnose": "diagnosis.diagnose",
    "Diagnosis": "diagnosis.results",
    "forward_cusum": "breaks.cusum",
    "backward_cusum": "breaks.cusum",
    "stacked_backward_cusum": "breaks.cusum",
    "ols_cusum": "breaks.cusum",
    "sup_wald": "breaks.wald",
    "breakpoints": "breaks.dating",
    "BreakpointsResult": "breaks.dating",
    "unit_root": "stationarity.unit_root",
    "mean_stability": "stationarity.mean",
    "local_variation": "stationarity.local",
    "LocalVariationResult": "stationarity.local",
    "strict_stationarity": "stationarity.strict",
    "moment_stationarity": "stationarity.moments",
    "MomentStationarityResult": "stationarity.moments",
    "distribution_test": "distribution.raw_moments",
    "DistributionResult": "distribution.raw_moments",
    "bai_ng": "distribution.bai_ng",
    "BaiNgResult": "distribution.bai_ng",
    "backtest_yields": "yields.backtest",
    "forecast_yields": "yields.forecast",
    "YieldBacktest": "yields.results",
    "YieldForecast": "yields.results",
    "fit_curve": "yields.fit",
    "CurveFit": "yields.fit",
    "Recovery": "monitoring.results",
    "scan": "scanning",
    "ScanResult": "scanning",
    "changepoints": "segmentation.changepoints",
    "variance_breaks": "segmentation.variance_breaks",
    "ChangepointsResult": "segmentation.results",
    "adf": "stationarity.dickey_fuller",
    "df_gls": "stationarity.dickey_fuller",
    "zivot_andrews": "stationarity.dickey_fuller",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'breakline' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"breakline.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
