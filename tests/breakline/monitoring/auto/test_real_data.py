"""Auto mode on production metrics, and its rates by simulation."""

import importlib.util

import numpy as np
import pandas as pd
import pytest

from benchmarks.monitoring import auto_rates, telemetry
from benchmarks.monitoring.processes import CORE, FURTHER
from breakline import Monitor


@pytest.fixture(scope="module")
def files(shared):
    return sorted((shared / "data" / "telemetry").glob("*.csv.gz"))


def score(files):
    series = map(telemetry.Series.read, files)
    return telemetry.figures([telemetry.run(each, telemetry.Ours(mode="auto")) for each in series])


def test_production_metrics_meet_the_yardstick(files):
    found = score(files)
    assert found["unexplained a month"] <= 0.6
    assert found["outage"] >= 0.8
    assert found["all"] >= 0.5
    assert found["delay"] <= 4
    assert found["incidents"] >= 0.2


def test_the_benchmark_scores_as_the_reference_scorer_does(shared, files):
    spec = importlib.util.spec_from_file_location("scorer", shared / "tools/score_telemetry.py")
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    tables = {file.name.removesuffix(".csv.gz"): pd.read_csv(file) for file in files[::5]}
    expected = scorer.score(tables, scorer.with_breakline({"mode": "auto"}))
    assert score(files[::5]) == pytest.approx(expected)


@pytest.mark.parametrize("timed", [True, False])
def test_a_daily_on_off_cycle_raises_nothing_after_its_third_day(shared, timed):
    table = pd.read_csv(shared / "data/metrics/art_daily_small_noise.csv")
    time = table.iloc[:, 0].to_numpy("datetime64[s]") if timed else None
    result = Monitor(mode="auto").update_many(table.iloc[:, 1].to_numpy(), time=time)
    assert all(alarm.index <= 3 * 288 for alarm in result.alarms)


@pytest.mark.parametrize(
    ("name", "rows", "settings"),
    [
        ("second-outage", [151, 401], {}),
        ("second-step", [151, 181], {}),
        ("outage-in-training", [41, 251], {}),
        ("warmup-then-shift", [201], {}),
        ("daily-cycle-drop-to-zero", [337], {}),
        ("one-sided-after-improvement", [401], {"alternative": "greater"}),
        ("season-one-row-missing", [], {}),
        ("season-dst", [], {"timezone": "Europe/Berlin"}),
        ("weekday-holidays", [251], {}),
        ("irregular-trend", [], {}),
        ("holiday-dip", [298], {}),
        ("short-40-runs", [26], {}),
    ],
)
def test_a_reported_case_has_its_alarms(shared, name, rows, settings):
    table = pd.read_csv(shared / "cases/monitoring" / f"{name}.csv")
    result = Monitor(mode="auto", **settings).update_many(table["value"], time=table["time"])
    assert [alarm.break_index for alarm in result.alarms] == pytest.approx(rows, abs=3)


@pytest.mark.parametrize("name", ["leak-from-start", "slope-change"])
def test_a_reported_drift_is_one_alarm_that_says_so(shared, name):
    table = pd.read_csv(shared / "cases/monitoring" / f"{name}.csv")
    (alarm,) = Monitor(mode="auto").update_many(table["value"], time=table["time"]).alarms
    assert alarm.summary.startswith("A steady rise: a trend of about 0.")


def test_false_alarms_are_rare_on_processes_without_a_change():
    processes = auto_rates.without_regressors(CORE)
    assert np.mean([auto_rates.false_alarms(*item, draws=6) for item in processes.items()]) <= 0.2


def test_a_random_walk_needs_no_setting():
    assert auto_rates.false_alarms("random walk", FURTHER["random walk"], draws=150) <= 0.2


@pytest.mark.parametrize(("shift", "within", "share"), [(2, 20, 0.9), (1, 150, 0.8)])
def test_small_shifts_in_normal_noise_are_caught(shift, within, share):
    assert auto_rates.power(shift, within, history=1000, draws=300) >= share
