"""What yield-curve results say in words and tables, from their fields as JSON-ready values."""

from collections.abc import Mapping
from typing import Any

from breakline.display.report import Report, Table, counted
from breakline.display.yield_charts import ahead, maturity

Answer = Mapping[str, Any]


def report_forecast(answer: Answer) -> Report:
    """A row a maturity and a column a horizon."""
    last, forecasts = answer["last_curve"], answer["forecasts"]
    model = "the anchored model" if answer["model"] == "anchored" else "the random walk"
    if answer["factors"] is not None:
        factors = counted(answer["factors"], "factor")
        model = f"{answer['model']} with {factors} and {answer['dynamics']} dynamics"
    observed = dict(zip(last["maturities"], last["yields"], strict=True))
    # Yields given as fractions need two more places than those in percent.
    places = 2 if max(map(abs, forecasts[0]["mean"])) > 0.25 else 4
    rows = []
    for i, months in enumerate(answer["maturities"]):
        now = observed.get(months)
        bands = [(each["mean"][i], each["pointwise"]["upper"][i]) for each in forecasts]
        cells = [f"{mean:.{places}f} ± {upper - mean:.{places}f}" for mean, upper in bands]
        rows.append([maturity(months), None if now is None else f"{now:.{places}f}", *cells])
    return Report(
        f"Forecast from {last['date'] or 'the last curve'}, by {model}, fitted to "
        f"{counted(answer['observations'], 'curve')}.",
        sentences=[f"{_steps(answer)} ± is the {_level(answer)} pointwise interval."],
        tables=[Table(["Maturity", "Last", *map(ahead, forecasts)], rows)],
        warnings=answer["warnings"],
    )


def report_backtest(answer: Answer) -> Report:
    """Each model's error, and how the bands did."""
    horizons, targets = answer["horizons"], answer["targets"]
    count = answer["observations"] - answer["first_target"] + 1
    span = f" from {targets[0]} to {targets[-1]}" if targets else ""

    def error(horizon: Answer, model: str) -> str:
        p_value = (horizon["diebold_mariano"].get(model) or {}).get("p_value")
        text = f"{_or_nan(horizon['models'][model]['trmsfe']):#.4g}"
        return text if p_value is None else f"{text} (p {p_value:.2g})"

    columns = [*map(ahead, horizons)]
    errors = [[name, *(error(each, name) for each in horizons)] for name in horizons[0]["models"]]
    bands = [
        [f"{band} coverage", *(f"{_or_nan(each[band]['coverage']):.1%}" for each in horizons)]
        for band in ("pointwise", "simultaneous")
    ]
    scores = ["interval score", *(each["pointwise"]["interval_score"] for each in horizons)]
    return Report(
        f"Backtest of the {answer['model']} model on {counted(count, 'target')}{span}.",
        sentences=[
            answer["summary"],
            f"{_steps(answer)} Errors are root mean squares over the curve (TRMSFE), and p is "
            f"Diebold and Mariano's, against {answer['model']}. A lower interval score is better.",
        ],
        tables=[
            Table(["Model", *columns], errors),
            Table([f"The {_level(answer)} band", *columns], [*bands, scores]),
        ],
        warnings=answer["warnings"],
    )


def report_fit(answer: Answer) -> Report:
    """The parameters, and the curve at the maturities asked for."""
    model = "Svensson" if answer["model"] == "svensson" else "Nelson-Siegel"
    observed = dict(zip(answer["observed_maturities"], answer["yields"], strict=True))
    rows = [
        [maturity(months), observed.get(months), fitted]
        for months, fitted in zip(answer["maturities"], answer["fitted"], strict=True)
    ]
    return Report(
        f"{model} fit to {counted(len(observed), 'yield')}, with a root mean squared error of "
        f"{answer['rmse']:.3g}.",
        facts={
            name: f"{value:.4g}{' months' * name.startswith('tau')}"
            for name, value in answer["parameters"].items()
        },
        tables=[Table(["Maturity", "Observed", "Fitted"], rows)],
        warnings=answer["warnings"],
    )


def _steps(answer: Answer) -> str:
    step = answer["step"]
    return f"Horizons count curves{f', one every {step}' if step else ''}."


def _level(answer: Answer) -> str:
    return f"{100 * (1 - answer['alpha']):g}%"


def _or_nan(value: float | None) -> float:
    return float("nan") if value is None else value
