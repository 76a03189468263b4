import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.interpolate import BSpline, CubicSpline

from breakline.yields.splines import SplineSpace
from tests.yield_panels import MATURITIES

FINE = np.linspace(3, 120, 4681)


def penalised_b_spline(curve, smoothing):
    """Section 3.5.1 to the letter: N + 2 cubic B-splines and a penalty on the second derivative."""
    basis = BSpline(np.r_[[3] * 3, MATURITIES, [120] * 3], np.eye(len(MATURITIES) + 2), 3)
    seen, bends = ~np.isnan(curve), basis(FINE, 2)
    penalty = simpson(bends[:, :, None] * bends[:, None, :], x=FINE, axis=0)
    design = basis(MATURITIES[seen])
    normal = design.T @ design + smoothing * penalty
    return basis(FINE) @ np.linalg.solve(normal, design.T @ curve[seen])


@pytest.mark.parametrize("smoothing", [1e-3, 10, 1e5])
@pytest.mark.parametrize("gaps", [[], [2], [1, 4, 5]])
def test_a_fit_is_the_penalised_b_spline(yields, smoothing, gaps):
    yields[7, gaps] = np.nan
    space = SplineSpace(MATURITIES)
    curve = space.basis(FINE) @ space.fit(yields, smoothing)[7]
    assert_allclose(curve, penalised_b_spline(yields[7], smoothing), atol=1e-6)


def test_no_penalty_interpolates_and_ends_stay_flat(yields):
    yields[0, [0, 3, 7]] = np.nan
    seen = ~np.isnan(yields[0])
    expected = CubicSpline(MATURITIES[seen], yields[0, seen], bc_type="natural")
    fitted = SplineSpace(MATURITIES).fit(yields, 0)
    assert_allclose(fitted[0], expected(np.clip(MATURITIES, 6, 84)))
    assert_allclose(fitted[1:], yields[1:])


def test_the_gram_matrix_averages_products_over_the_range():
    space = SplineSpace(MATURITIES)
    basis = space.basis(FINE)
    expected = simpson(basis[:, :, None] * basis[:, None, :], x=FINE, axis=0) / 117
    assert_allclose(space.gram, expected, atol=1e-9)
