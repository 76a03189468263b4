"""The number of breaks by Bai and Perron's tests, and the warnings of the trimming."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import breakline
from app.analyses.answers import answer_test
from breakline.breaks.sequential import udmax_critical_value


def test_critical_values_are_near_bai_and_perrons():
    # Their tables, for one coefficient and 15% trimming at 5%, were simulated on a grid of 1,000
    # points and lie a little below the limit.
    y = np.random.default_rng(0).normal(size=200) + np.repeat([0, 5, 0, 5], [35, 35, 35, 95])
    tests = breakline.breakpoints(y, criterion="sequential").sequential
    assert [test.name for test in tests[:4]] == ["UDmax", "supF(2|1)", "supF(3|2)", "supF(4|3)"]
    found = np.array([test.critical_value for test in tests[:4]])
    assert found == pytest.approx([8.88, 10.13, 11.14, 11.83], rel=0.03)
    assert udmax_critical_value(0.05, 2, 0.15) == pytest.approx(11.70, rel=0.04)


def test_udmax_is_the_largest_f_statistic_of_the_best_partitions():
    rng = np.random.default_rng(0)
    x = sm.add_constant(rng.normal(size=120))
    y = x[:, 1] * np.repeat([1, 2, 1], 40) + rng.normal(size=120)
    statistics = []
    for count in range(1, 6):
        regime = breakline.breakpoints(y, x[:, 1], breaks=count).to_frame()["regime"].to_numpy()
        design = np.hstack([x * (regime == each)[:, None] for each in range(1, count + 2)])
        statistics.append(2 * sm.OLS(y, design).fit().compare_f_test(sm.OLS(y, x).fit())[0])
    udmax = breakline.breakpoints(y, x[:, 1], criterion="sequential").sequential[0]
    assert udmax.statistic == pytest.approx(max(statistics))
    assert udmax.reject == (udmax.p_value < 0.05)


def test_hac_counts_few_false_breaks_and_finds_those_that_cancel():
    noise = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(50, 150)))
    assert sum(bool(breakline.breakpoints(y, variance="hac").breaks) for y in noise) <= 7
    bumps = noise[:10] + np.repeat([0, 4, 0], 50)
    assert sum(len(breakline.breakpoints(y, variance="hac").breaks) == 2 for y in bumps) >= 8


def test_the_real_interest_rate_has_bai_and_perrons_two_main_breaks(shared):
    y = pd.read_csv(shared / "data" / "series" / "us-real-interest.csv")["y"]
    found = {each.break_index for each in breakline.breakpoints(y, variance="hac").breaks}
    # The third of Bai and Perron (2003), in 1967, is not found by BIC either.
    assert {48, 80} <= found <= {25, 48, 80}


@pytest.mark.parametrize("name", ["sup-wald", "breakpoints"])
def test_a_best_date_that_the_trimming_excludes_is_named_with_a_remedy_that_works(name):
    values = np.random.default_rng(0).normal(size=200) + np.repeat([0, 6], [180, 20])
    y = pd.Series(values, pd.period_range("2000-01", periods=200, freq="M"))
    option, value = ("trim", 0.1) if name == "sup-wald" else ("min_segment", 20)
    warning = next(w for w in breakline.run_test(name, y).warnings if "trimming" in w)
    assert "A break at 2015-01 fits better" in warning
    assert f"Set {option} to {value} or less" in warning
    mended = breakline.run_test(name, y, **{option: value})
    assert (mended.break_index, mended.warnings) == (181, ())
    in_stream = answer_test(name, values, options={}, first_index=1001)["warnings"]
    assert any("observation 1181 fits" in each for each in in_stream)
