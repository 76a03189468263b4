"""Auto mode's state: bounded, finite, and the same however the observations arrive."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.monitoring.cases import DAY, HOUR, MONDAY
from breakline import Monitor
from breakline.monitoring.auto import state, tuning, windows
from tests.monitor_checks import columns

SETTINGS = [
    {},
    {"transform": "rate", "timezone": "America/New_York"},
    {"transform": "diff", "alternative": "less"},
    {"transform": "log", "min_shift": 0.2},
    {"transform": "square", "min_shift": "10%", "sensitivity": "high"},
]


def eventful(rng, n):
    """Steps, outages, drifts, a cycle, constant stretches and strays, at any scale."""
    lengths = rng.geometric(1 / rng.choice([10, 100]), n)
    stretch = np.searchsorted(np.cumsum(lengths), np.arange(n))
    level = rng.choice([0, 1, 1, 1, 1.2, 5, -1], n)[stretch]
    level = level + np.cumsum(rng.choice([0, 0, 0, 0.01], n)[stretch])
    noise = rng.choice([0, 0.01, 0.3], n)[stretch] * rng.standard_t(2, n)
    cycle = rng.choice([0, 1]) * np.sin(2 * np.pi * np.arange(n) / 24)
    return (level + noise + cycle) * 10.0 ** rng.choice([-200, -3, 0, 50])


def awkward_times(rng, n):
    """Missing, repeated and uneven, with a step that changes by orders of magnitude."""
    steps = rng.choice([0, 0.001, 60, HOUR, DAY, 30 * DAY], 4).repeat(n // 4 + 1)[:n]
    time = MONDAY + np.cumsum(steps * rng.choice([0, 1, 1, 1, 1, 1.3, 20], n))
    return np.where((rng.random(4) < 0.25).repeat(n // 4 + 1)[:n], np.nan, time)


def everything(*results):
    bands = [np.vstack([r.path.expected, r.path.lower, r.path.upper]) for r in results]
    return np.vstack([columns(*results), np.hstack(bands)])


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(
    st.sampled_from(SETTINGS),
    st.integers(0, 2**32),
    st.lists(
        st.tuples(st.integers(0, 900), st.sampled_from(["save", "copy", "single"])), max_size=8
    ),
)
def test_any_batches_and_any_saving_equal_one_pass(chosen, seed, cuts):
    rng = np.random.default_rng(seed)
    y, time = eventful(rng, 900), awkward_times(rng, 900)
    if chosen.get("transform") in ("rate", "log") or seed % 2:
        y = np.abs(y) + 1e-250 * (chosen.get("transform") == "log")
    whole, pieces = Monitor(mode="auto", **chosen), Monitor(mode="auto", **chosen)
    expected, results, start = whole.update_many(y, time=time), [], 0
    for stop, how in [*sorted(cuts), (900, "copy")]:
        if how == "single":
            rows = zip(y[start:stop].tolist(), time[start:stop].tolist(), strict=True)
            results += [pieces.update(value, time=moment) for value, moment in rows]
        else:
            results.append(pieces.update_many(y[start:stop], time=time[start:stop]))
        pieces = Monitor.from_bytes(pieces.to_bytes()) if how == "save" else pieces.copy()
        start = stop
    np.testing.assert_array_equal(everything(*results), everything(expected))
    assert sum((result.alarms for result in results), ()) == expected.alarms
    assert sum((result.recoveries for result in results), ()) == expected.recoveries
    assert pieces.to_bytes() == whole.to_bytes()
    assert pieces.status() == whole.status()

    assert np.isfinite(everything(expected)[:, tuning.OPENING + 1 :]).all()
    for alarm in expected.alarms:
        assert 1 <= alarm.break_index <= alarm.index
        assert (alarm.after > alarm.before) == (alarm.direction == "up")
    undone = [recovery.alarm_index for recovery in expected.recoveries]
    assert len(set(undone)) == len(undone)
    assert set(undone) <= {alarm.index for alarm in expected.alarms}


@pytest.mark.parametrize("step", [None, 1, HOUR])
def test_state_stays_under_48_kb(step):
    monitor, n = Monitor(mode="auto"), 100_000
    y = np.random.default_rng(0).standard_normal(n)
    monitor.update_many(y, time=step and MONDAY + step * np.arange(n))
    assert len(monitor.to_bytes()) < 48_000


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_units_do_not_matter(factor):
    y = np.repeat([100, 60, 100, 104], 200) + np.random.default_rng(0).standard_normal(800)
    found = [Monitor(mode="auto").update_many(y * each).alarms for each in (1, factor)]
    assert [a.index for a in found[0]] == [a.index for a in found[1]] != []
    assert [a.after * factor for a in found[0]] == pytest.approx([a.after for a in found[1]], 1e-3)


def test_sorted_windows_equal_sorting_each_time():
    values = np.random.default_rng(0).integers(0, 9, 150).astype(np.float32)
    record = np.zeros(1, state.WINDOWS).view(np.recarray)[0]
    for position, value in enumerate(values):
        windows.push(record, position, value)
        for length, size in enumerate([*tuning.LENGTHS, tuning.REFERENCE]):
            latest = np.sort(values[: position + 1][-size:])
            np.testing.assert_array_equal(record.ordered[length, : len(latest)], latest)
    assert record.references[149 % state.RING] == pytest.approx(latest[6:18].mean())


def test_it_trains_for_a_dozen_rows_and_again_after_a_reset():
    monitor = Monitor(mode="auto")
    monitor.update_many([5.0] * 11)
    assert monitor.status().waiting_for == "Waiting for 1 more observation."
    assert (monitor.state, monitor.distance) == ("training", None)
    assert [alarm.index for alarm in monitor.update_many([5, 9, 9, 9]).alarms] == [15]
    monitor.reset()
    assert (monitor.state, monitor.status().regime_start) == ("training", 16)
    (alarm,) = monitor.update_many([9.0] * 20 + [1.0] * 3).alarms
    assert (alarm.break_index, alarm.index, alarm.regime) == (36, 38, 3)


def test_a_monitor_is_small_until_its_first_rows_are_in():
    monitor, y = Monitor(mode="auto"), np.random.default_rng(0).normal(size=12)
    monitor.update_many(y[:11])
    restored = Monitor.from_bytes(monitor.to_bytes())
    assert sys.getsizeof(monitor) == sys.getsizeof(restored) < 1_000
    for each in (monitor, restored):
        each.update(y[11])
    assert monitor.to_bytes() == restored.to_bytes()
    assert sys.getsizeof(monitor) > 40_000
    monitor.reset()
    assert sys.getsizeof(monitor) < 1_000
