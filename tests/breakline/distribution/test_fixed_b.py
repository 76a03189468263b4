import numpy as np
import pytest
from scipy import integrate
from scipy.linalg import eigvalsh, toeplitz

from breakline.distribution.fixed_b import KERNELS, WaldLimit, lag_weights, long_run_covariance


def centred_window(kernel, b, n):
    centring = np.eye(n) - 1 / n
    return centring @ toeplitz(lag_weights(kernel, np.arange(n) / (b * n))) @ centring / n


def test_quadratic_spectral_weights_are_andrews():
    s = np.array([0.1, 0.9, 2.5])
    x = 6 * np.pi * s / 5
    printed = 25 / (12 * np.pi**2 * s**2) * (np.sin(x) / x - np.cos(x))
    np.testing.assert_allclose(lag_weights("quadratic_spectral", np.r_[0, s]), np.r_[1, printed])


@pytest.mark.parametrize("kernel", KERNELS)
class TestKernel:
    def test_covariance_is_the_weighted_sum_of_autocovariances(self, kernel):
        scores = np.random.default_rng(0).normal(2, 1, size=(3, 71))
        expected = scores @ centred_window(kernel, 0.23, 71) @ scores.T
        np.testing.assert_allclose(long_run_covariance(scores, kernel, 0.23), expected)

    @pytest.mark.parametrize("b", [0.037, 0.1, 0.62, 1.0])
    def test_one_restriction_matches_the_exact_tail(self, kernel, b):
        eigenvalues = eigvalsh(centred_window(kernel, b, 300)).clip(0)
        limit = WaldLimit(kernel, 1, b)
        for alpha in (0.2, 0.05, 0.001):
            x = limit.critical_value(alpha)
            # Craig's form of the normal tail, averaged over the weighted χ² in the denominator.
            area, _ = integrate.quad(
                lambda a, x=x: np.exp(-np.log1p(x * eigenvalues / np.sin(a) ** 2).sum() / 2),
                0,
                np.pi / 2,
            )
            assert 2 / np.pi * area == pytest.approx(alpha, rel=0.04)
            assert limit.p_value(x) == (pytest.approx(alpha), None)

    @pytest.mark.parametrize(("restrictions", "b"), [(4, 0.1), (6, 0.2), (2, 0.7)])
    def test_several_restrictions_match_simulated_wald_statistics(self, kernel, restrictions, b):
        e = np.random.default_rng(1).normal(size=(6000, restrictions, 120))
        weighted = (e.reshape(-1, 120) @ centred_window(kernel, b, 120)).reshape(e.shape)
        means = e.mean(axis=2, keepdims=True)
        wald = 120 * means.mT @ np.linalg.solve(weighted @ e.mT, means)
        rate = np.mean(wald > WaldLimit(kernel, restrictions, b).critical_value(0.05))
        assert rate == pytest.approx(0.05, abs=0.009)


def test_statistics_beyond_the_table_get_bounds():
    limit = WaldLimit("bartlett", 4, 0.1)
    assert limit.p_value(1e4) == (1e-4, "<")
    assert limit.p_value(0)[1] == ">"
