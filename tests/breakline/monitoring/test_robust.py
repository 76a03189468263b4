import numpy as np
import pandas as pd
import pytest

from benchmarks.monitoring import processes
from benchmarks.monitoring.rates import delays, false_alarm_rate
from benchmarks.monitoring.real_data import changepoint_scores, monitor_changepoints
from breakline import Monitor
from tests.monitor_checks import alarms, shifted


@pytest.mark.parametrize("name", processes.CORE)
def test_false_alarms_stay_near_alpha(name):
    # 200 draws at a true 7.5% exceed 12% less than once in a hundred.
    assert false_alarm_rate(processes.CORE[name], 200, 1000, horizon=10) <= 0.12


@pytest.mark.parametrize("name", ["t(3)", "AR(1) 0.9", "GARCH(1,1)"])
def test_open_ended_false_alarms_stay_near_alpha(name):
    assert false_alarm_rate(processes.CORE[name], 80, 10_000) <= 0.15


def test_errors_that_repeat_with_a_declared_season_raise_few_false_alarms():
    process = processes.FURTHER["season of 12, AR 0.6 at lag 12"]
    assert false_alarm_rate(process, 150, 1000, horizon=10) <= 0.1


def test_classic_mode_fails_where_robust_mode_holds():
    assert false_alarm_rate(processes.CORE["AR(1) 0.5"], 50, 1000, mode="classic") > 0.8


def test_a_small_shift_costs_little_more_delay_than_in_classic_mode():
    robust, classic = (
        np.median(delays(processes.CORE["normal"], 200, 0.8, 200, mode=mode))
        for mode in ("robust", "classic")
    )
    assert robust <= 1.3 * classic


@pytest.mark.parametrize("size", [10, -1000])
@pytest.mark.parametrize("name", ["normal", "t(3)", "season of 12", "three AR(1) regressors"])
def test_a_large_shift_is_caught_within_ten_observations(name, size):
    assert delays(processes.CORE[name], 40, size, 150, after=12).max() <= 10


def test_a_slope_break_that_leaves_the_mean_alone_is_caught():
    rng, caught = np.random.default_rng(0), 0
    for _ in range(60):
        x, noise = rng.standard_normal((2, 400))
        found = alarms(np.where(np.arange(400) < 200, 1, 2) * x + noise, x, regressors=["a"])
        caught += any(alarm.index > 200 and alarm.coefficient == "a" for alarm in found)
    assert caught >= 52


def test_a_large_shift_in_a_persistent_series_does_not_hide_itself():
    assert delays(processes.CORE["AR(1) 0.9"], 60, 10 / 0.19**0.5, 200, after=30).max() <= 20


@pytest.mark.parametrize("settings", [{}, {"lags": 1}, {"trend": True}, {"season": 7}])
def test_a_step_in_a_constant_series_is_one_alarm(settings):
    (alarm,) = alarms([500] * 150 + [1100] * 300, **settings)
    assert (alarm.break_index, alarm.coefficient) == (151, "intercept")


def test_an_exact_line_is_quiet_until_it_jumps():
    (alarm,) = alarms(0.1 * np.arange(5000) + 1e6 + (np.arange(5000) >= 4000), trend=True)
    assert alarm.break_index == 4001


@pytest.mark.parametrize("size", [50, 1e50])
@pytest.mark.parametrize("settings", [{}, {"lags": 1}, {"season": 12}, {"watch": "volatility"}])
@pytest.mark.parametrize("position", [0, 50, 299])
def test_one_spike_neither_alarms_nor_blinds(position, settings, size):
    rng = np.random.default_rng(0)
    y = np.append(rng.standard_normal(350), rng.normal(30, 20, 60))
    y[position] = size
    assert alarms(y, alpha=0.001, **settings)[0].index > 350


def test_a_rise_in_a_mostly_zero_series_is_caught():
    rng, chance = np.random.default_rng(0), np.where(np.arange(700) < 400, 0.03, 0.4)
    firsts = [alarm for _ in range(30) for alarm in alarms(rng.random(700) < chance)[:1]]
    assert len(firsts) >= 27
    assert {alarm.direction for alarm in firsts} == {"up"}
    assert np.median([alarm.before for alarm in firsts]) == pytest.approx(0.03, abs=0.015)
    assert np.median([abs(alarm.break_index - 401) for alarm in firsts]) <= 5


