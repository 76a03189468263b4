"""Strict and moment stationarity against equations (12) to (20), written out with matrices."""

import json

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from breakline import InputError, LimitError
from breakline.stationarity import invariance
from breakline.stationarity.distances import KERNELS
from breakline.stationarity.gram import Gram
from breakline.stationarity.moments import moment_stationarity
from breakline.stationarity.strict import strict_stationarity

SHAPES = {
    "uniform": lambda u: np.full_like(u, 0.5),
    "epanechnikov": lambda u: 0.75 * (1 - u**2),
    "quartic": lambda u: 15 / 16 * (1 - u**2) ** 2,
}


def series(seed, n=90, rho=0.5):
    y = lfilter([1], [1, -rho], np.random.default_rng(seed).standard_t(5, size=n))
    return (y - y.mean()) / y.std()


def stacked(data, offsets):
    data = data.reshape(len(data), -1)
    return np.hstack([data[offset : len(data) - offsets[-1] + offset] for offset in offsets])


def plain_gram(vectors, weight="normal", scale=1.0):
    squares = (vectors[:, None] - vectors) ** 2
    if weight == "normal":
        return np.exp(-scale / 2 * squares.sum(axis=2))
    return np.prod(1 / (1 + scale**2 * squares), axis=2)


def plain_statistic(gram, tuning, lags=None):
    n, h, lags = len(gram), tuning["bandwidth"], tuning["lags"] if lags is None else lags
    reach = int(n * h)
    weights = SHAPES[tuning["kernel"]](np.arange(-reach, reach + 1) / (n * h))
    reflected = np.pad(np.eye(n), ((reach, reach), (0, 0)), mode="symmetric")
    local = np.array([weights @ reflected[t : t + 2 * reach + 1] for t in range(n)]) / weights.sum()
    distance = np.trace((local - 1 / n) @ gram @ (local - 1 / n).T) / n
    centring = np.eye(n) - 1 / n
    window = toeplitz(np.maximum(1 - np.arange(n) / max(lags, 1), 0))
    product = window @ centring @ gram @ centring / n
    _, roughness, overlap = KERNELS[tuning["kernel"]]
    excess = n * h**0.5 * distance - np.trace(product) * roughness / h**0.5
    return excess / np.sqrt(2 * np.trace(product @ product) * overlap)


@pytest.mark.parametrize("kernel", SHAPES)
def test_kernel_constants_are_the_integrals(kernel):
    step = 1e-3
    values = SHAPES[kernel](np.arange(-1 + step / 2, 1, step))
    overlap = np.sum((np.convolve(values, values) * step) ** 2) * step
    assert KERNELS[kernel][1:] == pytest.approx((values @ values * step, overlap), rel=1e-5)


@pytest.mark.parametrize(
    ("offsets", "options"),
    [
        ([0], {}),
        ([0], {"weight": "laplace", "kernel": "uniform", "scale": 0.5}),
        ([0], {"scale": 900.0}),
        ([0, 1], {"kernel": "quartic", "lags": 0}),
        ([0, 1], {"weight": "laplace", "scale": 0.002}),
        ([0, 1], {"bandwidth": 0.5, "lags": 40}),
        ([0, 2, 7], {"weight": "laplace", "scale": 2.0}),
    ],
)
def test_strict_statistic_follows_the_definition(offsets, options):
    y = series(0)
    result = strict_stationarity(y, points=offsets, bootstrap=0, **options)
    gram = plain_gram(stacked(y, offsets), result.tuning["weight"], result.tuning["scale"])
    assert result.statistic == pytest.approx(plain_statistic(gram, result.tuning), abs=1e-7)


def test_vector_series_and_the_combined_statistic_follow_the_definition():
    data = np.column_stack([series(1), series(2)])
    result = strict_stationarity(data[:, 0], data[:, 1], points=3, combined=True, bootstrap=0)
    vectors = stacked(data, [0, 1, 2])
    gram = sum(plain_gram(vectors[:, : 2 * m]) for m in (1, 2, 3))
    assert result.statistic == pytest.approx(plain_statistic(gram, result.tuning))


@pytest.mark.parametrize("offsets", [[0], [0, 1]])
def test_the_bootstrap_equals_recomputing_on_resampled_series(offsets):
    y, rng, draws = series(3, 60), np.random.default_rng(11), []
    result = strict_stationarity(y, points=offsets, bootstrap=19, seed=11)
    for _ in range(19):
        again = y[invariance.resample(60, result.tuning["block"], rng)]
        gram = plain_gram(stacked(again, offsets))
        draws.append(plain_statistic(gram, result.tuning, invariance.lag_order(again[:, None])))
    assert result.p_value == (1 + np.sum(np.array(draws) >= result.statistic)) / 20
    expected = {"0.1": np.sort(draws)[-2], "0.05": max(draws), "0.01": np.inf}
    assert result.critical_values == pytest.approx(expected, abs=1e-6)
    assert result.to_dict()["critical_values"]["0.01"] is None


@pytest.mark.parametrize("rho", [0.0, 0.5, -0.5, 0.99])
def test_lags_and_bandwidth_follow_the_papers_rules(rho):
    y = series(4, 400, rho)
    root = abs(y[1:] @ y[:-1] / (y @ y))
    rule = int(600 ** (1 / 3) * (2 * root / (1 - root**2)) ** (2 / 3))
    result = strict_stationarity(y, bootstrap=0)
    assert result.tuning["lags"] == min(rule, 12)
    assert result.tuning["bandwidth"] == pytest.approx(400**-0.2 / 12**0.5)
    assert bool(result.warnings) == (rule >= 12)


