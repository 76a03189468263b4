"""The charts of yield-curve forecasts and backtests, drawn from a result's fields by name."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from breakline.display.canvas import LINE, QUIET, panels

Answer = Mapping[str, Any]


def draw_forecast(figure: Any, answer: Answer) -> None:
    """The last curve, and up to four forecasts with their bands."""
    forecasts, last = answer["forecasts"], answer["last_curve"]
    shown = np.unique(np.linspace(0, len(forecasts) - 1, 4).round().astype(int))
    title = (
        f"Yield curve from {last['date'] or 'the last row'}, {100 * (1 - answer['alpha']):g}% bands"
    )
    with panels(figure, title, len(shown)) as axes:
        years = np.array(answer["maturities"]) / 12
        for panel, forecast in zip(axes, (forecasts[i] for i in shown), strict=True):
            for band, opacity in (("simultaneous", 0.12), ("pointwise", 0.22)):
                edges = forecast[band]["lower"], forecast[band]["upper"]
                panel.fill_between(years, *edges, color=LINE, alpha=opacity, lw=0, label=band)
            panel.plot(years, forecast["mean"], color=LINE, label=ahead(forecast))
            observed = np.array(last["maturities"]) / 12, np.array(last["yields"], dtype=float)
            panel.plot(*observed, ".", color=QUIET, label="last curve")
            panel.set_ylabel("yield")
        axes[-1].set_xlabel("maturity in years")


def draw_backtest(figure: Any, answer: Answer) -> None:
    """Each model's error by maturity, for up to four horizons."""
    horizons = answer["horizons"]
    shown = np.unique(np.linspace(0, len(horizons) - 1, 4).round().astype(int))
    targets = answer["targets"]
    title = "Root mean squared error" + (f", {targets[0]} to {targets[-1]}" if targets else "")
    with panels(figure, title, len(shown)) as axes:
        places = range(len(answer["maturities"]))
        step = len(places) // 16 + 1
        for panel, horizon in zip(axes, (horizons[i] for i in shown), strict=True):
            for model, accuracy in horizon["models"].items():
                panel.plot(places, np.array(accuracy["rmsfe"], dtype=float), ".-", label=model)
            panel.set_xticks(places[::step], [*map(maturity, answer["maturities"])][::step])
            panel.set_ylabel(ahead(horizon))


def draw_fit(figure: Any, answer: Answer, curve: Callable[[Any], Any]) -> None:
    """The yields, and the fitted `curve` through them."""
    observed = np.array(answer["observed_maturities"])
    months = np.linspace(observed[0], observed[-1], 300)
    with panels(figure, f"Yield curve, {answer['model']} fit", 1) as (panel,):
        panel.plot(months / 12, curve(months), color=LINE, label="fitted")
        panel.plot(observed / 12, answer["yields"], "o", color=QUIET, label="observed")
        panel.set(xlabel="maturity in years", ylabel="yield")


def ahead(forecast: Answer) -> str:
    """A horizon, with its target date if it has one: "12 ahead, 2024-09"."""
    date = forecast.get("date")
    return f"{forecast['horizon']} ahead{f', {date}' if date else ''}"


def maturity(months: float) -> str:
    """Months as a trader writes them: 3M, 10Y."""
    return f"{months / 12:g}Y" if months >= 12 and months % 12 == 0 else f"{months:.3g}M"
