import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline
from statsmodels.tsa.api import VAR, AutoReg

from breakline import InputError, forecast_yields
from breakline.yields.models import nelson_siegel_loadings
from tests.yield_panels import LOADINGS, MATURITIES, MEAN, simulate


def test_forecasts_match_the_reference(treasury, reference):
    result = forecast_yields(treasury)
    assert_allclose(result.explained_variance[:4], reference["explained_variance"], atol=1e-6)
    assert [forecast.horizon for forecast in result.forecasts] == [1, 6, 12]
    for forecast in result.forecasts:
        expected = reference["forecast"][str(forecast.horizon)]
        assert_allclose(forecast.mean, expected["mean"], atol=1e-5)
        assert_allclose(forecast.standard_error, expected["standard_error"], atol=1e-5)


def test_loadings_are_orthonormal_functions_and_scores_their_projections(yields):
    fine = np.linspace(3, 120, 937)
    result = forecast_yields(yields, MATURITIES, at=fine, factors=4)
    curves = CubicSpline(MATURITIES, yields, axis=1, bc_type="natural")(fine) - result.mean_curve

    def inner(left, right):
        return simpson(left[:, None] * right, x=fine) / 117

    assert_allclose(inner(result.loadings, result.loadings), np.eye(4), atol=1e-6)
    assert_allclose(inner(result.loadings, curves), result.scores, atol=1e-6)
    total = np.trace(inner(curves, curves)) / len(yields)
    assert_allclose(result.scores.var(axis=1) / total, result.explained_variance[:4], rtol=1e-5)
    assert result.factor_names == ("level", "slope", "curvature", "factor4")


@pytest.mark.parametrize("sign", [1, -1])
def test_loadings_are_recovered_with_fixed_signs(sign):
    result = forecast_yields(sign * simulate(np.random.default_rng(1), 5000), MATURITIES)
    assert_allclose(result.loadings, LOADINGS[:, :3].T, atol=0.15)


def test_var_dynamics_match_statsmodels(yields):
    result = forecast_yields(yields, MATURITIES, factors=8, dynamics="var2", horizons=[1, 7])
    fitted = VAR(result.scores.T).fit(2, trend="n")
    ahead = fitted.forecast(result.scores.T[-2:], 7)
    covariances = fitted.mse(7) * fitted.df_resid / (len(yields) - 3)
    for forecast in result.forecasts:
        step = forecast.horizon - 1
        assert_allclose(forecast.mean, result.mean_curve + ahead[step] @ result.loadings)
        kernel = result.loadings.T @ covariances[step] @ result.loadings
        assert_allclose(forecast.standard_error**2, np.diag(kernel))
    assert result.largest_root == pytest.approx(1 / abs(fitted.roots).min())


def test_ar_dynamics_match_statsmodels(yields):
    result = forecast_yields(yields, MATURITIES, dynamics="ar3", horizons=5)
    ahead = [AutoReg(scores, 3, trend="n").fit().forecast(5)[-1] for scores in result.scores]
    assert_allclose(result.forecasts[0].mean, result.mean_curve + ahead @ result.loadings)


@pytest.mark.parametrize("dynamics", ["ar1", "var1"])
def test_nelson_siegel_is_the_two_step_estimator(yields, dynamics):
    yields[5, 2] = np.nan
    design = nelson_siegel_loadings(MATURITIES)
    factors = np.array(
        [np.linalg.lstsq(design[~np.isnan(row)], row[~np.isnan(row)])[0] for row in yields]
    )
    if dynamics == "var1":
        ahead = VAR(factors).fit(1).forecast(factors[-1:], 6)[-1]
    else:
        ahead = [AutoReg(series, 1).fit().forecast(6)[-1] for series in factors.T]
    result = forecast_yields(
        yields, MATURITIES, model="nelson_siegel", dynamics=dynamics, horizons=6, at=[30, 100]
    )
    assert_allclose(result.forecasts[0].mean, nelson_siegel_loadings(result.maturities) @ ahead)
    # Diebold and Li chose the decay to put the hump at about 30 months.
    assert nelson_siegel_loadings(np.arange(121.0))[:, 2].argmax() in (29, 30)


def test_the_random_walk_repeats_the_last_curve(yields):
    result = forecast_yields(yields, MATURITIES, model="random_walk", horizons=9)
    assert_allclose(result.forecasts[0].mean, yields[-1])
    variance = 9 * np.mean(np.diff(yields, axis=0) ** 2, axis=0)
    assert_allclose(result.forecasts[0].standard_error ** 2, variance)
    assert (result.factors, result.dynamics, result.warnings) == (None, None, ())


def test_the_combination_weights_three_models_equally(yields):
    *members, combined = (
        forecast_yields(yields, MATURITIES, model=model, at=[4, 50]).forecasts[1]
        for model in ("fpc", "nelson_siegel", "random_walk", "combination")
    )
    assert_allclose(combined.mean, np.mean([member.mean for member in members], axis=0))
    variances = [member.standard_error**2 for member in members]
    assert_allclose(combined.standard_error**2, np.mean(variances, axis=0))


