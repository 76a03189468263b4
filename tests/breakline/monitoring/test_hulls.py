import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from breakline.monitoring.cusum.hulls import stacked_backward_path
from breakline.monitoring.regression.plan import HULL_CAPACITY
from tests.monitor_checks import double_maximum

SIGNS = {"two_sided": (1, -1), "greater": (1,), "less": (-1,)}
ELEMENTS = st.one_of(st.floats(-100, 100), st.integers(-2, 2).map(float))


@given(
    arrays(float, st.tuples(st.integers(1, 60), st.integers(1, 3)), elements=ELEMENTS),
    st.integers(1, 200),
    st.sampled_from(list(SIGNS)),
)
def test_hulls_equal_the_double_maximum(increments, training, alternative):
    statistic, _ = stacked_backward_path(increments, training, alternative)
    expected = double_maximum(increments, training, SIGNS[alternative])
    np.testing.assert_allclose(statistic, expected, rtol=1e-9, atol=1e-9)


@given(arrays(float, array_shapes(max_dims=1, max_side=50), elements=ELEMENTS))
def test_the_reported_window_attains_the_statistic(increments):
    statistic, start = stacked_backward_path(increments[:, None], 20)
    window = increments[start[-1] - 1 :]
    assert abs(window.sum()) / (1 + len(window) / 10) == pytest.approx(statistic[-1], abs=1e-9)


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_full_hull_lowers_the_statistic_by_less_than_a_thousandth(noise):
    n = 20_000
    drift = np.linspace(0, 1, n) + noise * np.random.default_rng(0).standard_normal(n)
    exact, _ = stacked_backward_path(drift[:, None], 100)
    bounded, _ = stacked_backward_path(drift[:, None], 100, capacity=HULL_CAPACITY)
    assert (bounded <= exact * (1 + 1e-12)).all()
    assert (bounded < exact).any()
    np.testing.assert_allclose(bounded, exact, rtol=1e-3)
