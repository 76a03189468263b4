import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.adfvalues import mackinnoncrit

import breakline
from breakline.stationarity.unit_root_statistics import pooled_sums, select_lags
from breakline.stationarity.unit_root_table import fixed_b_table


@pytest.mark.parametrize("block", [2, 7, 50, 198])
@pytest.mark.parametrize("slope", [0, 1e6])
def test_the_pooled_sums_equal_the_double_sums_even_on_a_steep_trend(block, slope):
    y = np.random.default_rng(0).normal(size=200).cumsum() + slope * np.arange(200) + 1e9
    blocks = np.lib.stride_tricks.sliding_window_view(y, block + 1)
    gaps = blocks[:, :-1] - blocks[:, :1]
    expected = np.sum(np.diff(blocks) * gaps), np.sum(gaps**2)
    assert pooled_sums(y, block) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("roots", [[], [0.6], [0.3, 0, -0.5]])
def test_bic_compares_the_orders_on_a_common_sample(roots):
    y = lfilter([1], np.r_[1, -np.array(roots)], np.random.default_rng(0).normal(size=400)).cumsum()
    steps = np.diff(y)
    design = np.column_stack([y[5:-1], *(steps[5 - lag : -lag] for lag in range(1, 6))])
    rss = [np.linalg.lstsq(design[:, : order + 1], steps[5:])[1][0] for order in range(6)]
    plain = np.argmin(394 * np.log(rss) + np.arange(6) * np.log(394))
    assert select_lags(y, 5) == plain == len(roots)


def test_the_shipped_table_matches_the_paper_and_its_two_limits():
    printed = {0.1: (1.126, 1.403, 1.904), 0.4: (1.055, 1.257, 1.639), 0.8: (0.664, 0.781, 0.995)}
    for share, values in printed.items():
        found = [fixed_b_table(share).critical_value(level) for level in (0.1, 0.05, 0.01)]
        assert found == pytest.approx(values, abs=0.02)
    assert fixed_b_table(1e-6).critical_value(0.05) == pytest.approx(
        1.645 * (2 / 3) ** 0.5, abs=2e-3
    )
    dickey_fuller = -mackinnoncrit(1, "n")[1]
    assert fixed_b_table(0.9999).critical_value(0.05) == pytest.approx(
        dickey_fuller / 100, rel=0.01
    )


def test_p_values_are_uniform_at_a_block_length_between_the_tabulated_ones():
    walks = np.random.default_rng(0).normal(size=(2000, 400)).cumsum(axis=1)
    options = {"variant": "fixed_b", "robust": False, "lags": 0, "block": 142}
    p_values = np.array([breakline.unit_root(y, **options).p_value for y in walks])
    for level in (0.05, 0.25, 0.5, 0.9):
        error = (level * (1 - level) / 2000) ** 0.5
        assert np.mean(p_values < level) == pytest.approx(level, abs=3.5 * error)


def test_a_level_far_from_zero_is_demeaned_or_warned_of():
    noise = np.random.default_rng(0).normal(size=200)
    centred = breakline.unit_root(noise, demean=True)
    far = breakline.unit_root(noise + 1e9)
    assert far.tuning["demean"]
    assert far.statistic == pytest.approx(centred.statistic, rel=1e-5)
    assert "demean" in breakline.unit_root(noise + 50, lags=0).warnings[0]
    assert not centred.warnings
