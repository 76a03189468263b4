import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.stattools import kpss

from breakline import InputError, LimitError
from breakline.long_run import andrews_lags
from breakline.stationarity import bridge_tails, mean
from breakline.stationarity.mean import mean_stability


def autoregression(seed, n=200, rho=0.5):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


def plain_mac_bandwidth(x, floor):
    x, n = x - x.mean(), len(x)
    grid = [pair for pair in itertools.product(range(-9, 10), repeat=2) if sum(pair) or not pair[0]]
    rho, theta = min(
        np.array(grid) / 10,
        key=lambda p: np.sum(lfilter([1], [1, p[1]], x[1:] - p[0] * x[:-1]) ** 2),
    )
    if rho + theta == 0:
        return n // 2
    ratio = -((1 + theta) ** 2) * (1 - rho) ** 2 / (2 * (rho + theta) * (1 + rho * theta))
    best = n**0.8 * (3 / (4 * np.pi)) ** 0.8 * abs(4 * ratio / 3) ** 0.4
    return floor if best < floor else min(int(best), n // 2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lags", [0, 1, 7, 60])
def test_kpss_with_hac_matches_statsmodels(lags):
    y = autoregression(lags) + 40
    result = mean_stability(y, statistic="kpss", variance="hac", bandwidth=lags + 1)
    assert result.statistic == pytest.approx(kpss(y, regression="c", nlags=lags)[0], rel=1e-10)


@pytest.mark.parametrize(("seed", "rho"), [(0, 0), (1, 0), (2, 0.5), (3, 0.95), (4, -0.6)])
def test_vs_with_mac_follows_the_definition(seed, rho):
    y, n = autoregression(seed, 201, rho), 201
    m = plain_mac_bandwidth(y, floor=10)
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, m + 1), np.arange(1, n + 1)) / n)
    long_run = np.mean(np.abs(waves @ y) ** 2) / n
    result = mean_stability(y)
    assert result.tuning["bandwidth"] == m
    assert result.statistic == pytest.approx(np.cumsum(y - y.mean()).var() / (n * long_run))
    assert bool(result.warnings) == (m == 10)


def test_white_noise_gets_the_bandwidth_of_the_grid_without_cancelling_roots():
    for seed in range(12):
        y = autoregression(seed, 100, 0)
        assert mean_stability(y).tuning["bandwidth"] == plain_mac_bandwidth(y, floor=10)


def test_starred_statistics_divide_by_the_variance():
    y = autoregression(5)
    sums, scale = np.cumsum(y - y.mean()), len(y) * y.var()
    assert mean_stability(y, variance="iid").statistic == pytest.approx(sums.var() / scale)
    result = mean_stability(y, variance="iid", statistic="kpss")
    assert result.statistic == pytest.approx(np.mean(sums**2) / scale)


def test_hac_takes_andrews_bandwidth():
    y = autoregression(6, rho=0.7)
    assert mean_stability(y, variance="hac").tuning["bandwidth"] == andrews_lags(y - y.mean()) + 1


@pytest.mark.parametrize(("transform", "apply"), [("abs", np.abs), ("square", np.square)])
def test_transforms_apply_about_the_mean_unless_told_otherwise(transform, apply):
    y = autoregression(7) + 1
    for center, series in [(True, y - y.mean()), (False, y)]:
        result = mean_stability(y, transform=transform, center=center)
        assert result.statistic == pytest.approx(mean_stability(apply(series)).statistic)


def test_critical_values_are_the_published_ones():
    y = autoregression(0)
    found = mean_stability(y).critical_values
    assert found == pytest.approx({"0.1": 0.152, "0.05": 0.187, "0.01": 0.268}, abs=6e-4)
    # Anderson and Darling (1952), Table 1.
    found = mean_stability(y, statistic="kpss").critical_values
    assert found == pytest.approx({"0.1": 0.34730, "0.05": 0.46136, "0.01": 0.74346}, abs=1e-5)


@pytest.mark.parametrize("power", [1.002, 1.004, 1.01, 1.02])
def test_kpss_tail_matches_scipys_cramer_von_mises(power):
    reference = stats.cramervonmises(((np.arange(100_000) + 0.5) / 100_000) ** power, "uniform")
    found = bridge_tails.tail("kpss", reference.statistic)
    assert found == pytest.approx(reference.pvalue, rel=1e-3, abs=1e-7)


def test_far_tails_are_true_values_until_they_underflow():
    leading = 2 * np.sqrt(2) * stats.norm.sf(np.pi * 10)
    assert bridge_tails.tail("kpss", 100) / leading == pytest.approx(1, abs=2e-3)
    result = mean_stability(np.arange(50_000) + autoregression(0, 50_000), variance="iid")
    assert (result.p_value, result.p_value_bound) == (1e-300, "<")


def test_origin_units_and_missing_rows_do_not_matter():
    y = autoregression(8)
    moved = mean_stability([None, *(1e9 + y), float("nan")], transform="square")
    assert moved.statistic == pytest.approx(mean_stability(y, transform="square").statistic, 1e-6)
    assert (moved.observations, moved.skipped) == (200, 2)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.full(100, 5.0), {}, "constant"),
        (5 + 1e-8 * autoregression(0), {}, "constant"),
        (np.tile([1.0, -1.0], 50), {}, "deterministic"),
        (np.tile([1.0, 3.0], 50), {"transform": "abs"}, "distance from its mean is constant"),
        (autoregression(0, 19), {}, "at least 20"),
        (autoregression(0), {"bandwidth": 101}, "from 1 to 100"),
        (autoregression(0), {"bandwidth": 5, "variance": "iid"}, "no bandwidth"),
        (autoregression(0), {"statistic": "adf"}, "statistic must be one of"),
    ],
)
def test_refusals_name_the_cause(y, options, message):
    with pytest.raises(InputError, match=message):
        mean_stability(y, **options)


def test_size_limit_is_stated(monkeypatch):
    monkeypatch.setattr(mean, "MAX_OBSERVATIONS", 150)
    with pytest.raises(LimitError, match="at most 150"):
        mean_stability(autoregression(0))
