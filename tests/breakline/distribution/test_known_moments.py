"""Statistics (4), (6), (8) and (9) of Demetrescu and Kruse-Becher."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from scipy.special import ndtr
from statsmodels.stats.sandwich_covariance import S_hac_simple

from breakline import InputError, distribution_test

NOISE = np.random.default_rng(0).normal(size=(300, 250))
POWERS = np.arange(1, 5)


@pytest.mark.parametrize("standardize", ["pit", "known", "local"])
def test_the_statistics_are_newey_west_tests_of_the_transforms_moments(standardize):
    y = ndtr(NOISE[0]) if standardize == "pit" else NOISE[0]
    result = distribution_test(y, standardize=standardize)
    z = NOISE[0]
    if standardize == "local":
        z = (z - result.profile["mean"]) / result.profile["standard_deviation"]
    gaps = ndtr(z)[:, None] ** POWERS - 1 / (POWERS + 1)
    fits = [
        sm.OLS(gap, np.ones(250)).fit(cov_type="HAC", cov_kwds={"maxlags": 24}) for gap in gaps.T
    ]
    assert [m.statistic for m in result.moments] == pytest.approx([f.tvalues[0] for f in fits])
    totals = gaps.sum(axis=0)
    covariance = S_hac_simple(gaps - gaps.mean(axis=0), nlags=24)
    assert result.statistic == pytest.approx(totals @ np.linalg.solve(covariance, totals))


def test_right_forecasts_two_steps_ahead_pass_and_overconfident_ones_fail():
    errors = lfilter([1, 1], [1], NOISE) / np.sqrt(2)

    def rate(samples):
        return np.mean([distribution_test(ndtr(e), standardize="pit").reject for e in samples])

    assert 0.02 < rate(NOISE) < 0.09
    # Autocorrelation still raises the level a little in 250 observations.
    assert rate(errors) < 0.13
    assert rate(1.5 * errors[:30]) > 0.9


def test_values_that_are_not_probabilities_are_refused():
    with pytest.raises(InputError, match=r"from 0 to 1.*use 'known'"):
        distribution_test(NOISE[0], standardize="pit")
