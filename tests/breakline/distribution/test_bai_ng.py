import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

from breakline import InputError
from breakline.distribution.bai_ng import bai_ng


@pytest.mark.parametrize("lags", [0, 6])
def test_statistic_follows_the_definition(lags):
    y = 7 + 3 * np.random.default_rng(0).gamma(9, size=300)
    d, variance = y - y.mean(), y.var()
    z = np.column_stack([d, d**2 - variance, d**3, d**4 - 3 * variance**2])
    gamma = np.array([[-3 * variance, 0, 1, 0], [0, -6 * variance, 0, 1]])
    phi = S_hac_simple(z - z.mean(axis=0), nlags=lags) / 300
    sums = z[:, 2:].sum(axis=0) / np.sqrt(300)
    expected = sums @ np.linalg.solve(gamma @ phi @ gamma.T, sums)

    result = bai_ng(y, lags=lags)
    assert result.statistic == pytest.approx(expected)
    assert result.p_value == pytest.approx(stats.chi2.sf(expected, 2))
    assert result.critical_values["0.05"] == pytest.approx(5.991, abs=1e-3)
    assert (result.skewness, result.kurtosis - 3) == pytest.approx(
        (stats.skew(y), stats.kurtosis(y))
    )


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.ones(50), "constant"),
        (np.repeat([0.0, 1.0], [22, 13]), "too few distinct"),
        (np.arange(19), "at least 20"),
    ],
)
def test_refusals_name_the_cause(y, message):
    with pytest.raises(InputError, match=message):
        bai_ng(y)
