import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acovf

from breakline.yields.evaluation import christoffersen, diebold_mariano


def test_one_step_diebold_mariano_is_the_t_test():
    differences = np.random.default_rng(0).normal(0.2, 1, (50, 3))
    differences[4:9, 1] = np.nan
    expected = stats.ttest_1samp(differences, 0, nan_policy="omit")
    assert_allclose(diebold_mariano(differences, 1), [expected.statistic, expected.pvalue])


def test_longer_horizons_sum_the_overlapping_autocovariances():
    series = lfilter(np.ones(4), 1, np.random.default_rng(0).normal(0.1, 1, 100))
    variance = acovf(series, nlag=3) @ [1, 2, 2, 2] / 100
    expected = series.mean() / np.sqrt(variance) * np.sqrt((101 - 8 + 0.12) / 100)
    assert diebold_mariano(series[:, None], 4)[0] == pytest.approx(expected)


def test_diebold_mariano_is_undefined_for_equal_forecasts_and_short_samples():
    assert np.isnan(diebold_mariano(np.zeros((50, 1)), 1)).all()
    assert np.isnan(diebold_mariano(np.arange(24.0)[:, None], 12)).all()


def test_christoffersens_ratios_are_g_tests():
    inside = (np.random.default_rng(0).random(300) > 0.12).astype(float)
    held = inside.sum()
    coverage = stats.power_divergence([held, 300 - held], [285, 15], lambda_=0)
    transitions = stats.contingency.crosstab(inside[:-1], inside[1:]).count
    memory = stats.chi2_contingency(transitions, correction=False, lambda_=0)
    both = stats.chi2.sf(coverage.statistic + memory.statistic, 2)
    found = np.ravel(christoffersen(inside[:, None], 0.05, 1))
    assert_allclose(found, [coverage.pvalue, memory.pvalue, both])


def test_overlapping_errors_do_not_inflate_either_test():
    errors = lfilter(np.ones(6), 1, np.random.default_rng(0).normal(size=(605, 1000)), axis=0)[5:]
    assert 0.03 < np.mean(diebold_mariano(errors, 6)[1] < 0.05) < 0.08
    inside = (abs(errors) < 1.645 * np.sqrt(6)).astype(float)
    assert np.mean(christoffersen(inside, 0.1, 6)[2] < 0.05) < 0.07
    assert np.mean(christoffersen(inside, 0.01, 6)[2] < 0.05) > 0.95
