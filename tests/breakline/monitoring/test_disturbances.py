"""A break inside robust mode's training, or its training after an alarm."""

import numpy as np
import pytest

from benchmarks.monitoring import processes
from breakline import Monitor
from tests.monitor_checks import alarms

MODELS = [{}, {"trend": True}, {"lags": 2}, {"season": 12}, {"regressors": ["a"]}]


def steps(rng, *stretches):
    level = np.repeat(*zip(*stretches, strict=True))
    return level + rng.standard_normal(len(level))


def breaks(rng, y, settings):
    """Of the alarms for y plus what the model explains."""
    x = rng.standard_normal((len(y), len(settings.get("regressors", ()))))
    y = y + 5 * x.sum(axis=1) + 0.1 * np.arange(len(y)) * settings.get("trend", 0)
    y = y + processes.wave(len(y), 12) * ("season" in settings)
    return [alarm.break_index for alarm in alarms(y, x, alpha=0.001, **settings)]


@pytest.mark.parametrize("settings", MODELS, ids=str)
@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(50, 40), (0, 20), (50, 240), (30, 40)], [301]),
        ([(0, 15), (50, 285), (30, 40)], [301]),
        ([(0, 75), (50, 225), (30, 40)], [301]),
        ([(0, 97), (50, 203), (30, 40)], [301]),
        ([(50, 150), (0, 15), (50, 135), (30, 40)], [151, 301]),
        ([(50, 150), (70, 25), (150, 125), (130, 40)], [151, 176, 301]),
    ],
    ids=["outage", "early step", "late step", "last rows", "second outage", "second step"],
)
def test_it_hides_no_later_change(settings, stretches, expected):
    rng = np.random.default_rng(0)
    assert sum(breaks(rng, steps(rng, *stretches), settings) == expected for _ in range(10)) >= 9


def test_an_outage_is_left_out_without_a_longer_training():
    monitor = Monitor()
    monitor.update_many(steps(np.random.default_rng(0), (50, 70), (0, 20), (50, 10)))
    status = monitor.status()
    assert (status.state, status.sigma) == ("monitoring", pytest.approx(1, abs=0.3))
    assert "observation 91, inside the training window, so the 20 " in status.warnings[0].message


@pytest.mark.parametrize("settings", [{"alternative": "greater"}, {"min_shift": 19}])
def test_a_second_step_that_the_settings_exclude_is_learned_in_silence(settings):
    y = steps(np.random.default_rng(0), (0, 150), (60, 25), (45, 125), (90, 30))
    assert [alarm.break_index for alarm in alarms(y, alpha=0.001, **settings)] == [151, 301]


def test_a_second_step_starts_a_regime_and_speaks_of_its_own_levels():
    monitor = Monitor(alpha=0.001)
    y = steps(np.random.default_rng(0), (100, 150), (110, 30), (160, 100))
    _, second = monitor.update_many(y).alarms
    assert (second.regime, monitor.status().regime, monitor.status().regime_start) == (2, 3, 181)
    assert (second.before, second.after) == pytest.approx((110, 160), abs=1)
    assert second.statistic > second.threshold


def test_stretches_that_recur_are_a_pattern_and_stay_in_training():
    y = processes.office_hours(1000, 30) + np.random.default_rng(0).standard_normal(1000)
    monitor = Monitor()
    assert not monitor.update_many(y).alarms
    (warning,) = monitor.status().warnings
    assert warning.code == "season"
    assert 'Mode "auto"' in warning.message


def test_the_status_suggests_auto_mode_after_many_short_regimes():
    monitor = Monitor()
    monitor.update_many(steps(np.random.default_rng(0), *[(0, 144), (20, 144)] * 3))
    assert [(w.code, w.setting) for w in monitor.status().warnings] == [("restarts", "mode")]
