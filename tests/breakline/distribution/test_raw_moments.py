import json

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from breakline import InputError, LimitError
from breakline.distribution.families import find
from breakline.distribution.raw_moments import distribution_test


def noise(seed, n=200):
    return np.random.default_rng(seed).normal(size=n)


def test_statistics_follow_equations_11_and_12():
    n, time = 200, np.arange(200)
    y = np.sin(time / 40) + (1 + time / 100) * np.random.default_rng(0).gamma(4, size=n)
    weights = np.exp(-(((time[:, None] - time) / (0.08 * n)) ** 2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    residuals = y - weights @ y
    others = weights - np.diag(weights.diagonal())
    z = stats.zscore(residuals / np.sqrt(others @ residuals**2 / others.sum(axis=1)))
    powers = np.array([stats.gamma(4).cdf(4 + 2 * z) ** k for k in (1, 3, 4)])
    stack = np.vstack([powers, z, z**2 - 1])
    stack -= stack.mean(axis=1, keepdims=True)
    v = np.hstack([np.eye(3), find("gamma", [4]).upsilon[[0, 2, 3]]])
    psi = v @ stack @ toeplitz(np.maximum(1 - time / (0.1 * n), 0)) @ stack.T @ v.T / n
    gaps = np.sqrt(n) * (powers.mean(axis=1) - [1 / 2, 1 / 4, 1 / 5])

    result = distribution_test(y, family="gamma", shapes=[4], moments=[4, 1, 3], bandwidth=0.08)
    assert result.statistic == pytest.approx(gaps @ np.linalg.solve(psi, gaps))
    found = [each.statistic for each in result.moments]
    np.testing.assert_allclose(found, gaps / np.sqrt(psi.diagonal()), rtol=1e-6)
    profile = np.cumsum(residuals**2) / np.sum(residuals**2)
    np.testing.assert_allclose(result.profile["raw"], profile, atol=1e-9)
    np.testing.assert_allclose(result.profile["standardized"], np.cumsum(z**2) / n, atol=1e-9)
    np.testing.assert_allclose(result.profile["mean"], weights @ y)
    np.testing.assert_allclose(result.qq["standardized"], np.sort(z), atol=1e-8)
    expected = (stats.gamma(4).ppf((time + 0.5) / n) - 4) / 2
    np.testing.assert_allclose(result.qq["theoretical"], expected)


def test_one_moment_is_a_two_sided_t_test():
    result = distribution_test(noise(1), moments=[3], hac_kernel="quadratic_spectral", b=0.2)
    (moment,) = result.moments
    assert result.statistic == pytest.approx(moment.statistic**2)
    assert result.p_value == pytest.approx(moment.p_value)
    assert result.critical_values["0.05"] == pytest.approx(moment.critical_value**2)


@pytest.mark.parametrize("smoother", ["local_constant", "local_linear"])
def test_size_holds_while_mean_and_variance_drift(smoother):
    drift = np.linspace(0, 1, 400)
    series = [3 * np.sin(4 * drift) + np.exp(1.5 * drift) * noise(seed, 400) for seed in range(200)]
    assert np.mean([distribution_test(y, smoother=smoother).reject for y in series]) < 0.11


def test_families_are_told_apart():
    y = np.random.default_rng(2).laplace(size=3000) * np.linspace(1, 4, 3000)
    assert distribution_test(y, family="laplace").p_value > 0.01
    assert distribution_test(y).p_value < 0.001


def test_the_uniform_family_drops_its_fixed_moments():
    y = np.random.default_rng(3).uniform(size=500)
    result = distribution_test(y, family="uniform")
    assert result.tuning["moments"] == [3, 4]
    assert "left out" in result.warnings[0]
    with pytest.raises(InputError, match="test nothing"):
        distribution_test(y, family="uniform", moments=[1])


def test_doubtful_uses_carry_a_warning():
    assert distribution_test(noise(4)).warnings == ()
    assert "fourth moment" in distribution_test(noise(4), family="t", shapes=[3]).warnings[0]
    assert "narrowest" in distribution_test(lfilter([1], [1, -0.9], noise(4))).warnings[0]


def test_long_series_give_short_plots_that_keep_their_ends():
    y = noise(5, 5000)
    result = distribution_test(y)
    assert len(result.profile["index"]) == 1000
    assert (result.profile["index"][-1], result.profile["raw"][-1]) == (5000, 1)
    assert len(result.qq["raw"]) <= 500
    assert result.qq["raw"][[0, -1]] == pytest.approx(np.sort(stats.zscore(y))[[0, -1]])
    json.dumps(result.to_dict(), allow_nan=False)


def test_origin_units_and_missing_rows_do_not_matter():
    moved = distribution_test([*(1e9 + 2 * noise(6)), None])
    assert moved.statistic == pytest.approx(distribution_test(noise(6)).statistic, rel=1e-5)
    assert (moved.observations, moved.skipped) == (200, 1)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.full(100, 3.0), {}, "constant"),
        (np.arange(200) + 1e-8 * noise(0), {}, "deterministic"),
        (np.r_[np.full(200, 9.0), noise(0)], {}, "constant or deterministic around observation"),
        (np.tile([0.0, 1.0], 50), {"bandwidth": 10, "kernel": "uniform"}, "too few distinct"),
        (noise(0, 29), {}, "at least 30"),
        (noise(0), {"moments": [7]}, "from 1 to 6"),
        (noise(0), {"b": 0}, "from 0.01 to 1"),
        (noise(0), {"kernel": "bartlett"}, "kernel must be one of"),
    ],
)
def test_refusals_name_the_cause(y, options, message):
    with pytest.raises(InputError, match=message):
        distribution_test(y, **options)


def test_size_limit_is_stated():
    with pytest.raises(LimitError, match="1,000,000"):
        distribution_test(np.zeros(1_000_001))
