import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

import breakline
from benchmarks.changepoints import NOISES, cuts_of, f1, matches, steps
from breakline.segmentation.changepoints import changepoints
from breakline.segmentation.variance_breaks import variance_breaks


def test_forty_breaks_are_found_where_breakpoints_points_here():
    y, cuts = steps(4000, 40, np.random.default_rng(0))
    result = changepoints(y)
    assert matches(cuts, cuts_of(y), 10) == len(result.breaks) == 40
    covered = [
        b.interval[0] <= cut + 1 <= b.interval[1]
        for b, cut in zip(result.breaks, cuts, strict=True)
    ]
    assert np.mean(covered) > 0.85
    assert "changepoints finds 40" in " ".join(breakline.breakpoints(y).warnings)
    with pytest.raises(breakline.LimitError, match="run changepoints"):
        breakline.breakpoints(np.resize(y, 100_000))


@pytest.mark.parametrize("noise", NOISES)
def test_noise_alone_seldom_has_a_break_and_the_test_agrees_with_the_count(noise):
    rng = np.random.default_rng(0)
    results = [changepoints(NOISES[noise](rng, 200)) for _ in range(100)]
    assert sum(result.reject for result in results) <= 10
    assert all(result.reject == bool(result.breaks) for result in results)


def test_outliers_make_regimes_only_without_the_cap():
    y = np.random.default_rng(0).normal(size=1000) + np.repeat([0, 4], 500)
    y[[100, 101, 700]] = 60
    assert cuts_of(y) == [500]
    assert changepoints(y).regimes[0].coefficients["intercept"] == pytest.approx(0, abs=0.15)
    assert len(changepoints(y, robust=False, penalty=30).breaks) == 5


def test_the_penalty_is_reported_in_the_units_that_the_option_takes():
    y = 1e3 * steps(600, 5, np.random.default_rng(0))[0]
    automatic = changepoints(y)
    assert automatic.tuning["penalty"] == pytest.approx(16e6, rel=0.4)
    assert changepoints(y, penalty=automatic.tuning["penalty"]).breaks == automatic.breaks
    assert not changepoints(y, penalty=1e12).breaks


def test_steps_without_noise_and_changes_in_rare_counts_are_found():
    assert cuts_of(np.repeat([500, 1100, 1e9], [22, 13, 40])) == [22, 35]
    rng = np.random.default_rng(0)
    assert cuts_of(rng.poisson(np.repeat([0.05, 1], 1000)))[0] == pytest.approx(1000, abs=15)
    assert cuts_of(rng.poisson(0.01, 5000)) == []


def test_mean_variance_finds_both_kinds_of_change():
    y = np.random.default_rng(0).normal(size=900) * np.repeat([1, 1, 5], 300)
    result = changepoints(y + np.repeat([0, 3, 3], 300), model="mean_variance")
    assert [found.break_index for found in result.breaks] == pytest.approx([301, 601], abs=5)
    assert [regime.sigma for regime in result.regimes] == pytest.approx([1, 1, 5], rel=0.15)


def test_the_great_moderation_is_dated_near_1984():
    # McConnell and Perez-Quiros (2000) date it 1984Q1, in an AR(1) of output growth.
    output = macrodata.load_pandas().data["realgdp"]
    growth = np.log(output).diff().set_axis(pd.period_range("1959Q1", periods=203, freq="Q"))
    result = variance_breaks(growth[:"1999Q2"], growth.shift()[:"1999Q2"])
    (found,) = result.breaks
    assert abs((found.break_time - pd.Period("1984Q1")).n) <= 2
    assert result.regimes[0].sigma / result.regimes[1].sigma == pytest.approx(2.2, abs=0.3)


def test_fat_tails_and_counts_seldom_pass_for_a_variance_break():
    rng = np.random.default_rng(0)
    for samples in (rng.standard_t(3, (50, 300)), rng.poisson(1, (50, 300))):
        assert sum(variance_breaks(y).reject for y in samples) <= 7


def test_f1_counts_each_found_break_once_and_averages_recall_over_annotators():
    assert f1([[50]], [52]) == 1
    assert f1([[50, 53], []], [51]) == pytest.approx(2 * (5 / 6) / (1 + 5 / 6))
    assert f1([[50]], [56]) == 0.5
