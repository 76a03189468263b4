import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import breakline
from benchmarks.diagnosis import PROCESSES, after, readings
from breakline.breaks.regression import fit_regression
from breakline.diagnosis import battery
from breakline.diagnosis.model import build_model


@pytest.mark.parametrize("process", [name for name in PROCESSES if "GARCH" not in name])
def test_simulated_series_are_mostly_read_rightly(process):
    found = readings(process, 500, 15, np.random.default_rng(0))
    # The rates are near 90%, where fewer than 10 of 15 has a chance of 0.2%.
    assert found[PROCESSES[process][1]] >= 10, found


def test_the_nile_broke_in_1899(shared):
    nile = pd.read_csv(shared / "data" / "series" / "nile.csv")
    diagnosis = breakline.diagnose(nile["y"], time=nile["year"])
    assert diagnosis.verdict == "broken"
    assert "break at 1899" in diagnosis.reading[0]
    assert "the mean fell from 1098 to 850" in diagnosis.reading[0]
    assert (diagnosis.training.start, diagnosis.training.end) == (29, 100)
    assert {result.test for result in diagnosis.tests.values()} == set(breakline.TESTS)
    assert any("multiple testing" in sentence for sentence in diagnosis.reading)
    adjusted = diagnosis.adjusted_p_values
    raw = [diagnosis.tests[label].p_value for label in adjusted]
    assert list(adjusted.values()) == pytest.approx(multipletests(raw, method="holm")[1])


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda e: e + 0.05 * np.arange(400), {"trend": True}),
        (lambda e: e.cumsum(), {"transform": "diff"}),
        (lambda e: np.exp((0.01 + 0.02 * e).cumsum()), {"transform": "log_diff"}),
        (lambda e: e + 4 * (np.arange(400) % 24 < 8), {"season": 24}),
    ],
)
def test_the_suggested_settings_keep_a_monitor_quiet_on_the_series_itself(build, expected):
    y = build(np.random.default_rng(0).normal(size=400))
    settings = breakline.diagnose(y).settings
    assert {name: value for name, value in settings.items() if name != "training"} == expected
    monitor = breakline.Monitor(**settings)
    assert not monitor.update_many(y).alarms
    assert monitor.state == "monitoring"


def test_a_pandas_index_dates_the_sentences_past_missing_rows():
    y = np.random.default_rng(0).normal(size=200) * np.repeat([1, 20], 100)
    y[:10] = np.nan
    diagnosis = breakline.diagnose(pd.Series(y, index=pd.date_range("2020-01-01", periods=200)))
    (change,) = diagnosis.volatility_changes
    assert abs(change.break_index - 91) <= 3
    day = pd.Timestamp("2020-01-10") + pd.Timedelta(days=change.break_index)
    assert f"The volatility rose around {day:%Y-%m-%d}," in diagnosis.reading[0]


def test_a_change_in_the_drift_of_a_random_walk_is_dated():
    y = (np.random.default_rng(0).normal(size=600) + 0.7 * after(0.5, 600)).cumsum()
    diagnosis = breakline.diagnose(y)
    (found,) = diagnosis.breaks
    assert diagnosis.verdict == "integrated"
    assert found.interval[0] <= 301 <= found.interval[1]
    assert "the mean change rose" in diagnosis.reading[1]


def test_tests_that_contradict_the_reading_are_mentioned():
    # The mean and the typical deviation stay as they were, but the skew turns round.
    noise = np.random.default_rng(0).exponential(size=600) - 1
    diagnosis = breakline.diagnose(noise * np.repeat([1, -1], 300), alpha=0.1)
    assert diagnosis.tests["strict-stationarity"].reject
    assert diagnosis.verdict == "stable"
    assert any("The tests disagree" in sentence for sentence in diagnosis.reading)


def test_a_test_too_costly_for_the_size_is_reported_as_left_out(monkeypatch):
    monkeypatch.setattr(battery, "BUDGET_SECONDS", 0.5)
    diagnosis = breakline.diagnose(np.random.default_rng(0).normal(size=60_000))
    reasons = {entry.test: entry.reason for entry in diagnosis.left_out}
    assert "at most 50,000" in reasons["breakpoints"]
    assert "Run it on its own" in reasons["strict-stationarity"]
    assert not reasons.keys() & diagnosis.tests.keys()
    assert any(sentence.startswith("Left out: breakpoints") for sentence in diagnosis.reading)


def test_a_season_can_be_given_or_ruled_out():
    y = np.random.default_rng(0).normal(size=210) + 5 * (np.arange(210) % 7 == 0)
    assert breakline.diagnose(y, season=None).season == ()
    assert breakline.diagnose(y, season=[14, 7]).settings["season"] == [7, 14]
    with pytest.raises(breakline.InputError, match="at least 300"):
        breakline.diagnose(y, season=100)


def test_flat_stretches_and_lone_spikes_are_read_for_what_they_are():
    noise = np.random.default_rng(0).normal(size=60)
    step = breakline.diagnose([500] * 22 + [1100] * 13)
    assert (step.verdict, [found.break_index for found in step.breaks]) == ("broken", [23])
    assert breakline.diagnose(np.r_[np.zeros(59), 1]).verdict == "stable"
    assert breakline.diagnose(np.r_[noise, 1e12]).verdict == "stable"
    woken = breakline.diagnose(np.r_[np.zeros(60), noise])
    (change,) = woken.volatility_changes
    assert abs(change.break_index - 61) <= 3


@pytest.mark.parametrize(("first", "end"), [(1000, 1005), (1000, 1012), (1990, 2000)])
def test_a_brief_or_recent_outage_in_a_long_series_is_dated(first, end):
    y = np.random.default_rng(0).normal(size=2000)
    y[first:end] += 20
    model = build_model(fit_regression(y, None, False, ""), None, 0.05)
    assert not model.integrated
    expected = [edge + 1 for edge in (first, end) if edge < len(y)]
    assert [found.break_index for found in model.breaks] == pytest.approx(expected, abs=3)
