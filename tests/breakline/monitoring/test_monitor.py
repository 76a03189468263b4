"""What holds in both modes."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.monitoring.processes import arma
from breakline import InputError, Monitor
from tests.monitor_checks import alarms, columns, shifted

SETTINGS = [
    {"mode": "classic"},
    {"mode": "classic", "regressors": ["a"], "lags": 2, "trend": True, "horizon": 6},
    {"mode": "classic", "on_alarm": "hold", "detectors": ["radical", "forward"]},
    {},
    {"regressors": ["a"], "lags": 1, "transform": "diff"},
    {"season": [4, 7], "trend": True, "min_shift": 1.5},
    {"watch": "volatility", "season": 5, "horizon": 3},
    {"transform": "square", "lags": 1, "season": 4, "min_shift": "5%"},
]


@pytest.fixture(params=["classic", "robust"])
def mode(request):
    return request.param


@given(
    st.sampled_from([*SETTINGS, {"season": "6h", "lags": 1}]),
    st.integers(0, 2**32),
    st.lists(st.tuples(st.integers(0, 700), st.booleans()), max_size=12),
)
def test_any_batches_and_any_saving_equal_one_pass(settings, seed, cuts):
    rng = np.random.default_rng(seed)
    y = np.repeat(rng.normal(0, 4, 7), 100) + rng.standard_t(3, 700) * np.repeat([1, 4], 350)
    y[rng.integers(0, 700, 5)] = np.nan
    x = rng.standard_normal((700, len(settings.get("regressors", ()))))
    time = 3600 * np.cumsum(1 + (rng.random(700) < 0.05))
    whole, pieces = Monitor(training=30, **settings), Monitor(training=30, **settings)
    expected, results, start = whole.update_many(y, x, time=time), [], 0
    for stop, save in [*sorted(cuts), (700, False)]:
        results.append(pieces.update_many(y[start:stop], x[start:stop], time=time[start:stop]))
        pieces, start = Monitor.from_bytes(pieces.to_bytes()) if save else pieces.copy(), stop
    np.testing.assert_array_equal(columns(*results), columns(expected))
    assert sum((result.alarms for result in results), ()) == expected.alarms
    assert pieces.to_bytes() == whole.to_bytes()
    assert pieces.status() == whole.status()


def test_lists_arrays_frames_and_single_updates_agree():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        rng.standard_normal((130, 3)), columns=["y", "b", "a"], index=range(9, 139)
    )
    frame.iloc[4, 1] = np.nan
    y, table = frame["y"], frame[["a", "b"]].to_numpy()
    expected = columns(Monitor(regressors=["a", "b"]).update_many(y.to_numpy(), table))
    for x in [frame[["b", "a"]], frame[["b", "a"]].astype("Float64"), table.tolist()]:
        np.testing.assert_array_equal(
            columns(Monitor(regressors=["a", "b"]).update_many(y, x)), expected
        )
    monitor = Monitor(regressors=["a", "b"])
    singles = [monitor.update(row["y"], row[["b", "a"]]) for _, row in frame.iterrows()]
    np.testing.assert_array_equal(columns(*singles), expected)


@pytest.mark.parametrize(
    ("transform", "apply"),
    [
        ("diff", np.diff),
        ("log", np.log),
        ("log_diff", lambda y: np.diff(np.log(y))),
        ("abs", np.abs),
        ("square", np.square),
    ],
)
def test_transforms_and_lags_equal_columns_made_by_hand(transform, apply):
    y = np.random.default_rng(0).lognormal(size=200) - (0 if "log" in transform else 1)
    made = apply(y)
    built_in = Monitor(mode="classic", transform=transform, lags=2).update_many(y).path
    by_hand = Monitor(mode="classic", regressors=["a", "b"]).update_many(
        made[2:], {"a": made[1:-1], "b": made[:-2]}
    )
    np.testing.assert_array_equal(built_in.y, y)
    np.testing.assert_allclose(
        built_in.detectors["forward"].statistic[2 - len(made) :],
        by_hand.path.detectors["forward"].statistic,
    )


def test_three_regimes_give_two_alarms_and_no_repeats(mode):
    rng, exact = np.random.default_rng(0), 0
    for _ in range(40):
        y = rng.normal(np.repeat([0.8, 0.4, 0.6], 1000), np.repeat([0.05, 0.02, 0.1], 1000))
        dates = [alarm.break_index for alarm in alarms(y, mode=mode)]
        exact += len(dates) == 2 and np.abs(np.subtract(dates, [1001, 2001])).max() <= 3
    # Each of the three regimes has its own chance of a false alarm.
    assert exact >= 28


def test_retraining_reuses_the_observations_since_the_break(mode):
    monitor, y = Monitor(mode=mode, alpha=0.001), shifted(np.random.default_rng(0), 400, 201, 8)
    result = monitor.update_many(y)
    (alarm,), status = result.alarms, monitor.status()
    assert (alarm.break_index, alarm.regime, status.regime, status.regime_start) == (201, 1, 2, 201)
    assert (alarm.before, alarm.after) == (pytest.approx(0, abs=0.3), pytest.approx(8, abs=2))
    blind = result.path.index[np.isnan(result.path.detectors["forward"].statistic)]
    assert blind.max() == {"classic": 300, "robust": 240}[mode]
    assert status.coefficients == {"intercept": pytest.approx(8, abs=0.3)}


def test_hold_alarms_once_a_detector_until_a_reset(mode):
    detectors = ["stacked_backward", "forward", "radical"]
    monitor = Monitor(mode=mode, on_alarm="hold", detectors=detectors, alpha=0.001)
    result = monitor.update_many(shifted(np.random.default_rng(0), 300, 131, 6))
    assert sorted(alarm.detector for alarm in result.alarms) == sorted(detectors)
    assert {alarm.break_index for alarm in result.alarms} == {131}
    assert np.isfinite(result.path.detectors["radical"].statistic[100:]).all()
    assert (monitor.state, monitor.status().regime) == ("alarmed", 1)
    monitor.reset()
    status = monitor.status()
    assert (status.state, status.count, status.regime_start) == ("training", 300, 301)
    assert status.waiting_for == "Waiting for 100 more observations."


def test_the_horizon_ends_monitoring_once_and_observations_still_count(mode):
    monitor, rng = Monitor(mode=mode, horizon=1.15), np.random.default_rng(0)
    result = monitor.update_many(rng.standard_normal(120))
    assert (result.ended_at, monitor.state, monitor.status().ends_at) == (115, "ended", 115)
    assert np.isfinite(result.path.detectors["forward"].statistic).sum() == 15
    later = monitor.update_many([50.0] * 30)
    assert (later.alarms, later.ended_at, monitor.count, monitor.distance) == ((), None, 150, None)


@pytest.mark.parametrize(("alternative", "size"), [("greater", 5), ("less", -5)])
def test_a_one_sided_monitor_ignores_the_other_side(mode, alternative, size):
    settings = {"mode": mode, "alternative": alternative, "alpha": 0.001}
    rng = np.random.default_rng(0)
    assert alarms(shifted(rng, 200, 150, size), **settings)[0].break_index == 150
    assert not alarms(shifted(rng, 200, 150, -size), **settings)


def test_an_alarm_names_the_slope_that_moved(mode):
    rng, right = np.random.default_rng(0), 0
    for _ in range(30):
        x = rng.standard_normal((400, 2)) * [1, 50]
        y = (
            np.where(np.arange(400) < 250, 0.02, 0.06) * x[:, 1]
            + x[:, 0]
            + rng.standard_normal(400)
        )
        alarm = alarms(y, x, mode=mode, regressors=["a", "b"], alpha=0.001)[0]
        right += (
            (alarm.coefficient, alarm.direction) == ("b", "up")
            and abs(alarm.break_index - 251) <= 8
            and abs(alarm.before - 0.02) < 0.005
            and abs(alarm.after - 0.06) < 0.025
        )
    assert right >= 24


@pytest.mark.parametrize("root", [0, 0.6])
def test_a_level_shift_is_not_blamed_on_a_lag_or_a_slope(mode, root):
    rng, named = np.random.default_rng(0), []
    for _ in range(20):
        y, x = arma(rng, 260, (root,)) + 15 * (np.arange(260) >= 200), rng.normal(size=(260, 3))
        found = alarms(y, x, mode=mode, regressors=["a", "b", "c"], lags=1, alpha=0.001)
        named += [alarm.coefficient for alarm in found if alarm.index > 200]
    assert named.count("intercept") >= 16


def test_a_change_of_trend_is_caught(mode):
    t = np.arange(400)
    y = 0.1 * t + 0.4 * np.maximum(t - 250, 0) + np.random.default_rng(0).standard_normal(400)
    alarm = alarms(y, mode=mode, trend=True, tested=["trend"], alpha=0.001)[0]
    assert (alarm.coefficient, alarm.direction) == ("trend", "up")
    assert alarm.before == pytest.approx(0.1, abs=0.01)
    assert 245 <= alarm.break_index < alarm.index <= 275


def test_min_shift_passes_over_a_trivial_change_but_not_a_later_large_one(mode):
    y = shifted(np.random.default_rng(0), 900, 201, 1.5) + 10 * (np.arange(900) >= 600)
    assert alarms(y, mode=mode, alpha=0.001)[0].index < 240
    (alarm,) = alarms(y, mode=mode, alpha=0.001, min_shift=4)
    assert (alarm.break_index, alarm.regime) == (601, 1)


def test_trivial_steps_add_up_to_min_shift(mode):
    y = np.random.default_rng(0).standard_normal(1200) + np.repeat([0, 2, 4, 6], 300)
    (alarm,) = alarms(y, mode=mode, alpha=0.001, min_shift=5)
    assert 900 < alarm.index < 940
    assert alarm.before == pytest.approx(0, abs=1)


def test_a_dummy_that_starts_at_zero_is_fine(mode):
    rng = np.random.default_rng(0)
    dummy = (np.arange(150) >= 30) * (rng.random(150) < 0.5)
    monitor = Monitor(mode=mode, regressors=["d"])
    path = monitor.update_many(dummy + rng.standard_normal(150), {"d": dummy}).path
    assert np.isfinite(path.residual).all()
    assert np.isfinite(path.detectors["forward"].statistic[100:]).all()


def test_collinear_dummies_keep_it_training_and_are_named(mode):
    rng, monitor = np.random.default_rng(0), Monitor(mode=mode, regressors=["z", "day", "night"])
    day = np.arange(900) % 2
    x = {"z": rng.standard_normal(900), "day": day, "night": 1 - day}
    monitor.update_many(rng.standard_normal(900), x)
    status = monitor.status()
    assert (status.state, status.count) == ("training", 900)
    assert status.waiting_for.startswith("night is so far a linear combination of intercept, day.")
    monitor.update(0.5, {"z": 0, "day": 0, "night": 0})
    assert monitor.state == "monitoring"


def test_a_constant_regressor_is_named(mode):
    monitor = Monitor(mode=mode, regressors=["a"])
    monitor.update_many(np.random.default_rng(0).standard_normal(120), {"a": [7.1] * 120})
    assert monitor.status().waiting_for.startswith("a is constant so far")


@pytest.mark.parametrize(("y", "trend"), [([500] * 150, False), (0.1 * np.arange(150) + 3, True)])
def test_classic_mode_waits_while_there_is_no_noise_and_says_why(y, trend):
    monitor = Monitor(mode="classic", trend=trend)
    monitor.update_many(y)
    assert monitor.state == "training"
    assert monitor.status().waiting_for.startswith("y is constant")


@pytest.mark.parametrize("bad", [np.inf, -np.inf, 1e308, 10**400, "seven", [1, 2]])
@pytest.mark.parametrize("column", ["y", "a"])
def test_a_bad_value_names_its_row_and_changes_nothing(bad, column):
    monitor, data = Monitor(regressors=["a"]), {"y": [1.0] * 9, "a": [2.0] * 9}
    data[column][6], before = bad, monitor.to_bytes()
    with pytest.raises(InputError, match=f"Row 7: {column} is"):
        monitor.update_many(data["y"], {"a": data["a"]})
    assert monitor.to_bytes() == before


def test_missing_values_are_skipped_and_counted():
    result = Monitor().update_many([1, None, "", ".", "NA", "ND", np.nan, 2])
    assert (result.skipped, result.path.y.tolist(), result.path.index.tolist()) == (
        6,
        [1, 2],
        [1, 2],
    )


def test_the_logarithm_of_zero_names_its_row():
    with pytest.raises(InputError, match="Row 2: y is 0"):
        Monitor(transform="log").update_many([1, 0])


@pytest.mark.parametrize("x", [None, {"b": 1}, {"a": 1, "b": 2}, [1, 2]])
def test_other_regressors_than_the_models_are_refused(x):
    with pytest.raises(InputError, match=r"exactly the regressors \(a\)"):
        Monitor(regressors=["a"]).update(1, x)


@given(
    st.sampled_from(SETTINGS),
    st.lists(
        st.tuples(
            st.one_of(st.floats(-1e60, 1e60), st.integers(-3, 3)),
            st.sampled_from([0, 1e-200, 1e-9, 1, 1e30]),
            st.integers(1, 80),
        ),
        min_size=1,
        max_size=8,
    ),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_finite_series_breaks_a_monitor(settings, stretches):
    rng = np.random.default_rng(0)
    y = np.concatenate([level + noise * rng.standard_normal(n) for level, noise, n in stretches])
    monitor = Monitor(training=12, **settings)
    result = monitor.update_many(y, rng.integers(0, 3, (len(y), len(monitor.settings.regressors))))
    for path in result.path.detectors.values():
        np.testing.assert_array_equal(np.isfinite(path.statistic), np.isfinite(path.threshold))
    for alarm in result.alarms:
        assert np.isfinite([alarm.before, alarm.after]).all()
        assert 12 < alarm.break_index <= alarm.index
    assert np.isfinite(list(monitor.status().coefficients.values())).all()


@pytest.mark.parametrize("settings", [{"season": 4}, {"mode": "classic"}, {"regressors": ["a"]}])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_squares_of_the_largest_values_overflow_nothing(settings):
    rng, seen = np.random.default_rng(0), 0
    for _ in range(25):
        sizes = rng.choice([1e-30, 1, 1e30, 1e59], 8).repeat(rng.integers(1, 60, 8))
        y, monitor = (
            sizes * rng.normal(size=len(sizes)),
            Monitor(training=20, transform="square", lags=1, **settings),
        )
        for alarm in monitor.update_many(
            y, rng.normal(size=(len(y), len(monitor.settings.regressors)))
        ).alarms:
            seen += 1
            assert np.isfinite([alarm.before, alarm.after]).all()
    assert seen >= 5


def test_a_pickled_monitor_goes_on_as_the_original():
    monitor = Monitor()
    monitor.update_many(np.random.default_rng(0).standard_normal(150))
    twin = pickle.loads(pickle.dumps(monitor))
    np.testing.assert_array_equal(columns(twin.update(1)), columns(monitor.update(1)))


def test_the_library_loads_no_service_dependency():
    script = (
        "import sys, breakline; [getattr(breakline, name) for name in breakline.__all__]; "
        "print(*{'fastapi', 'sqlalchemy', 'pydantic', 'redis', 'httpx', 'app'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
