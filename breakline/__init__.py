"""Structural-change statistics: arrays in, frozen results out.

The names exported here are the public API; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from breakline.errors import BreaklineError as BreaklineError
    from breakline.errors import InputError as InputError
    from breakline.errors import LimitError as LimitError
    from breakline.errors import StateError as StateError
    from breakline.monitoring.monitor import Monitor as Monitor
    from breakline.monitoring.results import Alarm as Alarm
    from breakline.monitoring.results import MonitorResult as MonitorResult
    from breakline.monitoring.results import MonitorStatus as MonitorStatus
    from breakline.monitoring.settings import MonitorSettings as MonitorSettings
    from breakline.results import TestResult as TestResult
    from breakline.yields.backtest import backtest_yields as backtest_yields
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
    "backtest_yields": "yields.backtest",
    "forecast_yields": "yields.forecast",
    "YieldBacktest": "yields.results",
    "YieldForecast": "yields.results",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'breakline' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"breakline.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
