"""A quick subset of `python -m benchmarks.levels`, and the remedies that the warnings name."""

import numpy as np
import pytest

import breakline
from benchmarks.levels import ROWS, SERIES, rates
from benchmarks.replicate.dalla import BURN_IN


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.test} {row.options} {row.null}")
def test_a_true_null_is_seldom_rejected_without_a_warning_of_the_cause(row):
    draws = 15 if "stationarity" in row.test else 40
    rejected, warned = rates(row, row.null, 100, draws, np.random.default_rng(0))
    assert rejected * (1 - warned) <= 0.15


def test_clusters_lengthen_the_block_and_narrow_the_bandwidth_but_a_break_does_not():
    noise, time = np.random.default_rng(0).normal(size=(1, BURN_IN + 1000)), np.arange(1000) / 1000
    clustered, broken = (
        SERIES[name](noise, time)[0] for name in ("GARCH(0.1, 0.85)", "σ doubles halfway")
    )
    for test in (breakline.strict_stationarity, breakline.moment_stationarity):
        assert test(clustered, bootstrap=19).tuning["block"] == 79
        result = test(broken, bootstrap=19)
        assert (result.tuning["block"] < 10, result.reject, result.warnings) == (True, True, ())
    assert breakline.mean_stability(clustered, transform="abs").tuning["bandwidth"] == 10


def test_a_season_is_taken_out_or_named():
    walk = np.random.default_rng(0).normal(size=240).cumsum()
    y = walk + np.resize([9, 0, -4, 2, 5, -8, 0, 1, -3, 7, -6, 0], 240)
    result = breakline.unit_root(y, demean=True)
    assert result.tuning["season"] == [12]
    assert result.p_value == pytest.approx(breakline.unit_root(walk, demean=True).p_value, abs=0.1)
    assert "Set season to 12" in breakline.unit_root(y, lags=0).warnings[0]
    assert breakline.unit_root(y, lags=0, season=12).tuning["season"] == [12]


def test_a_verdict_that_hangs_on_the_origin_says_so():
    noise = np.random.default_rng(0).normal(size=(150, 80))
    flipped = 0
    for y in 6 + 0.4 * noise.cumsum(axis=1) + noise[::-1]:
        given, demeaned = (breakline.unit_root(y, demean=each) for each in (None, True))
        if (
            min(given.p_value, demeaned.p_value) < 0.03
            and max(given.p_value, demeaned.p_value) > 0.05
        ):
            flipped += 1
            assert f"p-value is {demeaned.p_value:.2g}. Set demean" in given.warnings[-1]
    assert flipped
