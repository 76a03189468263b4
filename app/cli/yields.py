"""breakline forecast and breakline backtest"""

from collections.abc import Mapping, Sequence
from typing import Any

from app.cli import charts
from app.cli.files import load, print_json, print_report, progress_bar
from app.cli.flags import PANEL_FLAGS, AsJson, File, Flag, Plot, flags_of, with_flags
from app.cli.text import counted, maturity, print_table, say, say_warnings
from app.tables.model import Panel
from app.tables.reader import read_panel
from app.yields.answers import answer_backtest, answer_forecast
from breakline.yields.forecast import forecast_yields

Answer = Mapping[str, Any]

_MODEL_FLAGS = flags_of(
    forecast_yields,
    {
        "model": "fpc is the functional factor model.",
        "factors": "The number of factors.",
        "dynamics": "ar1 to ar12, var1 to var12, ar_auto, var_auto or auto.",
        "horizons": "How far ahead, in rows of the file.",
        "alpha": "Bands cover 1 - alpha.",
        "band": "How the simultaneous band is found.",
        "smoothing": "The roughness penalty of the spline through each curve.",
    },
) | {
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
      breakline forecast daily-treasury-rates.csv
      breakline forecast feds200628.csv --start 2010 --horizons 21,63 --at 2Y,10Y --plot curve.svg
    """
    charts.check_target(plot)
    panel = load(file, read_panel, reading)
    with progress_bar("Forecasting"):
        answer = answer_forecast(*_curves(panel), options=options)
    _show(answer, panel, as_json)
    if not as_json:
        _print_forecast(answer)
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
      breakline backtest monthly-yields.csv
      breakline backtest monthly-yields.csv --first-target 1994-01 --window 120 --dynamics var1
    """
    charts.check_target(plot)
    panel = load(file, read_panel, reading)
    with progress_bar("Backtesting") as progress:
        answer = answer_backtest(*_curves(panel), options=options, progress=progress)
    _show(answer, panel, as_json)
    if not as_json:
        _print_backtest(answer)
    if plot:
        charts.draw_backtest(plot, answer)


def _curves(panel: Panel) -> tuple[Any, Any, list[str] | None]:
    return panel.maturities, panel.yields, panel.times.labels() if panel.times else None


def _show(answer: Answer, panel: Panel, as_json: bool) -> None:
    if as_json:
        print_json({**answer, "file": panel.report.to_dict()})
    else:
        print_report(panel)


def _print_forecast(answer: Answer) -> None:
    last = answer["last_curve"]
    model = "the random walk"
    if answer["model"] != "random_walk":
        factors = counted(answer["factors"], "factor")
        model = f"{answer['model']} with {factors} and {answer['dynamics']} dynamics"
    say(
        f"Forecast from {last['date'] or 'the last curve'}, by "
        f"{model}, fitted to "
        f"{counted(answer['observations'], 'curve')}. Horizons count rows of the file; "
        f"± is the {100 * (1 - answer['alpha']):g}% pointwise interval."
    )
    observed = dict(zip(last["maturities"], last["yields"], strict=True))
    forecasts = answer["forecasts"]
    # Yields given as fractions need two more places than those in percent.
    places = 2 if max(map(abs, forecasts[0]["mean"])) > 0.25 else 4
    rows = []
    for i, months in enumerate(answer["maturities"]):
        now = observed.get(months)
        bands = [(each["mean"][i], each["pointwise"]["upper"][i]) for each in forecasts]
        cells = [f"{mean:.{places}f} ± {upper - mean:.{places}f}" for mean, upper in bands]
        rows.append([maturity(months), None if now is None else f"{now:.{places}f}", *cells])
    print_table(["Maturity", "Last", *(f"{each['horizon']} ahead" for each in forecasts)], rows)
    say_warnings(answer["warnings"])


def _print_backtest(answer: Answer) -> None:
    say(answer["summary"])
    horizons, targets = answer["horizons"], answer["targets"]
    print()
    say(
        f"Root mean squared error over the curve, for {counted(len(targets), 'target')} from "
        f"{targets[0]} to {targets[-1]}. p is Diebold and Mariano's, against {answer['model']}."
    )

    def error(horizon: Answer, model: str) -> str:
        p_value = (horizon["diebold_mariano"].get(model) or {}).get("p_value")
        text = f"{horizon['models'][model]['trmsfe']:#.4g}"
        return text if p_value is None else f"{text} (p {p_value:.2g})"

    ahead = [f"{horizon['horizon']} ahead" for horizon in horizons]
    print_table(
        ["Model", *ahead],
        [[model, *(error(each, model) for each in horizons)] for model in horizons[0]["models"]],
    )
    print_table(
        [f"Coverage of the {100 * (1 - answer['alpha']):g}% band", *ahead],
        [
            [band, *(f"{each[band]['coverage']:.1%}" for each in horizons)]
            for band in ("pointwise", "simultaneous")
        ],
    )
    say_warnings(answer["warnings"])
