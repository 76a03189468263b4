import json

import numpy as np
import pytest
from scipy.signal import lfilter

from breakline import InputError, LimitError
from breakline.stationarity import local
from breakline.stationarity.local import local_variation
from breakline.stationarity.local_breaks import Period
from breakline.stationarity.mean import mean_stability


def noise(seed, n):
    return np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize("statistic", ["vs", "kpss"])
@pytest.mark.parametrize("variance", ["mac", "hac", "iid"])
def test_each_point_is_the_whole_sample_test_of_its_window(statistic, variance):
    y = lfilter([1], [1, -0.4], noise(0, 150)) + 1e6 * (np.arange(150) > 100)
    options = {"statistic": statistic, "variance": variance}
    path = local_variation(y, windows=[40], **options).windows[0].path
    assert path["index"].tolist() == list(range(20, 131))
    expected = [mean_stability(y[t - 20 : t + 20], **options).statistic for t in path["index"]]
    np.testing.assert_allclose(path["statistic"], expected, rtol=1e-6)
    assert (path["left_index"][0], path["right_index"][0], path["right_index"][-1]) == (1, 40, 150)


def test_breaks_are_dated_and_stable_periods_lie_between_them():
    result = local_variation(noise(1, 1500) + np.repeat([0, 2, -1], 500))
    assert result.reject
    assert [found.break_index for found in result.breaks] == pytest.approx([501, 1001], abs=4)
    for found in result.breaks:
        assert found.break_index <= found.rise_index <= found.break_index + found.window // 2
        assert found.break_index >= found.fall_index >= found.break_index - found.window // 2
    assert len(result.stable_periods) == 3
    for regime, period in enumerate(result.stable_periods):
        assert 500 * regime < period.start < period.end <= 500 * (regime + 1)
        assert period.end - period.start > 400
    assert result.path["statistic"].max() == result.statistic > result.path["threshold"][0]


def test_a_variance_break_shows_only_under_a_transform():
    y = noise(2, 1200) * np.repeat([1, 3], 600)
    assert local_variation(y).stable_periods == (Period(1, 1200),)
    assert local_variation(y, transform="abs").break_index == pytest.approx(601, abs=15)


def test_a_trend_has_no_stable_period():
    y = noise(3, 800) + np.arange(800) / 10
    starred, robust = local_variation(y, variance="iid"), local_variation(y)
    assert starred.reject
    assert starred.stable_periods == robust.stable_periods == ()
    assert "may trend" in robust.warnings[-1]


@pytest.mark.parametrize("variance", ["mac", "hac", "iid"])
def test_constant_stretches_count_as_stable(variance):
    result = local_variation(np.repeat([500.0, 1100.0], [150, 250]), variance=variance)
    assert [found.break_index for found in result.breaks] == [151]
    assert len(result.stable_periods) == 2
    assert np.isfinite(result.windows[0].path["statistic"]).all()
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("statistic", ["vs", "kpss"])
def test_the_scan_p_value_is_close_for_long_windows(statistic):
    options = {"windows": [200], "variance": "iid", "statistic": statistic, "alpha": 0.2}
    rate = np.mean([local_variation(noise(seed, 1000), **options).reject for seed in range(300)])
    assert 0.10 < rate < 0.26


@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_the_scan_holds_its_size_under_autocorrelation(rho):
    series = [lfilter([1], [1, -rho], noise(seed, 600)) for seed in range(80)]
    assert np.mean([local_variation(y).reject for y in series]) <= 0.08


def test_long_series_are_scanned_in_steps_that_reach_the_end(monkeypatch):
    monkeypatch.setattr(local, "_WORK", 100_000)
    shares = []
    y = noise(4, 4000) + 2 * (np.arange(4000) >= 2500)
    result = local_variation(y, windows=[400, 100], progress=shares.append)
    assert [(each.window, each.step) for each in result.windows] == [(100, 4), (400, 15)]
    assert result.windows[1].path["right_index"][-1] == 4000
    assert result.break_index == pytest.approx(2501, abs=4)
    assert shares == [0, 0.5]


@pytest.mark.parametrize(
    ("windows", "message"),
    [([33], "even"), ([8], "from 16 to 100"), ([102], "from 16 to 100"), ([], "empty")],
)
def test_bad_windows_are_refused(windows, message):
    with pytest.raises(InputError, match=message):
        local_variation(noise(0, 100), windows=windows)


def test_size_limit_is_stated():
    with pytest.raises(LimitError, match="1,000,000"):
        local_variation(np.zeros(1_000_001))