@pytest.mark.parametrize(
    "settings", [{}, {"trend": True, "lags": 1}, {"season": 6}, {"tested": ["b"]}]
)
@pytest.mark.parametrize("counts", [False, True])
def test_units_origins_and_the_order_of_regressors_change_no_alarm(settings, counts):
    rng, seen = np.random.default_rng(0), 0
    for _ in range(6):
        y, x = processes.regression(rng, shifted(rng, 600, 420, 2))
        y += (np.arange(600) >= 200) * 1.5 * x[:, 1]
        y = np.round(y / 3) if counts else y
        moved = x * [1e-3, -7, 1e5] + [5, 1e4, -3e6]
        first = alarms(y, x, regressors=["a", "b", "c"], **settings)
        second = alarms(0.01 * y + 40, moved[:, ::-1], regressors=["c", "b", "a"], **settings)
        assert [(a.index, a.break_index, a.coefficient) for a in first] == [
            (a.index, a.break_index, a.coefficient) for a in second
        ]
        seen += len(first)
    assert seen >= 4


@pytest.mark.parametrize(("factor", "direction"), [(3, "up"), (1 / 3, "down")])
def test_volatility_is_watched_on_request(factor, direction):
    rng, right = np.random.default_rng(0), 0
    for _ in range(30):
        y = rng.standard_normal(500) * np.where(np.arange(500) < 300, 2, 2 * factor)
        right += any(
            (alarm.coefficient, alarm.direction) == ("volatility", direction)
            and abs(alarm.break_index - 301) <= 10
            and abs(np.log(alarm.after / alarm.before / factor)) < 0.6
            for alarm in alarms(y, watch="volatility", alpha=0.01)[:1]
        )
    # A fall in spread is slower to show, and so is dated less well.
    assert right >= 20


def test_a_level_shift_is_no_change_in_volatility():
    y = shifted(np.random.default_rng(0), 600, 300, 20)
    assert not alarms(y, watch="volatility", alpha=0.001)


def test_a_season_lengthens_training_and_the_status_says_so():
    monitor = Monitor(season=288)
    monitor.update_many(np.arange(500))
    assert monitor.status().training_needed == 872
    assert "lengthened from 100 to 872 for a season of 288" in monitor.status().waiting_for


@pytest.mark.parametrize(("growth", "blind_until"), [(1, 648), (2, 752)])
def test_the_seasonal_profile_is_kept_through_an_alarm_only_if_it_still_fits(growth, blind_until):
    after = np.arange(1500) >= 600
    y = processes.office_hours(1500, 48) * np.where(after, growth, 1) + 10 * after
    result = Monitor(season=48, alpha=0.001).update_many(
        y + np.random.default_rng(0).standard_normal(1500)
    )
    assert [alarm.break_index for alarm in result.alarms] == [601]
    blind = np.isnan(result.path.detectors["forward"].statistic)
    assert result.path.index[blind].max() == blind_until


@pytest.mark.parametrize(
    ("name", "shift"), [("rds_cpu_utilization_cc0c53", 3081), ("grok_asg_anomaly", 3754)]
)
def test_real_shifts_are_caught_and_dated(shared, name, shift):
    found = alarms(pd.read_csv(shared / f"data/metrics/{name}.csv")["value"], training=300)
    assert len(found) <= 4
    assert any(0 <= a.index - shift < 25 and abs(a.break_index - shift) <= 3 for a in found)


@pytest.mark.parametrize(
    ("name", "season"), [("ec2_cpu_utilization_c6585a", None), ("art_daily_small_noise", 288)]
)
def test_real_stable_metrics_stay_quiet(shared, name, season):
    values = pd.read_csv(shared / f"data/metrics/{name}.csv")["value"]
    assert not alarms(values, training=300, season=season)


def test_change_points_agree_with_people_better_than_silence(shared):
    file = shared / "data/changepoints/tcpd-sample.json"
    assert np.mean(changepoint_scores(file, lambda y: [])) == pytest.approx(0.70, abs=0.005)
    assert np.mean(changepoint_scores(file, monitor_changepoints)) >= 0.72
