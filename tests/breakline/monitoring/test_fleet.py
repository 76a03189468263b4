import math

import numpy as np
import pytest

from breakline import Monitor
from breakline.monitoring import fleet

KINDS = [
    {"mode": "auto"},
    {"mode": "auto", "transform": "rate", "timezone": "Asia/Kolkata"},
    {"mode": "robust", "training": 30},
    {"mode": "classic", "training": 20, "horizon": 3},
    {"mode": "classic", "training": 20, "detectors": ["radical", "forward"], "on_alarm": "hold"},
]


def test_a_fleet_ends_bit_for_bit_where_single_updates_do():
    templates = [Monitor(**settings) for settings in KINDS]
    together = [template.copy() for _ in range(fleet.FEWEST) for template in templates]
    alone = [monitor.copy() for monitor in together]
    y = 100 + np.random.default_rng(0).normal(size=(90, len(together)))
    y[50:70] -= 60
    y[:, 1 :: len(KINDS)] = y[:, 1 :: len(KINDS)].cumsum(axis=0)
    events = np.zeros(len(together))
    for step, values in enumerate(y):
        time = None if step == 80 else 1.7e9 + 60 * step
        steps = fleet.update_each(together, values, np.full(len(values), time or math.nan))
        assert (steps.left, steps.failures) == ([], {})
        for row, monitor in enumerate(alone):
            state, found = monitor.state, steps.results.get(row)
            wanted = monitor.update(values[row], time=time)
            assert found or monitor.state == state
            np.testing.assert_array_equal(steps.distances[row], np.float64(monitor.distance))
            np.testing.assert_array_equal(steps.findings[row], wanted.row)
            if found or wanted.alarms or wanted.recoveries or wanted.ended_at:
                for name in ("alarms", "recoveries", "ended_at"):
                    assert getattr(found, name) == getattr(wanted, name)
                events[row] += len(found.alarms)
    assert events.reshape(-1, len(KINDS)).any(axis=0).all()
    assert [m.to_bytes() for m in together] == [m.to_bytes() for m in alone]
    assert {monitor.count for monitor in together} == {90}


@pytest.mark.parametrize(
    ("y", "time"), [(0, 200), (math.nan, 200), (1e300, 200), (1, 50), (1, 1e18)]
)
def test_a_row_that_needs_explaining_is_left_and_changes_nothing(y, time):
    template = Monitor(mode="auto", transform="log")
    template.update(1, time=100)
    monitors = [template.copy() for _ in range(fleet.FEWEST)] + [Monitor(mode="classic")]
    values, times = np.ones(len(monitors)), np.full(len(monitors), 200.0)
    values[3], times[3] = y, time
    assert fleet.update_each(monitors, values, times).left == [3, fleet.FEWEST]
    assert monitors[3].to_bytes() == template.to_bytes()
    assert monitors[4].count == 2


def test_a_storm_is_foreseen_without_changing_a_monitor():
    template = Monitor(mode="auto")
    template.update_many([100.0] * 50 + [10.0] * 2)
    monitors, no_times = [template.copy() for _ in range(1000)], np.full(1000, math.nan)
    half = np.repeat([10.0, 100.0], 500)
    assert fleet.likely_events(monitors, half, no_times) == pytest.approx(500, abs=150)
    assert fleet.likely_events(monitors, np.full(1000, 100.0), no_times) == 0
    assert {monitor.to_bytes() for monitor in monitors} == {template.to_bytes()}
