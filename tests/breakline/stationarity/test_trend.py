"""The moment test around a parametric trend: equation (29) of Hong, Wang and Wang."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.tsatools import detrend

from breakline import moment_stationarity

TIME = np.arange(200) / 200
NOISE = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(40, 200)))


@pytest.mark.parametrize(("power", "degree"), [(1, 1), (1, 3), (2, 1)])
def test_it_is_the_test_of_a_constant_mean_on_the_detrended_moment(power, degree):
    y = NOISE[0] + 3 * TIME
    ours = moment_stationarity(y, powers=[power], trend=True, degree=degree, bootstrap=0)
    residuals = detrend((y - y.mean()) ** power, order=degree)
    plain = moment_stationarity(residuals, powers=[1], bootstrap=0)
    assert ours.statistic == pytest.approx(plain.statistic)


def test_it_accepts_the_true_trend_and_rejects_a_bent_one():
    def rate(samples, **options):
        options |= {"powers": [1], "trend": True, "bootstrap": 19}
        return np.mean([moment_stationarity(y, **options).reject for y in samples])

    assert rate(NOISE + 40 * TIME) <= 0.15
    assert rate(NOISE[:20] + 15 * TIME**2) >= 0.8
    assert rate(NOISE[:20] + 15 * TIME**2, degree=2) <= 0.2


def test_weak_stationarity_around_a_line_still_sees_the_variance_change():
    result = moment_stationarity(NOISE[0] * (1 + 3 * (TIME > 0.5)) + 100 * TIME, trend=True)
    assert result.reject
    assert "around a straight line" in result.null_hypothesis
