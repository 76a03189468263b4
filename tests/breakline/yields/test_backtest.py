import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from breakline import InputError, LimitError, backtest_yields, forecast_yields
from tests.yield_panels import MATURITIES, MEAN, months, simulate

DESIGNS = [
    {},
    {"window": 40, "dynamics": "var2"},
    {"factors": "auto", "dynamics": "auto"},
    {"model": "combination", "smoothing": 5.0, "window": 50},
]
LEARNING = [
    {"model": "anchored", "band": "calibrated"},
    {"model": "anchored", "window": 40},
]


def test_errors_match_the_reference(treasury, reference):
    result = backtest_yields(treasury["1985":"2007"], first_target="1994-01")
    assert (len(result.targets), result.targets[0]) == (168, "1994-01-01")
    assert len(result.horizons) == 3
    for horizon in result.horizons:
        for model, expected in reference["backtest_trmsfe"][str(horizon.horizon)].items():
            assert horizon.models[model].trmsfe == pytest.approx(expected, abs=1e-5)
    assert result.summary.startswith("At horizon 1 the random walk wins: TRMSFE 0.2338 against")
    assert result.horizons[0].diebold_mariano["random_walk"].statistic > 0


def test_a_summary_claims_only_a_significant_win(treasury):
    sample = treasury["1985":"2007"]
    tie = backtest_yields(sample, first_target="1994-01", horizons=12).summary
    assert "no clear difference: TRMSFE 1.248 against the random walk's 1.25" in tie
    loose = backtest_yields(sample, first_target="1994-01", horizons=1, factors=4, alpha=0.2)
    assert 0.05 < loose.horizons[0].diebold_mariano["random_walk"].p_value < 0.2
    assert "no clear difference" in loose.summary
    assert "beats the random walk" in backtest_yields(treasury, model="anchored").summary


def test_the_euro_panel_runs(shared):
    euro = pd.read_csv(shared / "data/yields/euro-aaa-daily.csv", index_col=0)
    result = backtest_yields(euro, horizons=[1, 20], factors=6)
    assert (result.observations, len(result.maturities)) == (655, 32)
    for horizon in result.horizons:
        assert 0.8 < horizon.models["fpc"].trmsfe / horizon.models["random_walk"].trmsfe < 1.3


@pytest.mark.parametrize("design", DESIGNS)
def test_each_origin_is_a_forecast_from_its_own_window(yields, design):
    yields[:80, 0] = yields[:70, 3] = yields[90:95, 7] = yields[::9, 5] = np.nan
    result = backtest_yields(yields, MATURITIES, horizons=3, first_target=61, **design)
    found, options = result.horizons[0], {k: v for k, v in design.items() if k != "window"}
    expected, reach = np.full((2, 60, 8), np.nan)
    for target in range(60, 120):
        past = yields[: target - 2][-design.get("window", 0) :]
        first = int(np.isnan(past[:, 0]).all())
        forecast = forecast_yields(
            past, MATURITIES, horizons=3, at=MATURITIES[first:], band="chi_squared", **options
        ).forecasts[0]
        expected[target - 60, first:] = forecast.mean
        reach[target - 60, first:] = forecast.pointwise.upper - forecast.mean
    errors = yields[60:] - expected
    accuracy = found.models[result.model]
    assert_allclose(accuracy.forecasts, expected, rtol=1e-8)
    assert_allclose(accuracy.rmsfe, np.sqrt(np.nanmean(errors**2, axis=0)), rtol=1e-6)
    assert_allclose(found.pointwise.width_by_maturity, 2 * np.nanmean(reach, axis=0), rtol=1e-6)
    assert found.pointwise.coverage == np.sum(abs(errors) <= reach) / np.sum(~np.isnan(errors))


@pytest.mark.parametrize("design", DESIGNS + LEARNING)
def test_changing_later_curves_changes_no_earlier_forecast(yields, design):
    yields[:100, 7] = np.nan
    changed = yields.copy()
    changed[90:] = 50 * simulate(np.random.default_rng(1), 30)
    changed[95:, 2] = np.nan
    before, after = (
        backtest_yields(panel, MATURITIES, horizons=[1, 6], first_target=61, **design)
        for panel in (yields, changed)
    )
    for old, new in zip(before.horizons, after.horizons, strict=True):
        untouched = 90 + old.horizon - 60
        for name, accuracy in old.models.items():
            forecasts = new.models[name].forecasts
            assert_allclose(forecasts[:untouched], accuracy.forecasts[:untouched], rtol=1e-11)
            assert (abs(forecasts[untouched, :7] - accuracy.forecasts[untouched, :7]) > 1e-3).any()


def test_benchmarks_are_the_models_of_the_same_name(yields):
    benchmarks = backtest_yields(yields, MATURITIES).horizons[1].models
    own = backtest_yields(yields, MATURITIES, model="nelson_siegel", dynamics="var1").horizons[1]
    assert list(own.models) == ["nelson_siegel", "random_walk", "nelson_siegel_ar1"]
    assert_array_equal(own.models["nelson_siegel"].rmsfe, benchmarks["nelson_siegel_var1"].rmsfe)
    assert_allclose(benchmarks["random_walk"].forecasts, yields[54:-6])


def test_the_first_target_is_a_date_or_a_position(yields):
    for given, position in [(None, 61), (70, 70), ("2005-03", 63), ("2005-03-15", 64)]:
        result = backtest_yields(yields, MATURITIES, dates=months(120), first_target=given)
        assert (result.first_target, result.targets[0]) == (position, months(120)[position - 1])


def test_a_flat_start_and_explosive_origins_are_survived(yields):
    yields[:70] = MEAN
    yields[70:] += 1.1 ** np.arange(50)[:, None]
    shares = []
    result = backtest_yields(yields, MATURITIES, progress=shares.append)
    assert "explosive at" in result.warnings[0]
    assert np.isfinite([horizon.models["fpc"].trmsfe for horizon in result.horizons]).all()
    assert shares[-1] == 1
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_target": 5}, "too early.* can begin at 2002-01"),
        ({"first_target": "2030"}, "not among the dates, 2000-01 to 2009-12"),
        ({"first_target": 121}, "from 1 to 120"),
        ({"window": 5}, "window must be a whole number from 13"),
        ({"window": 115}, "needs at least 127 curves, but got 120"),
    ],
)
def test_impossible_designs_are_named(yields, options, message):
    with pytest.raises(InputError, match=message):
        backtest_yields(yields, MATURITIES, dates=months(120), **options)


def test_a_huge_backtest_is_refused():
    with pytest.raises(LimitError, match="rolling window"):
        backtest_yields(
            simulate(np.random.default_rng(0), 50_000), MATURITIES, horizons=range(1, 50)
        )
