import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from breakline import LimitError, backtest_yields, forecast_yields
from tests.yield_panels import LOADINGS, MATURITIES, MEAN, SHOCKS, months, simulate

BEST = {"model": "anchored", "band": "calibrated"}


def walk(rng, dates, momentum=0.0, volatility=1.0):
    """Curves whose three factors change by an AR(1) with root `momentum`."""
    shocks = rng.standard_normal((dates, 3)) * SHOCKS * np.reshape(volatility, (-1, 1))
    return MEAN + lfilter([1], [1, -momentum], shocks, axis=0).cumsum(axis=0) @ LOADINGS[:, :3].T


def scores(yields, **options):
    return backtest_yields(yields, MATURITIES, **BEST | options).to_frame()


def test_real_panels_get_competitive_forecasts_and_bands_that_hold(shared):
    monthly, tables = ["1M", "3M", "6M", "1Y"], {}
    for name, horizons in [
        ("us-treasury-monthly", monthly),
        ("us-treasury-month-end", monthly),
        ("euro-aaa-daily", ["1D", "1W", "1M"]),
    ]:
        curves = pd.read_csv(shared / f"data/yields/{name}.csv", index_col=0)
        tables[name] = backtest_yields(curves, horizons=horizons, **BEST).to_frame()
        factor_model = backtest_yields(curves, horizons=horizons, band="chi_squared").to_frame()
        tables[name]["interval_score"] /= factor_model["interval_score"]
    found = pd.concat(tables)
    assert found["relative"].max() <= 1.02
    assert found["relative"].drop("euro-aaa-daily").mean() <= 0.97
    assert found["coverage"].between(0.91, 0.98).all()
    assert found["simultaneous_coverage"].min() >= 0.89
    assert found["interval_score"].mean() <= 0.9


def test_it_stays_with_a_random_walk_and_leaves_it_for_momentum():
    rng = np.random.default_rng(0)
    plain = np.mean([scores(walk(rng, 300))["relative"] for _ in range(6)], axis=0)
    assert_allclose(plain, 1, atol=0.015)
    # The best possible ratio is √(1 - 0.6²) = 0.8, whichever the sign.
    for momentum in (0.6, -0.6):
        assert 0.76 < scores(walk(rng, 1000, momentum), horizons=1)["relative"][1] < 0.85


def test_it_returns_to_the_random_walk_when_its_forecasts_stop_paying():
    rng = np.random.default_rng(1)
    before, after = walk(rng, 600, 0.7), walk(rng, 300, -0.3)
    yields = np.vstack([before, before[-1] + after - MEAN])
    assert scores(yields, horizons=1, first_target=701)["relative"][1] < 1.02


def test_it_learns_carry_where_forward_yields_come_true():
    # Under the expectations hypothesis a yield is the mean of the short rates expected.
    short = lfilter([0.3], [1, -0.85], np.random.default_rng(2).standard_normal(600))
    yields = 4 + np.outer(short, (1 - 0.85**MATURITIES) / (0.15 * MATURITIES))
    assert scores(yields, horizons=6, dates=months(600))["relative"][6] < 0.92


@pytest.mark.parametrize("model", ["anchored", "fpc", "random_walk"])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_calibrated_bands_hold_through_swings_in_volatility(model, alpha):
    volatility = np.repeat([1, 0.3, 2, 0.5], 150)
    yields = walk(np.random.default_rng(3), 600, 0.3, volatility)
    found = scores(yields, model=model, alpha=alpha, horizons=[1, 3], first_target=151)
    assert_allclose(found[["coverage", "simultaneous_coverage"]], 1 - alpha, atol=0.025)


def test_calibrated_bands_follow_current_volatility():
    yields = walk(np.random.default_rng(4), 400, volatility=np.repeat([1, 4], 200))
    calm, wild = (
        forecast_yields(yields[:end], MATURITIES, horizons=1, **BEST).forecasts[0]
        for end in (200, 230)
    )
    assert (wild.pointwise.upper - wild.mean > 2 * (calm.pointwise.upper - calm.mean)).all()
    assert (wild.simultaneous.upper >= wild.pointwise.upper).all()


@pytest.mark.parametrize("model", ["anchored", "nelson_siegel"])
def test_a_backtest_repeats_the_forecasts_made_at_the_time(yields, model):
    yields[:100, 7] = yields[:70, 3] = yields[104:107, 0] = yields[::9, 5] = np.nan
    options = BEST | {"model": model, "horizons": 3}
    found = backtest_yields(yields, MATURITIES, first_target=99, **options).horizons[0]
    means, reach = np.full((2, 22, 8), np.nan)
    for row, target in enumerate(range(98, 120)):
        past = yields[: target - 2]
        known = 7 + (len(past) > 100)
        (forecast,) = forecast_yields(past, MATURITIES, **options).forecasts
        means[row, :known] = forecast.mean
        reach[row, :known] = forecast.pointwise.upper - forecast.mean
    assert_allclose(found.models[model].forecasts, means, rtol=1e-9)
    assert_allclose(found.pointwise.width_by_maturity, 2 * np.nanmean(reach, axis=0), rtol=1e-9)
    lower, upper, actual = means - reach, means + reach, yields[98:]
    missed_by = (lower - actual) * (actual < lower) + (actual - upper) * (actual > upper)
    expected = np.nanmean(upper - lower + 2 / 0.05 * missed_by)
    assert found.pointwise.interval_score == pytest.approx(expected)


def test_the_unit_and_origin_of_yields_do_not_matter(yields):
    percent, points = (
        forecast_yields(table, MATURITIES, at=[9, 100], **BEST).forecasts[-1]
        for table in (yields, 100 * yields - 700)
    )
    assert_allclose(points.mean, 100 * percent.mean - 700)
    assert_allclose(points.simultaneous.upper, 100 * percent.simultaneous.upper - 700)


def test_pinned_yields_and_a_flat_start_get_finite_bands_of_some_width(yields):
    yields[:40], yields[:, 0] = MEAN, 0.0
    for forecast in forecast_yields(yields, MATURITIES, **BEST).forecasts:
        assert forecast.mean[0] == pytest.approx(0, abs=0.05)
        assert np.isfinite(forecast.simultaneous.upper).all()
        assert (forecast.standard_error > 0).all()


def test_a_short_record_is_named_and_a_huge_one_refused(yields):
    (warning,) = forecast_yields(yields[:12], MATURITIES, horizons=24, **BEST).warnings
    assert "under 5 independent past errors at horizon 24" in warning
    huge = simulate(np.random.default_rng(0), 20_000)
    with pytest.raises(LimitError, match="Learning from past errors"):
        forecast_yields(huge, MATURITIES, horizons=range(1, 100), **BEST)
