"""Real series: a pipeline's flow for auto mode, and public-domain ones from statsmodels."""

import csv
from collections.abc import Iterator
from importlib.resources import files
from importlib.util import find_spec

import numpy as np

from app.services import Services
from app.streams.editor import editing
from app.streams.rows import Rows
from app.tables.times import parse_times
from breakline.errors import InputError
from breakline.monitoring.settings import MonitorSettings

WATER = "demo.water-flow"

_NILE = "Data: Cobb (1978), Biometrika 65; public domain, from statsmodels."
_MACRO = (
    "Data: FRED (Federal Reserve Bank of St. Louis) and the U.S. Bureau of Labor Statistics, "
    "compiled by Skipper Seabold; public domain, from statsmodels."
)


def require_statsmodels() -> None:
    if find_spec("statsmodels") is None:
        raise InputError("The demo's data comes with statsmodels: pip install statsmodels")


def load(services: Services) -> None:
    series = list(_series())
    with editing(services) as editor:
        editor.create(
            WATER,
            MonitorSettings(mode="auto"),
            labels={"source": "river"},
            description="Hourly flow through a water pipeline, in litres a second. "
            "Data: Tecnojest s.r.l., from the River library; BSD licence.",
        )
        editor.append(WATER, _water_flow(), "skip")
        for name, description, settings, rows in series:
            editor.create(name, settings, labels={"source": "statsmodels"}, description=description)
            editor.append(name, rows, "skip")


def _water_flow() -> Rows:
    _header, *rows = csv.reader((files("app.demo") / "water-flow.csv").read_text().splitlines())
    times, flows = zip(*rows, strict=True)
    return Rows(np.array(flows, float), times=parse_times(list(times)))


def _series() -> Iterator[tuple[str, str, MonitorSettings, Rows]]:
    from statsmodels.datasets import macrodata, nile

    river, economy = nile.load_pandas().data, macrodata.load_pandas().data
    yield (
        "demo.nile",
        f"Annual flow of the Nile at Aswan, in 10⁸ m³. {_NILE}",
        MonitorSettings(mode="classic", training=20, horizon=10),
        Rows(river["volume"].to_numpy(), times=parse_times(river["year"].tolist())),
    )
    # The first quarter has no rates of change.
    periods = zip(economy["year"], economy["quarter"], strict=True)
    quarters = parse_times([f"{year:.0f}Q{quarter:.0f}" for year, quarter in periods][1:])
    growth = 400 * np.diff(np.log(economy["realgdp"].to_numpy()))
    yield (
        "demo.us-real-interest-rate",
        f"Three-month Treasury bill rate less inflation, in percent. {_MACRO}",
        MonitorSettings(training=40),
        Rows(economy["realint"].to_numpy()[1:], times=quarters),
    )
    yield (
        "demo.us-growth-volatility",
        f"Real GDP growth, in percent a year, watched for a change in its volatility. {_MACRO}",
        MonitorSettings(training=60, watch="volatility"),
        Rows(growth, times=quarters),
    )
    yield (
        "demo.us-okuns-law",
        f"Change in the unemployment rate, in points, against real GDP growth. {_MACRO}",
        MonitorSettings(training=60, regressors=["growth"]),
        Rows(np.diff(economy["unemp"].to_numpy()).round(1), {"growth": growth}, quarters),
    )
