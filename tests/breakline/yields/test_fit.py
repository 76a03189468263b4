import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from breakline import InputError
from breakline.yields.fit import fit_curve

MONTHS = np.array([1.0, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360])


def svensson(m, beta0, beta1, beta2, tau1, beta3=0.0, tau2=1.0):
    first, second = ((1 - np.exp(-m / tau)) / (m / tau) for tau in (tau1, tau2))
    humps = beta2 * (first - np.exp(-m / tau1)) + beta3 * (second - np.exp(-m / tau2))
    return beta0 + beta1 * first + humps


@pytest.mark.parametrize(
    "truth",
    [
        {"beta0": 5, "beta1": -2, "beta2": 3, "tau1": 4},
        {"beta0": 0.01, "beta1": -0.015, "beta2": -0.02, "tau1": 90},
        {"beta0": 4, "beta1": -3, "beta2": -2, "tau1": 15, "beta3": 4, "tau2": 130},
        {"beta0": 4, "beta1": 1, "beta2": 3, "tau1": 100, "beta3": -2, "tau2": 8},
    ],
)
def test_known_parameters_are_recovered(truth):
    model = "svensson" if "tau2" in truth else "nelson_siegel"
    fit = fit_curve(svensson(MONTHS, **truth)[::-1], MONTHS[::-1], model=model, at=["4Y"])
    assert fit.parameters == pytest.approx(truth, rel=1e-4)
    assert_allclose(
        [*fit.fitted, *fit.predict([600])], svensson(np.array([48, 600]), **truth), 1e-5
    )
    assert fit.warnings == ()


def test_no_decay_time_fits_a_real_curve_better(treasury):
    for _, curve in treasury.iloc[::31].iterrows():
        fit = fit_curve(curve)
        m, best = fit.maturities, np.inf
        for tau in np.geomspace(1.7, 120, 200):
            design = np.column_stack([svensson(m, *betas, tau) for betas in np.eye(3)])
            best = min(best, np.linalg.lstsq(design, curve.to_numpy())[1][0])
        assert fit.rmse <= np.sqrt(best / len(m)) + 1e-8


def test_the_ecbs_own_svensson_curves_are_fitted_to_their_rounding(shared):
    euro = pd.read_csv(shared / "data/yields/euro-aaa-daily.csv", index_col=0)
    for _, curve in euro.iloc[::110].iterrows():
        assert fit_curve(curve, model="svensson").rmse < 1e-4


def test_gaps_flat_and_straight_curves():
    flat = fit_curve({"3M": 2, "1Y": None, "2Y": 2, "5Y": 2, "10Y": 2})
    assert_allclose(flat.fitted, [2] * 4)
    assert "do not pin the parameters down" in fit_curve(MONTHS / 100, MONTHS).warnings[0]


@pytest.mark.parametrize(
    ("yields", "options", "message"),
    [
        ([1, 2, 3, 4, None], {"model": "svensson"}, "6 parameters and needs as many yields.* 4"),
        (np.ones((2, 5)), {}, "one curve"),
        ([1, 2, 3], {}, "3 yields for 5 maturities"),
        ([1, 2, 3, 4, 5], {"model": "spline"}, "model must be one of"),
    ],
)
def test_bad_input_is_named(yields, options, message):
    with pytest.raises(InputError, match=message):
        fit_curve(yields, MONTHS[:5], **options)
