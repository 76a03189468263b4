import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.stats import chi2

import breakline
from benchmarks.diagnosis import after, autoregression
from breakline import long_run
from breakline.breaks.wald_distribution import wald_critical_value, wald_tail

TESTS = ["forward-cusum", "backward-cusum", "stacked-backward-cusum", "ols-cusum", "sup-wald"]


def rss(y, design):
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x = rng.normal([2, -1], [1, 5], size=(60, 2))
    y = x @ [1, 0.2] + after(0.6, 60) * x[:, 0] + rng.normal(size=60)
    return y, x, np.c_[np.ones(60), x]


@pytest.mark.parametrize(("tested", "columns"), [(None, [0, 1, 2]), (["x2", "x1"], [1, 2])])
@pytest.mark.parametrize("alternative", ["two_sided", "greater", "less"])
def test_cusum_paths_equal_their_definitions(data, tested, columns, alternative):
    y, x, design = data
    rows = len(y)
    w = np.zeros(rows)
    for t in range(3, rows):
        inverse = np.linalg.inv(design[:t].T @ design[:t])
        error = y[t] - design[t] @ inverse @ design[:t].T @ y[:t]
        w[t] = error / np.sqrt(1 + design[t] @ inverse @ design[t])
    z = design[:, columns]
    steps = z * w[:, None] @ np.linalg.inv(sqrtm(z.T @ z / rows)) / (w[3:].std(ddof=1) * rows**0.5)
    signed = {"two_sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]

    def window(first, end):
        return signed(steps[first:end].sum(axis=0)).max() / (1 + 2 * (end - first) / rows)

    expected = {
        "forward-cusum": [window(0, t + 1) for t in range(rows)],
        "backward-cusum": [window(t, rows) for t in range(rows)],
        "stacked-backward-cusum": [
            max(window(s, t + 1) for s in range(t + 1)) for t in range(rows)
        ],
    }
    for test, path in expected.items():
        result = breakline.run_test(test, y, x, tested=tested, alternative=alternative)
        np.testing.assert_allclose(result.path["statistic"], path, atol=1e-9, err_msg=test)


@pytest.mark.parametrize(
    ("tested", "columns"), [(None, [0, 1, 2]), (["x1"], [1]), (["intercept", "x2"], [0, 2])]
)
def test_the_wald_path_equals_chows_statistic(data, tested, columns):
    y, x, design = data
    path = breakline.sup_wald(y, x, tested=tested).path
    assert (path["index"][0], path["index"][-1]) == (10, 52)
    for index, statistic in zip(path["index"], path["statistic"], strict=True):
        broken = np.c_[design, design[:, columns] * (np.arange(1, 61) >= index)[:, None]]
        gain = rss(y, design) / rss(y, broken) - 1
        assert statistic == pytest.approx(gain * (60 - broken.shape[1]), rel=1e-6)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("variance", ["iid", "hac"])
def test_one_sided_tests_see_only_their_own_direction(test, variance):
    y = np.random.default_rng(0).normal(size=200) + 3 * after(0.4, 200)
    rise, fall = (
        breakline.run_test(test, y, alternative=side, variance=variance)
        for side in ("greater", "less")
    )
    assert (rise.reject, fall.reject) == (True, False)
    assert abs(rise.break_index - 81) <= 1


@pytest.mark.parametrize("test", [*TESTS, "breakpoints"])
def test_awkward_regressors_work(test):
    rng = np.random.default_rng(0)
    dummy = np.r_[np.zeros(30), rng.integers(0, 2, 70)]
    small = rng.integers(-50, 50, 100).astype(float)
    small[1] = small[0]
    y = dummy + 0.1 * small + rng.normal(size=100) + 4 * after(0.7, 100)
    plain = breakline.run_test(test, y, {"dummy": dummy, "a": small})
    far = breakline.run_test(test, y + 1e9, {"dummy": dummy, "a": small + 1.5e14})
    assert (plain.reject, plain.break_index) == (far.reject, far.break_index) == (True, 71)
    # The symmetric root of the recursive CUSUM tests depends on the regressors' origin.
    if "ward" not in test:
        assert far.statistic == pytest.approx(plain.statistic, rel=1e-6)


def test_hac_holds_the_size_under_autocorrelation_where_iid_fails_and_warns():
    rng = np.random.default_rng(0)
    samples = [autoregression(rng, 300, 0.6) for _ in range(300)]
    for test in ("backward-cusum", "sup-wald"):
        naive = [breakline.run_test(test, y) for y in samples[:40]]
        assert np.mean([result.reject for result in naive]) > 0.3
        assert all("hac" in result.warnings[0] for result in naive)
        rate = np.mean([breakline.run_test(test, y, variance="hac").reject for y in samples])
        assert 0.005 < rate < 0.09


def test_a_huge_break_does_not_blind_the_hac_tests():
    y = autoregression(np.random.default_rng(0), 200, 0.3) + 1000 * after(0.5, 200)
    assert all(breakline.run_test(test, y, variance="hac").reject for test in TESTS)


def test_the_bartlett_variance_equals_its_weighted_autocovariances():
    scores = np.random.default_rng(0).normal(size=(40, 2))
    gaps = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    for lags in (0, 3, 39):
        expected = scores.T @ np.maximum(1 - gaps / (lags + 1), 0) @ scores / 40
        np.testing.assert_allclose(long_run.bartlett(scores, lags), expected)


@pytest.mark.parametrize(("size", "two_sided"), [(1, True), (1, False), (3, True)])
def test_the_wald_distribution_matches_simulated_bridges(size, two_sided):
    rng, steps, duration = np.random.default_rng(0), 200, 2 * np.log(0.85 / 0.15)
    root = np.exp(-duration / steps / 2)
    point, highest = rng.normal(size=(20_000, size)), -np.inf
    for _ in range(steps):
        point = root * point + np.sqrt(1 - root**2) * rng.normal(size=point.shape)
        highest = np.maximum(highest, np.linalg.norm(point, axis=1) if two_sided else point[:, 0])
    # Siegmund's correction for what a grid misses between its points.
    highest += 0.5826 * np.sqrt(duration / steps)
    rate = np.mean(highest > np.sqrt(wald_critical_value(0.05, size, 0.15, two_sided)))
    assert rate == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("size", [1, 4, 32])
def test_the_wald_tail_falls_steadily_from_one_to_the_far_tail(size):
    statistics = np.r_[1e-11, 1e-3, np.arange(1, 200, 2)]
    tails = np.array([wald_tail(value, size, 0.15) for value in statistics])
    assert tails[0] == pytest.approx(1)
    assert (np.diff(tails) < 1e-7 * tails[1:]).all()
    assert (tails >= chi2.sf(statistics, size) * (1 - 1e-9)).all()
