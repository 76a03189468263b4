import tracemalloc
from itertools import combinations, pairwise

import numpy as np
import pytest
import statsmodels.api as sm

import breakline
from breakline.breaks.partition import greedy_partitions, optimal_partitions
from breakline.breaks.regimes import overshoot_tail


@pytest.mark.parametrize("size", [1, 2])
def test_the_dynamic_programme_equals_a_full_search(size):
    rng = np.random.default_rng(size)
    y, design = rng.normal(size=22), np.c_[np.ones(22), rng.normal(size=(22, size - 1))]

    def cost(cuts):
        spans = list(pairwise([0, *cuts, 22]))
        if min(end - first for first, end in spans) < 4:
            return np.inf
        return sum(np.linalg.lstsq(design[a:b], y[a:b])[1][0] for a, b in spans)

    least, partitions = optimal_partitions(y, design, 4, 4)
    assert partitions == [min(combinations(range(4, 19), count), key=cost) for count in range(5)]
    np.testing.assert_allclose(least, [cost(cuts) for cuts in partitions])


def test_the_greedy_search_finds_clear_breaks_where_the_exact_one_does():
    y = np.random.default_rng(0).normal(size=400) + np.repeat([0, 3, 1, 5], [90, 60, 150, 100])
    ones = np.ones((400, 1))
    assert greedy_partitions(y, ones, 10, 3)[-1] == optimal_partitions(y, ones, 10, 3)[1][-1]


def test_each_regime_has_the_least_squares_fit_of_its_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(5, 2, size=150)
    y = np.where(np.arange(150) < 90, 1 + x, 4 - x) + rng.normal(size=150)
    result = breakline.breakpoints(y, {"price": x})
    assert [(regime.start, regime.end) for regime in result.regimes] == [(1, 90), (91, 150)]
    for regime in result.regimes:
        rows = slice(regime.start - 1, regime.end)
        fit = sm.OLS(y[rows], sm.add_constant(x[rows])).fit()
        assert list(regime.coefficients) == ["intercept", "price"]
        np.testing.assert_allclose(list(regime.coefficients.values()), fit.params)
        np.testing.assert_allclose(list(regime.standard_errors.values()), fit.bse)
        assert regime.sigma == pytest.approx(fit.scale**0.5)


def test_a_coefficient_that_a_regime_cannot_identify_is_null():
    rng = np.random.default_rng(0)
    dummy = np.r_[np.zeros(60), rng.integers(0, 2, 40)]
    y = dummy + rng.normal(size=100) + np.repeat([0, 9], 50)
    first, second = breakline.breakpoints(y, {"dummy": dummy}).to_dict()["regimes"]
    assert first["coefficients"]["dummy"] is None
    assert second["coefficients"]["dummy"] == pytest.approx(1, abs=1)


@pytest.mark.parametrize("noise", [0, 1e-8])
@pytest.mark.parametrize("variance", ["iid", "hac"])
def test_a_step_without_noise_is_one_break(noise, variance):
    y = np.repeat([500, 1100], [22, 13]) + noise * np.random.default_rng(0).normal(size=35)
    result = breakline.breakpoints(y, variance=variance)
    assert [(found.break_index, found.interval) for found in result.breaks] == [(23, (23, 23))]


def test_the_date_distribution_has_bais_quantiles_and_adds_up():
    # Bai (1997): the symmetric case has 95% and 97.5% points of 7.7 and 11.0.
    assert overshoot_tail(7.7, 1) == pytest.approx(0.05, abs=5e-4)
    assert overshoot_tail(11.0, 1) == pytest.approx(0.025, abs=5e-4)
    assert overshoot_tail(0, 3) + overshoot_tail(0, 1 / 3) == pytest.approx(1)


def test_options_fix_the_number_of_breaks_and_the_shortest_regime():
    y = np.random.default_rng(0).normal(size=100) + np.repeat([0, 8, 0], [50, 6, 44])
    blip = breakline.breakpoints(y, min_segment=5, breaks=2)
    assert [found.break_index for found in blip.breaks] == [51, 57]
    assert len(breakline.breakpoints(y, breaks=4).breaks) == 4
    assert "max_breaks" in breakline.breakpoints(y, min_segment=5, max_breaks=2).warnings[-1]
    with pytest.raises(breakline.InputError, match="at least 105 observations"):
        breakline.breakpoints(y, breaks=6)
    for bad in (0, 0.7, 1, 2.5, 51, "5", True, float("nan")):
        with pytest.raises(breakline.InputError, match="min_segment"):
            breakline.breakpoints(y, min_segment=bad)


def test_memory_is_linear_in_the_sample():
    y = np.random.default_rng(0).normal(size=3000)
    breakline.breakpoints(y[:50])
    tracemalloc.start()
    breakline.breakpoints(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * y.nbytes
