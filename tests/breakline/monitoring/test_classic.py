import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import fractional_matrix_power
from statsmodels.datasets import nile

from benchmarks.replicate.otto_monitoring import sizes
from breakline import Monitor
from breakline.monitoring.cusum.least_squares import recursive_residuals
from tests.monitor_checks import alarms, double_maximum, shifted

HOLD = {"mode": "classic", "on_alarm": "hold"}


@pytest.mark.parametrize(
    "name", ["nile", "us-real-interest", "uk-seatbelt", "us-durables-productivity"]
)
def test_residuals_and_paths_match_the_r_packages(shared, name):
    reference = json.loads((shared / "reference/cusum.json").read_text())[name]
    frame, training = pd.read_csv(shared / f"data/series/{name}.csv"), reference["training"]
    x = frame.iloc[:, 2:]
    monitor = Monitor(training=training, regressors=list(x), **HOLD)
    path = monitor.update_many(frame["y"], x).path
    np.testing.assert_allclose(path.residual, reference["recursive_residuals"], atol=1e-5)
    assert monitor.status().sigma == pytest.approx(reference["sigma_training"])
    for detector, expected in reference["monitor"].items():
        statistic = path.detectors[detector].statistic
        assert np.isnan(statistic[:training]).all()
        np.testing.assert_allclose(statistic[training:], expected, atol=1e-5)


def test_the_nile_alarms_by_1905_and_dates_the_break_to_1899():
    flow = nile.load_pandas().data["volume"]
    (alarm,) = alarms(flow, mode="classic", training=20, horizon=10)
    assert alarm.index in (34, 35)
    assert (alarm.break_index, alarm.direction, alarm.coefficient) == (29, "down", "intercept")
    assert alarm.before == pytest.approx(flow[:28].mean())
    assert alarm.after == pytest.approx(flow[28 : alarm.index].mean())
    assert alarm.describe("1905", "1899").endswith("starting at 1899 and detected at 1905.")


@pytest.mark.parametrize(
    ("alternative", "signs"), [("two_sided", (1, -1)), ("greater", (1,)), ("less", (-1,))]
)
@pytest.mark.parametrize("k", [1, 4, 32])
def test_the_paths_follow_their_definitions(k, alternative, signs):
    rng, n, training = np.random.default_rng(k), 160, 80
    x = 3 + rng.standard_normal((n, k - 1)) * np.arange(1, k)
    y, design = x.sum(axis=1) + shifted(rng, n, 120, 1), np.column_stack([np.ones(n), x])
    monitor = Monitor(
        training=training,
        regressors=[f"r{j}" for j in range(k - 1)],
        alternative=alternative,
        detectors=["radical"],
        **HOLD,
    )
    paths = monitor.update_many(y, x).path.detectors

    w = recursive_residuals(y, design)
    root = fractional_matrix_power(design[:training].T @ design[:training] / training, -0.5)
    steps = (design * w[:, None] @ root)[training:] / (w[k:training].std(ddof=1) * training**0.5)
    largest = np.max([(sign * steps.cumsum(axis=0)).max(axis=1) for sign in signs], axis=0)
    r = np.arange(1, n - training + 1) / training
    expected = {
        "stacked_backward": double_maximum(steps, training, signs),
        "forward": largest / (1 + 2 * r),
        "radical": largest / np.sqrt(1 + r),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(paths[name].statistic[training:], values, atol=1e-8)


def test_huge_levels_cost_no_accuracy():
    rng = np.random.default_rng(0)
    x, y = 1.5e14 + 1e9 * rng.standard_normal(300), 1e9 + rng.standard_normal(300)
    paths = [
        Monitor(regressors=["a"], **HOLD).update_many(*data).path
        for data in [(y, x), (y - 1e9, (x - 1.5e14) / 1e9)]
    ]
    np.testing.assert_allclose(paths[0].residual, paths[1].residual, atol=1e-6)
    assert 0.3 < np.nanmax(paths[0].detectors["stacked_backward"].statistic) < 2


@pytest.mark.parametrize("mode", ["classic", "robust"])
def test_a_partial_test_sees_its_coefficient_and_no_other(mode):
    rng, hits = np.random.default_rng(0), {"a": 0, "b": 0, "intercept": 0}
    for _ in range(25):
        x, after = 2 + rng.standard_normal((400, 2)), np.arange(400) >= 200
        y = x.sum(axis=1) + 1.5 * after * (x[:, 0] - 2) + rng.standard_normal(400)
        for name in hits:
            found = alarms(y, x, mode=mode, regressors=["a", "b"], tested=[name], alpha=0.01)
            hits[name] += any(alarm.index in range(201, 280) for alarm in found)
            assert {alarm.coefficient for alarm in found} <= {name}
    assert hits["a"] >= 24
    assert max(hits["b"], hits["intercept"]) <= 8


def test_a_trend_raises_no_more_false_alarms_than_a_constant():
    rng = np.random.default_rng(0)
    settings = {"mode": "classic", "trend": True, "lags": 1, "training": 300, "horizon": 5}
    draws = (0.1 * np.arange(1500) + rng.standard_normal(1500) for _ in range(200))
    assert np.mean([bool(alarms(y, **settings)) for y in draws]) < 0.12


def test_the_open_ended_boundary_holds_its_level_for_a_hundred_training_lengths():
    rng = np.random.default_rng(0)
    draws = (rng.standard_normal(30_000) for _ in range(200))
    assert np.mean([bool(alarms(y, training=300, **HOLD)) for y in draws]) < 0.09


def test_sizes_match_table_2_5():
    for cell in sizes(500, np.random.default_rng(0), [(1, 100), (2, 100)]):
        assert cell.agrees or cell.known_miss, cell
