import pandas as pd
import pytest

from breakline import InputError, forecast_yields
from tests.yield_panels import MATURITIES


def targets(yields, dates, horizons):
    result = forecast_yields(
        yields[:30], MATURITIES, dates=dates, horizons=horizons, model="random_walk"
    )
    return result.step, {each.horizon: each.date for each in result.forecasts}


def stamps(end, frequency):
    return pd.date_range(end=end, periods=30, freq=frequency)


def periods(end, frequency):
    return pd.period_range(end=end, periods=30, freq=frequency)


@pytest.mark.parametrize(
    ("dates", "horizons", "step", "expected"),
    [
        (periods("2023-11", "M"), [1, "1Q", "1y"], "month", ["2023-12", "2024-02", "2024-11"]),
        (stamps("2023-11-01", "MS"), "3M", "month", ["2024-02-01"]),
        (stamps("2023-09-29", "BME"), [1, "5M"], "month", ["2023-10-31", "2024-02-29"]),
        (stamps("2023-11-01", "MS") + pd.Timedelta(days=14), 2, "month", ["2024-01-15"]),
        (periods("2023Q4", "Q"), ["3M", "1Y"], "quarter", ["2024Q1", "2024Q4"]),
        (periods("2023", "Y"), "2Y", "year", ["2025"]),
        (stamps("2024-01-05", "W-FRI"), ["1W", "3M"], "week", ["2024-01-12", "2024-04-05"]),
        (stamps("2024-01-05", "B"), ["1D", "1M"], "trading day", ["2024-01-08", "2024-02-05"]),
        (stamps("2024-01-05", "D"), ["1D", "1W"], "day", ["2024-01-06", "2024-01-12"]),
        (stamps("2024-01-05", "h"), 1, None, [None]),
        (range(1, 31), 1, None, [None]),
        (periods("9999", "Y"), 1, "year", [None]),
    ],
)
def test_horizons_get_their_target_dates(yields, dates, horizons, step, expected):
    found = targets(yields, dates, horizons)
    assert (found[0], list(found[1].values())) == (step, expected)


@pytest.mark.parametrize(
    ("dates", "horizon", "message"),
    [
        (None, "3M", "needs curves with dates"),
        (periods("2023-11", "M"), "2W", "a curve every month"),
        (periods("2023Q4", "Q"), "4M", "a curve every quarter"),
        (periods("2023-11", "M"), "soon", "a duration such as"),
        (stamps("2024-01-05", "B"), "0D", "from 1 to 3650"),
    ],
)
def test_a_duration_that_does_not_fit_is_named(yields, dates, horizon, message):
    with pytest.raises(InputError, match=message):
        targets(yields, dates, horizon)