@pytest.mark.parametrize("seed", range(4))
def test_auto_minimises_the_functional_fpe(seed):
    yields = simulate(np.random.default_rng(seed), 150)
    yields[2:] += 0.2 * seed * yields[:-2]
    scores = forecast_yields(yields[2:], MATURITIES, factors=8).scores.T
    rows = len(scores) - 4

    def criterion(order):
        factors, lags = order
        past = np.hstack([scores[4 - lag : -lag, :factors] for lag in range(1, lags + 1)])
        squares = np.linalg.lstsq(past, scores[4:, :factors])[1].sum()
        inflation = (rows + factors * lags) / (rows - factors * lags)
        return inflation * squares + np.sum(scores[4:, factors:] ** 2)

    factors, lags = min(((k, p) for k in range(1, 9) for p in range(1, 5)), key=criterion)
    result = forecast_yields(yields[2:], MATURITIES, factors="auto", dynamics="var_auto")
    assert (result.factors, result.dynamics) == (factors, f"var{lags}")


def test_auto_finds_dynamics_that_cross_factors():
    rng = np.random.default_rng(2)
    shocks = rng.standard_normal((1002, 3)) * [1, 0.3, 0.1]
    shocks[2:, 1] += 0.5 * shocks[:-2, 0]
    result = forecast_yields(MEAN + shocks @ LOADINGS[:, :3].T, MATURITIES, dynamics="auto")
    assert result.dynamics in ("var2", "var3", "var4")


def test_explosive_dynamics_are_reported(yields):
    yields += 1.05 ** np.arange(120)[:, None]
    assert "explosive (largest root 1.0" in forecast_yields(yields, MATURITIES).warnings[0]
    with pytest.raises(InputError, match="overflows by horizon 3650"):
        forecast_yields(
            yields + 1.2 ** np.arange(120)[:, None], MATURITIES, horizons=3650, dynamics="ar2"
        )


@pytest.mark.parametrize("model", ["fpc", "nelson_siegel", "random_walk", "combination"])
def test_negative_yields_and_other_units_change_nothing(yields, model):
    plain = forecast_yields(yields, MATURITIES, model=model).forecasts[2]
    moved = forecast_yields((yields - 10) / 100, MATURITIES, model=model).forecasts[2]
    assert_allclose(100 * moved.simultaneous.upper + 10, plain.simultaneous.upper, rtol=1e-6)


@pytest.mark.parametrize("dynamics", ["ar1", "var2", "auto"])
def test_parallel_shifts_leave_one_factor(yields, dynamics):
    result = forecast_yields(MEAN + yields[:, :1], MATURITIES, dynamics=dynamics)
    assert result.factors == 1
    assert "only 1 independent" in result.warnings[0]
    assert result.forecasts[0].simultaneous.multiplier == pytest.approx(1.96, abs=0.01)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": [60, 360]}, "Maturity 360 lies outside the observed range of 3 to 120"),
        ({"at": [1]}, "not extrapolated"),
        ({"at": []}, "at must list"),
        ({"factors": 9}, "9 factors need at least as many maturities"),
        ({"factors": 0}, "whole number from 1 to 12"),
        ({"factors": 8, "dynamics": "var6"}, "needs at least 153 curves, but got 120"),
        ({"factors": 4, "model": "nelson_siegel"}, "has 3 factors"),
        ({"dynamics": "arma11"}, "dynamics must be"),
        ({"dynamics": "ar13"}, "dynamics must be"),
        ({"horizons": []}, "horizons must list"),
        ({"horizons": [1, 0]}, "Each horizon must be"),
        ({"alpha": 0.95}, "alpha must be"),
        ({"band": "wide"}, "band must be"),
        ({"smoothing": -1}, "smoothing must be"),
    ],
)
def test_bad_options_are_named(yields, options, message):
    with pytest.raises(InputError, match=message):
        forecast_yields(yields, MATURITIES, **options)


def test_a_curve_that_never_moves_is_refused():
    with pytest.raises(InputError, match="constant over time"):
        forecast_yields(np.tile(MEAN, (50, 1)), MATURITIES)


def test_a_horizon_that_is_long_for_the_sample_is_pointed_out(yields):
    assert forecast_yields(yields, MATURITIES, horizons=4).warnings == ()
    assert "horizon 12 are too narrow" in forecast_yields(yields, MATURITIES).warnings[0]


@pytest.mark.parametrize("dynamics", ["ar3", "var2", "auto"])
def test_a_curve_that_has_only_just_moved_gives_a_finite_forecast(yields, dynamics):
    yields[:-1] = yields[0]
    result = forecast_yields(yields, MATURITIES, model="nelson_siegel", dynamics=dynamics)
    assert_allclose(result.forecasts[0].mean, yields[0], atol=0.5)
