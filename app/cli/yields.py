"""breakline forecast and breakline backtest"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import typer

from app.cli import charts
from app.cli.files import load, print_json, print_report, progress_bar
from app.cli.flags import PANEL_FLAGS, AsJson, File, Flag, Plot, flags_of, with_flags
from app.cli.results import print_result
from app.tables.model import Panel
from app.tables.reader import read_panel
from app.yields.answers import answer_backtest, answer_forecast
from breakline.display.report import Report
from breakline.display.yield_reports import report_backtest, report_forecast
from breakline.yields.calendar import DURATION
from breakline.yields.forecast import forecast_yields
from breakline.yields.options import HORIZONS

Answer = Mapping[str, Any]

_MODEL_FLAGS = flags_of(
    forecast_yields,
    {
        "model": "anchored starts from the last curve; fpc is the functional factor model.",
        "factors": "The number of factors.",
        "dynamics": "ar1 to ar12, var1 to var12, ar_auto, var_auto or auto.",
        "alpha": "Bands cover 1 - alpha.",
        "band": "calibrated learns from past errors; the others trust the model.",
        "smoothing": "The roughness penalty of the spline through each curve.",
    },
) | {
    "horizons": Flag(Sequence[str], HORIZONS, "How far ahead: rows of the file, or 5D, 3M, 1Y."),
    "start": Flag(str, None, "Use curves from this date on."),
    "end": Flag(str, None, "Use curves up to this date."),
}
_FORECAST_FLAGS = _MODEL_FLAGS | {
    "at": Flag(Sequence[str], None, "Maturities to forecast, in months or as 18M, 10Y.")
}
_BACKTEST_FLAGS = _MODEL_FLAGS | {
    "first_target": Flag(str, None, "The first date to forecast. Halfway by default."),
    "window": Flag(int, None, "Estimate on this many curves. On all earlier ones by default."),
    "include_forecasts": Flag(bool, False, "Put every forecast in --json."),
}


@with_flags(reading=PANEL_FLAGS, options=_FORECAST_FLAGS)
def forecast(
    file: File,
    reading: dict[str, Any],
    options: dict[str, Any],
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Forecast the yield curve from a file with a row a date and a column a maturity.

    \b
    Examples:
      breakline forecast daily-treasury-rates.csv --model anchored --band calibrated
      breakline forecast feds200628.csv --start 2010 --horizons 1M,3M --at 2Y,10Y --plot curve.svg
    """
    charts.check_target(plot)
    options = _with_steps(options)
    panel = load(file, read_panel, reading)
    with progress_bar("Forecasting"):
        answer = answer_forecast(*_curves(panel), options=options)
    _show(answer, panel, as_json, report_forecast)
    if plot:
        charts.draw_forecast(plot, answer)


@with_flags(reading=PANEL_FLAGS, options=_BACKTEST_FLAGS)
def backtest(
    file: File,
    reading: dict[str, Any],
    options: dict[str, Any],
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Score yield-curve forecasts on a file's history, against the random walk and Nelson-Siegel.

    \b
    Examples:
      breakline backtest monthly-yields.csv --model anchored --band calibrated
      breakline backtest monthly-yields.csv --first-target 1994-01 --window 120 --dynamics var1
    """
    charts.check_target(plot)
    options = _with_steps(options)
    panel = load(file, read_panel, reading)
    with progress_bar("Backtesting") as progress:
        answer = answer_backtest(*_curves(panel), options=options, progress=progress)
    _show(answer, panel, as_json, report_backtest)
    if plot:
        charts.draw_backtest(plot, answer)


def _with_steps(options: dict[str, Any]) -> dict[str, Any]:
    """`options`, in which the horizons that are not durations have become numbers."""
    if "horizons" not in options:
        return options
    try:
        horizons = [text if DURATION.fullmatch(text) else int(text) for text in options["horizons"]]
    except ValueError:
        message = "Give whole numbers, or durations such as 5D, 3M and 1Y."
        raise typer.BadParameter(message, param_hint="--horizons") from None
    return options | {"horizons": horizons}


def _curves(panel: Panel) -> tuple[Any, Any, list[str] | None]:
    return panel.maturities, panel.yields, panel.times.labels() if panel.times else None


def _show(answer: Answer, panel: Panel, as_json: bool, report: Callable[[Answer], Report]) -> None:
    if as_json:
        print_json({**answer, "file": panel.report.to_dict()})
    else:
        print_report(panel)
        print_result(report(answer))