def test_the_low_rank_factor_reproduces_the_gram_matrix():
    gram = Gram(series(5, 600)[:, None], "normal", 1.0)
    factor = gram.factor(64)
    np.testing.assert_allclose(factor @ factor.T, plain_gram(gram.data), atol=1e-9)
    assert gram.factor(5) is None


def test_weak_stationarity_sums_three_moments_and_reports_each():
    y = series(6)
    now, later = y[:-1], y[1:]
    moments = {
        "y[t]": now,
        "y[t]^2": now**2,
        "y[t] y[t+1]": now * later,
    }
    grams = {name: np.outer(values, values) for name, values in moments.items()}
    result = moment_stationarity(y, bootstrap=0)
    assert result.statistic == pytest.approx(plain_statistic(sum(grams.values()), result.tuning))
    assert {each.name: each.statistic for each in result.moments} == pytest.approx(
        {name: plain_statistic(gram, result.tuning) for name, gram in grams.items()}
    )


def test_higher_orders_count_a_shifted_moment_once():
    result = moment_stationarity(series(6), order=2, points=[0, 1, 5], bootstrap=0)
    names = ["y[t]", "y[t]^2", "y[t] y[t+1]", "y[t] y[t+5]", "y[t+1] y[t+5]"]
    assert [each.name for each in result.moments] == names
    assert len(moment_stationarity(series(6), order=3, bootstrap=0).moments) == 6


def test_powers_pick_one_cross_moment():
    y, a = series(7) + 3, series(8)
    options = {"powers": [2, 0, 0, 1], "points": [5, 9], "standardize": False, "bootstrap": 0}
    result = moment_stationarity(y, {"a": a}, **options)
    product = y[:-4] ** 2 * a[4:]
    assert [each.name for each in result.moments] == ["y[t]^2 a[t+4]"]
    expected = plain_statistic(np.outer(product, product), result.tuning)
    assert result.statistic == pytest.approx(expected)


def test_a_turning_correlation_shows_only_jointly():
    a, e = np.random.default_rng(9).normal(size=(2, 400))
    y = np.repeat([0.8, -0.8], 200) * a + 0.6 * e
    assert not strict_stationarity(y, bootstrap=0).reject
    assert strict_stationarity(y, a, bootstrap=0).p_value < 1e-6
    assert moment_stationarity(y, a, powers=[1, 1]).p_value_bound == "<"


@pytest.mark.parametrize("test", [strict_stationarity, moment_stationarity])
def test_seeds_fix_the_answer_whatever_the_origin_and_units(test):
    y, shares = series(10), []
    first = test(y, bootstrap=39, seed=5, progress=shares.append)
    moved = test([None, *(1e9 + 3 * y)], bootstrap=39, seed=5)
    assert (moved.p_value, moved.skipped) == (first.p_value, 1)
    assert moved.statistic == pytest.approx(first.statistic, abs=1e-6)
    assert test(y, bootstrap=39, seed=6).critical_values != first.critical_values
    assert (shares[0], len(shares), shares[-1]) == (0, 40, 1)


@pytest.mark.parametrize("test", [strict_stationarity, moment_stationarity])
@pytest.mark.parametrize("points", [1, 2])
def test_a_lone_spike_is_no_evidence_although_many_draws_are_constant(test, points):
    result = test(np.eye(100)[50], points=points, bootstrap=99)
    assert result.p_value > 0.2
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_constant_moment_is_left_out_or_refused():
    signs = np.random.default_rng(0).permutation(np.repeat([-1.0, 1.0], 50))
    result = moment_stationarity(signs, points=1, bootstrap=0)
    assert [each.name for each in result.moments] == ["y[t]"]
    assert "y[t]^2 is constant" in result.warnings[-1]
    with pytest.raises(InputError, match=r"y\[t\]\^2 is constant"):
        moment_stationarity(signs, powers=[2])


@pytest.mark.parametrize(
    ("test", "arguments", "message"),
    [
        (strict_stationarity, {"y": np.full(90, 2.0)}, "y is constant"),
        (strict_stationarity, {"x": {"a": np.ones(90)}}, "'a' is constant"),
        (strict_stationarity, {"y": series(0, 29)}, "at least 30"),
        (strict_stationarity, {"points": [3, 1]}, "must rise"),
        (strict_stationarity, {"points": [0, 60]}, "at least 120"),
        (strict_stationarity, {"bootstrap": 10}, "at least 19"),
        (strict_stationarity, {"y": series(0) / 1e5, "standardize": False}, "too little"),
        (moment_stationarity, {"order": 2, "powers": [2]}, "not both"),
        (moment_stationarity, {"powers": [0]}, "sum of powers"),
        (moment_stationarity, {"powers": [1], "points": 2}, "2 in all"),
        (moment_stationarity, {"y": series(0) * 1e40, "standardize": False}, "too large"),
    ],
)
def test_refusals_name_the_cause(test, arguments, message):
    with pytest.raises(InputError, match=message):
        test(**{"y": series(0), **arguments})


@pytest.mark.parametrize(
    ("test", "n", "options", "message"),
    [
        (strict_stationarity, 100_001, {}, "100,000"),
        (strict_stationarity, 100_000, {"points": 2}, "10,000"),
        (strict_stationarity, 10_000, {"points": 4, "bootstrap": 9999}, "minutes"),
        (moment_stationarity, 100, {"order": 6, "points": 6}, "250 products"),
    ],
)
def test_work_beyond_the_limits_is_refused(test, n, options, message):
    with pytest.raises(LimitError, match=message):
        test(series(0, n), **options)
