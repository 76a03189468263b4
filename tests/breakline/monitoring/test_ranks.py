import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.stats import norm

from breakline.monitoring.robust import ranks


@njit
def sliding_scores(values, window, ordered, scores):
    for t in range(len(values)):
        if t:
            scores[t] = ranks.normal_score(ordered, min(t, len(window)), values[t], 0.0, 1)
        ranks.admit(window, ordered, t, values[t])


@given(
    st.lists(st.one_of(st.integers(-3, 3), st.floats(-9, 9)), min_size=2, max_size=80),
    st.integers(1, 30),
)
def test_scores_are_normal_means_over_the_ranks_share(values, capacity):
    values, scores = np.array(values, dtype=float), np.zeros(len(values))
    sliding_scores(values, np.zeros(capacity), np.zeros(capacity), scores)
    for t in range(1, len(values)):
        peers = values[max(t - capacity, 0) : t + 1]
        low, high = np.mean(peers < values[t]), np.mean(peers <= values[t])
        expected = (norm.pdf(norm.ppf(low)) - norm.pdf(norm.ppf(high))) / (high - low)
        assert abs(scores[t] - expected) < 1e-4
