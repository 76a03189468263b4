"""The pruned searches against the plain dynamic programme, and against ruptures."""

from itertools import pairwise

import numpy as np
import pytest
import ruptures
from hypothesis import given, settings
from hypothesis import strategies as st

from breakline.segmentation.mean_search import search_means
from breakline.segmentation.variance_search import NormalCost

quick = settings(max_examples=50, deadline=None, derandomize=True)


@st.composite
def series(draw, longest):
    """Steps in level and spread, with outliers, and sometimes rounded so that values tie."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows = draw(st.integers(12, longest))
    regime = np.cumsum(rng.random(rows) < draw(st.sampled_from([0, 0.03, 0.2])))
    noise = rng.standard_t(2, rows) * rng.lognormal(size=rows + 1)[regime]
    return np.round(3 * rng.normal(size=rows + 1)[regime] + noise, draw(st.sampled_from([0, 9])))


def least_total(cost, rows, penalty, shortest):
    best = np.r_[-penalty, np.full(rows, np.inf)]
    for end in range(shortest, rows + 1):
        firsts = np.arange(end - shortest + 1)
        best[end] = np.min(best[firsts] + cost(firsts, end)) + penalty
    return best[rows]


def capped_cost(values, cap):
    """The best level is the mean of some run of the sorted values."""
    sums, (first, end) = np.cumsum(np.r_[0, np.sort(values)]), np.triu_indices(len(values) + 1, 1)
    levels = (sums[end] - sums[first]) / (end - first)
    return np.minimum((values - levels[:, None]) ** 2, cap**2).sum(axis=1).min()


@quick
@given(series(20), st.floats(0.1, 30), st.sampled_from([0.5, 1, 3, np.inf]), st.integers(2, 6))
def test_the_search_for_means_reaches_the_least_cost(y, penalty, cap, shortest):
    cuts, levels = search_means(y, penalty, cap, shortest)
    lengths = np.diff([0, *cuts, len(y)])
    total = np.minimum((y - np.repeat(levels, lengths)) ** 2, cap**2).sum() + penalty * len(cuts)

    def cost(firsts, end):
        return [capped_cost(y[first:end], cap) for first in firsts]

    assert lengths.min() >= shortest
    assert total == pytest.approx(least_total(cost, len(y), penalty, shortest), abs=1e-7)


@quick
@given(series(200), st.floats(0.1, 40), st.booleans(), st.integers(2, 12))
def test_the_search_for_variances_reaches_the_least_cost(y, penalty, own_means, shortest):
    normal = NormalCost(y, own_means=own_means, floor=0.01)
    edges = [0, *normal.search(penalty, shortest), len(y)]
    total = penalty * (len(edges) - 2)
    for part in (y[first:end] for first, end in pairwise(edges)):
        total += len(part) * np.log(np.mean((part - own_means * part.mean()) ** 2) + normal.floor)
    assert np.diff(edges).min() >= shortest
    assert total == pytest.approx(least_total(normal.of, len(y), penalty, shortest), abs=1e-5)


def test_both_searches_find_the_dates_that_ruptures_does():
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(0, 2, 60), 50) + rng.normal(size=3000)
    theirs = ruptures.KernelCPD("linear", min_size=3).fit_predict(y, pen=12)
    assert search_means(y, 12.0, np.inf, 3)[0].tolist() == theirs[:-1]
    y = rng.normal(size=120) * np.repeat([1, 5, 1], 40)
    with pytest.warns(UserWarning, match="New behaviour"):
        theirs = ruptures.Pelt("normal", min_size=8, jump=1).fit_predict(y, pen=15)
    assert NormalCost(y, own_means=True, floor=1e-6).search(15.0, 8).tolist() == theirs[:-1]


def test_a_steady_trend_that_keeps_many_pieces_alive_is_still_solved():
    y = np.linspace(0, 1, 3000)
    assert search_means(y, 100.0, np.inf, 2)[0].tolist() == [1500]
