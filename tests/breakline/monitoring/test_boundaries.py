import numpy as np
import pytest
from scipy.stats import kstwobign

from benchmarks.replicate.otto_monitoring import critical_value_gaps
from breakline.monitoring.cusum.boundaries import SMALLEST_TAIL, critical_value, tail_probability
from breakline.monitoring.cusum.hulls import stacked_backward_path


def test_critical_values_are_within_0_025_of_the_published_tables():
    for table, gaps in critical_value_gaps().items():
        assert np.abs(gaps).max() < 0.025, table


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.2])
def test_the_open_ended_forward_value_is_kolmogorovs(alpha):
    expected = kstwobign.isf(alpha) / np.sqrt(2)
    assert critical_value("forward", alpha, 1, None, True) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("detector", ["forward", "stacked_backward"])
@pytest.mark.parametrize("length", [0.01, 1, 999, None])
@pytest.mark.parametrize("two_sided", [True, False])
def test_p_values_invert_critical_values(detector, length, two_sided):
    for alpha, coordinates in [(0.001, 32), (0.037, 3), (0.2, 1)]:
        value = critical_value(detector, alpha, coordinates, length, two_sided)
        p_value, bound = tail_probability(detector, value, coordinates, length, two_sided)
        assert (p_value, bound) == (pytest.approx(alpha, rel=1e-5), None)


@pytest.mark.parametrize("alternative", ["two_sided", "greater"])
def test_random_walks_cross_at_the_stated_rate(alternative):
    rng, steps, draws, two_sided = np.random.default_rng(0), 1000, 2000, alternative == "two_sided"
    walks = rng.standard_normal((draws, steps)) / np.sqrt(steps)
    stacked = [stacked_backward_path(walk[:, None], steps, alternative)[0].max() for walk in walks]
    sums = walks.cumsum(axis=1) / (1 + 2 * np.arange(1, steps + 1) / steps)
    forward = (np.abs(sums) if two_sided else sums).max(axis=1)
    for detector, maxima in [("stacked_backward", stacked), ("forward", forward)]:
        rate = np.mean(np.array(maxima) >= critical_value(detector, 0.2, 1, 1, two_sided))
        # A walk of 1,000 steps crosses a little less often than its limit.
        assert 0.15 < rate < 0.225


def test_the_radical_boundary_is_that_of_chu_stinchcombe_and_white():
    assert critical_value("radical", 0.05, 1, None, True) ** 2 == pytest.approx(np.log(1 / 0.05**2))


def test_a_statistic_far_in_the_tail_gives_a_marked_bound():
    assert tail_probability("stacked_backward", 40, 1, 1, True) == (SMALLEST_TAIL, "<")
