import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from breakline import backtest_yields, forecast_yields
from breakline.yields import bands
from breakline.yields.splines import SplineSpace
from tests.yield_panels import LOADINGS, MATURITIES, NOISE, SHOCKS, simulate


@pytest.mark.parametrize("alpha", [0.2, 0.05, 0.01])
@pytest.mark.parametrize("draws", [bands.BACKTEST_DRAWS, bands.FORECAST_DRAWS])
def test_the_simulated_multiplier_holds_plain_draws_on_a_fine_grid(alpha, draws):
    space, root = SplineSpace(MATURITIES), LOADINGS * [*SHOCKS, *NOISE]
    multiplier = bands.simultaneous_multipliers(
        root @ root.T, space.basis(space.grid()), alpha, "simulated", draws
    )
    fine = space.basis(space.grid(140)) @ root
    errors = np.random.default_rng(0).standard_normal((40_000, 8)) @ fine.T
    missed = (abs(errors) > multiplier * np.linalg.norm(fine, axis=1)).any(axis=1).mean()
    assert missed == pytest.approx(alpha, abs=4 * np.sqrt(alpha * (1 / 40_000 + 0.2 / draws)))


def test_independent_errors_give_sidaks_multiplier():
    multiplier = bands.simultaneous_multipliers(
        np.diag([1.0, 4, 9, 16, 25]), np.eye(5), 0.05, "simulated", bands.FORECAST_DRAWS
    )
    assert multiplier == pytest.approx(stats.norm.ppf((1 + 0.95**0.2) / 2), abs=0.01)


def test_bands_are_those_of_the_theorem(yields):
    forecast = forecast_yields(yields, MATURITIES, alpha=0.1, band="chi_squared").forecasts[0]
    error = forecast.standard_error
    assert_allclose(forecast.pointwise.upper, forecast.mean + stats.norm.ppf(0.95) * error)
    reach = np.sqrt(stats.chi2.ppf(0.9, 8)) * error
    assert_allclose(forecast.simultaneous.lower, forecast.mean - reach)


def test_bands_cover_curves_from_the_model_and_beat_the_chi_squared_width():
    rng = np.random.default_rng(0)
    panels = [simulate(rng, 500) for _ in range(20)]
    results = [
        backtest_yields(panel, MATURITIES, horizons=1, first_target=301).horizons[0]
        for panel in panels
    ]
    by_maturity = np.mean([result.pointwise.coverage_by_maturity for result in results], axis=0)
    assert ((by_maturity > 0.93) & (by_maturity < 0.97)).all()
    assert 0.93 < np.mean([result.simultaneous.coverage for result in results]) < 0.97
    wide = backtest_yields(panels[0], MATURITIES, horizons=1, first_target=301, band="chi_squared")
    assert results[0].simultaneous.width < 0.75 * wide.horizons[0].simultaneous.width
