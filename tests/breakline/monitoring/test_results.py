import copy
import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.monitoring import cases
from breakline import Monitor, MonitorResult
from breakline.monitoring.regression import engine
from tests.monitor_checks import alarms, columns, shifted

Y = 100 + shifted(np.random.default_rng(0), 200, 151, 20)


@pytest.mark.parametrize(
    "settings", [{}, {"mode": "auto"}, {"mode": "classic", "detectors": ["radical"]}]
)
def test_single_updates_give_the_batchs_result_even_when_read_later(settings):
    monitor, whole = Monitor(**settings), Monitor(**settings)
    singles, expected = [monitor.update(y) for y in Y], whole.update_many(Y)
    np.testing.assert_array_equal(singles[-1].row, expected.row)
    np.testing.assert_array_equal(columns(*singles), columns(expected))
    assert sum((single.alarms for single in singles), ()) == expected.alarms != ()
    assert monitor.to_bytes() == whole.to_bytes()


def test_the_result_of_one_update_is_an_ordinary_dataclass():
    monitor = Monitor()
    monitor.update_many(Y[:120])
    result, twin = monitor.copy().update(100), monitor.update_many([100])
    assert type(result) is MonitorResult
    assert pickle.loads(pickle.dumps(result)) == copy.deepcopy(result) == result == twin
    assert dataclasses.asdict(result) == dataclasses.asdict(twin)
    assert dataclasses.replace(result, skipped=1).path is result.path
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.skipped = 1


def test_a_failure_undoes_a_batch_and_leaves_a_single_update_usable(monkeypatch):
    monitor = Monitor()
    monitor.update_many(Y[:120])
    before = monitor.to_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(engine, "estimate_change", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            monitor.update_many(Y[120:])
        assert (monitor.to_bytes(), monitor.count) == (before, 120)
        with pytest.raises(ZeroDivisionError):
            [monitor.update(y) for y in Y[120:]]
    count = monitor.count
    assert [alarm.break_index for alarm in monitor.update_many(Y).alarms] == [count + 151]


def test_an_alarm_has_its_relative_change_and_stays_json():
    (alarm,) = alarms(pd.Series(Y, pd.date_range("2024-01-01", periods=200)))
    assert (alarm.kind, alarm.change) == ("level", pytest.approx(0.2, abs=0.02))
    assert json.loads(json.dumps(dataclasses.asdict(alarm)))["break_time"].startswith("2024-05-30")
    assert alarms([0] * 150 + [5] * 20)[0].change is None


@pytest.mark.parametrize("transform", ["none", "log"])
@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_a_percentage_of_min_shift_is_relative_to_the_level(transform, unit):
    y = unit * np.append(Y, Y[-50:])
    assert len(alarms(y, min_shift="15%", transform=transform, alpha=0.001)) == 1
    assert not alarms(y, min_shift="25%", transform=transform, alpha=0.001)


@pytest.mark.parametrize("settings", [{"season": 24}, {"lags": 1}, {"season": 24, "lags": 1}])
def test_a_sentence_gives_levels_that_occurred_and_not_the_intercept(settings):
    y = cases.daily_cycle_drop_to_zero(np.random.default_rng(0)).y
    y = y if "season" in settings else np.append(Y[:150], [0] * 30)
    opening = alarms(y, tested=["intercept"], **settings)[0].summary.split(",")[0].split()
    assert opening[:4] == ["The", "level", "fell", "from"]
    assert y[y > 0].min() < float(opening[4]) < y.max()
    assert float(opening[6]) == pytest.approx(0, abs=1e-6)


def test_a_result_shows_itself():
    series = cases.second_outage(np.random.default_rng(0))
    result = Monitor(mode="auto").update_many(series.y, time=series.time)
    assert repr(result) == "<MonitorResult: 2 alarms and 1 recovery in 700 observations>"
    assert "Back to normal at 2023-0" in result.summary()
    frame = result.to_frame()
    assert frame["index"][frame["alarm"]].tolist() == [alarm.index for alarm in result.alarms]
    assert frame.index[0] == pd.Timestamp("2023-01-02")
    legend = [text.get_text() for text in result.plot().axes[0].get_legend().texts]
    assert {"expected", "alarm", "recovery"} <= set(legend)
    assert Monitor().update_many([]).to_frame().empty
