"""What auto mode does with the situations that people meet."""

import numpy as np
import pytest

from benchmarks.monitoring.cases import CASES, DAY, HOUR, MONDAY
from benchmarks.monitoring.processes import arma
from breakline import Monitor


def watch(y, step=None, **settings):
    time = None if step is None else MONDAY + step * np.arange(len(y))
    monitor = Monitor(mode="auto", **settings)
    return monitor.update_many(y, time=time), monitor


def levels(*stretches, sigma=1.0, seed=0):
    level = np.repeat(*zip(*stretches, strict=True))
    return level + np.random.default_rng(seed).normal(0, sigma, len(level)) * (level != 0)


def breaks(result):
    return [alarm.break_index for alarm in result.alarms]


def office(time, seed=0, weekends=True):
    """On from 09:02 to 17:30."""
    is_on = (time % DAY >= 9 * HOUR + 120) & (time % DAY < 17.5 * HOUR)
    is_on &= weekends | ((time - MONDAY) % (7 * DAY) < 5 * DAY)
    return np.where(is_on, 80.0, 20.0) + np.random.default_rng(seed).normal(0, 1, len(time))


@pytest.mark.parametrize("case", [c for c in CASES if c.mode == "auto"], ids=lambda c: c.name)
def test_an_everyday_case_is_right_in_nine_seeds_of_ten(case):
    assert len(case.failures(range(100))) <= 10


def test_an_alarm_speaks_in_the_users_units_against_what_was_expected():
    time = MONDAY + 300 * np.arange(6 * 288)
    y = 10_000 + 5000 * np.sin(2 * np.pi * (time - 14 * HOUR - 600) / DAY)
    y = y * (1 + np.random.default_rng(0).normal(0, 0.002, len(y)))
    y[5 * 288 + 169 :] = 1200
    (alarm,) = [a for a in watch(y, 300)[0].alarms if a.index > 3 * 288]
    assert alarm.summary.startswith("Fell 88%, to 1,200 from about 10,000 at this hour, starting")
    assert (alarm.break_time, alarm.time) == ("2023-01-07T14:05:00Z", "2023-01-07T14:15:00Z")
    assert (alarm.kind, alarm.after) == ("level", pytest.approx(1200, abs=1))
    assert alarm.change == pytest.approx(-0.88, abs=0.01)


def test_a_leak_is_one_alarm_with_its_rate():
    y = 500 + 2 * np.arange(-600, 2400).clip(0) + np.random.default_rng(0).normal(0, 1, 3000)
    result, monitor = watch(y, 60)
    (alarm,) = result.alarms
    assert alarm.kind == "drift"
    assert (alarm.after - alarm.before) / (alarm.index - alarm.break_index) == pytest.approx(
        2, 0.25
    )
    assert "A steady rise" in alarm.summary
    assert " an hour" in alarm.summary
    assert monitor.state == "monitoring"


def test_a_second_drift_long_after_the_first_is_a_second_alarm():
    rows = np.arange(2000)
    y = levels((100, 2000)) + 0.2 * ((rows - 500).clip(0, 50) + (rows - 1500).clip(0, 50))
    assert breaks(watch(y)[0]) == pytest.approx([501, 1501], abs=12)


def test_a_restart_ends_a_leak_and_a_collapse_during_one_is_an_alarm():
    leak = 500 + np.arange(-300, 500).clip(0) + np.random.default_rng(0).normal(0, 2, 800)
    restarted, _ = watch(np.append(leak, levels((500, 50), sigma=2)))
    assert (len(restarted.alarms), [r.index for r in restarted.recoveries]) == (1, [803])
    collapsed, _ = watch(np.append(leak, levels((50, 50), sigma=2)))
    assert breaks(collapsed)[1:] == [801]
    assert collapsed.alarms[1].before == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("size", [-1000, 30, 1e9])
@pytest.mark.parametrize("strays", [1, 2])
def test_one_or_two_strays_are_nothing(strays, size):
    alarmed = 0
    for seed in range(20):
        y = levels((1000, 600), seed=seed)
        for start in range(40, 600, 150):
            y[start : start + strays] += size
        alarmed += len(watch(y)[0].alarms)
    assert alarmed <= 1


def test_every_outage_of_a_dozen_alarms_and_recovers():
    lengths = np.random.default_rng(0).integers([60, 5], [200, 40], (12, 2))
    y = levels(
        *[pair for up, down in lengths for pair in ((1000, up), (0, down))], (1000, 9), sigma=30
    )
    result, _ = watch(y, 60)
    edges = np.cumsum(lengths).reshape(-1, 2) + 1
    assert breaks(result) == edges[:, 0].tolist()
    assert [r.index - 2 for r in result.recoveries] == edges[:, 1].tolist()
    assert [r.alarm_index for r in result.recoveries] == [a.index for a in result.alarms]


@pytest.mark.parametrize("incident", [0, 5000])
def test_an_incident_spoils_neither_baseline_nor_boundary(incident):
    calm = levels((1000, 1000), sigma=10)
    troubled = calm.copy()
    troubled[500:560] = incident * np.random.default_rng(1).uniform(0.9, 1.1, 60)
    paths = [watch(y)[0].path for y in (calm, troubled)]
    np.testing.assert_allclose(paths[1].expected[503:560], 1000, rtol=0.01)
    widths = [np.median((path.upper - path.lower)[700:]) for path in paths]
    assert widths[1] == pytest.approx(widths[0], rel=0.2)


def test_a_change_that_lasts_becomes_normal():
    y, monitor = levels((100, 300), (150, 400)), Monitor(mode="auto")
    monitor.update_many(y[:350])
    assert monitor.state == "alarmed"
    result = monitor.update_many(y[350:])
    assert (monitor.state, result.alarms, result.recoveries) == ("monitoring", (), ())
    assert result.path.expected[-1] == pytest.approx(150, abs=1)
    assert monitor.status().coefficients["intercept"] == pytest.approx(150, abs=1)


def test_part_of_the_way_back_is_no_recovery_and_far_past_is_a_new_alarm():
    result, _ = watch(levels((100, 300), (10, 30), (50, 30), (100, 50), (10, 30), (300, 30)))
    assert [
        (a.direction, abs(a.break_index - row) <= 1)
        for a, row in zip(result.alarms, (301, 411, 441), strict=True)
    ] == [("down", True), ("down", True), ("up", True)]
    assert [r.index for r in result.recoveries] == [363, 443]


def test_a_collapse_does_not_recover_a_rise_and_is_not_hidden_by_a_dip():
    result, _ = watch(levels((100, 300), (115, 60), (10, 30)))
    assert ([a.direction for a in result.alarms], result.recoveries) == (["up", "down"], ())
    assert breaks(watch(levels((100, 300), (85, 8), (0, 30)))[0]) == [301, 309]


def test_two_steps_are_both_undone_by_one_return():
    result, _ = watch(levels((100, 300), (130, 40), (300, 40), (100, 40)))
    assert sorted(r.alarm_index for r in result.recoveries) == [303, 343]


def test_the_end_of_an_ignored_dip_is_no_rise():
    result, _ = watch(levels((100, 300), (20, 40), (100, 200)), alternative="greater")
    assert (result.alarms, result.recoveries) == ((), ())


@pytest.mark.parametrize("least", [25, "25%"])
def test_small_changes_are_silent_until_they_add_up(least):
    result, _ = watch(levels((100, 300), (110, 150), (120, 150), (130, 150)), min_shift=least)
    (alarm,) = result.alarms
    assert 601 <= alarm.index <= 606
    assert (alarm.before, alarm.after) == pytest.approx((100, 130), abs=2)


def test_a_drift_alarms_once_it_has_gone_far_enough():
    y = 100 + 0.2 * np.arange(-300, 700).clip(0) + np.random.default_rng(0).normal(0, 1, 1000)
    (alarm,) = watch(y, min_shift="50%")[0].alarms
    assert (alarm.kind, alarm.after) == ("drift", pytest.approx(153, abs=8))


@pytest.mark.parametrize("untimed", [1, 5])
def test_rows_without_a_time_leave_a_rate_in_its_unit(untimed):
    increases = np.random.default_rng(0).poisson(np.repeat([6000, 3000], [310, 20]))
    time = 1.7e9 + 60.0 * np.arange(330)
    time[300 : 300 + untimed] = np.nan
    result = Monitor(mode="auto", transform="rate").update_many(increases.cumsum(), time=time)
    assert [alarm.break_index for alarm in result.alarms] == [311]
    rates = result.path.expected + result.path.residual
    np.testing.assert_allclose(rates[1:], increases[1:] / 60)


def test_a_counter_is_watched_as_its_rate_across_restarts():
    increases = np.random.default_rng(0).poisson(np.repeat([6000, 3000], [700, 50]))
    counter = np.cumsum(increases)
    counter[400:] -= counter[399]
    result, _ = watch(counter, 60, transform="rate")
    (alarm,) = result.alarms
    assert (alarm.break_index, alarm.before) == (701, pytest.approx(100, abs=1))
    assert alarm.summary.startswith("The rate fell ")
    assert " a second from about " in alarm.summary
    np.testing.assert_allclose(
        (result.path.expected + result.path.residual)[1:], increases[1:] / 60
    )


def test_higher_sensitivity_finds_smaller_changes():
    found = [
        sum(
            len(watch(levels((100, 500), (101.7, 20), seed=seed), sensitivity=name)[0].alarms)
            for seed in range(40)
        )
        for name in ("low", "normal", "high")
    ]
    assert found[0] < found[1] < found[2]


@pytest.mark.parametrize("step", [10, 60, 300, HOUR])
def test_a_daily_job_is_learned_and_then_missed_when_it_fails_to_start(step):
    time = MONDAY + step * np.arange(int(6.5 * DAY / step))
    y, fails = office(time), time >= MONDAY + 6 * DAY
    y[fails] = np.where(y[fails] > 50, y[fails] - 60, y[fails])
    time, y = np.append(time, time[-1] + step), np.append(y, 20)
    monitor = Monitor(mode="auto")
    late = [
        a for a in monitor.update_many(y, time=time).alarms if time[a.index - 1] > MONDAY + 3 * DAY
    ]
    assert [(a.direction, a.time[:10]) for a in late] == [("down", "2023-01-08")]
    assert late[0].before == pytest.approx(80, rel=0.15)
    assert monitor.status().rhythm == "A daily rhythm, on the clock of UTC."


def test_weekends_are_learned_from_the_first():
    time = MONDAY + 900 * np.arange(6 * 7 * 96)
    result, monitor = watch(office(time, weekends=False), 900)
    assert all(alarm.index <= 7 * 96 for alarm in result.alarms)
    assert monitor.status().rhythm == "A weekly rhythm, on the clock of UTC."


def test_a_rhythm_is_followed_across_gaps_and_uneven_steps():
    rng = np.random.default_rng(0)
    time = MONDAY + np.cumsum(rng.uniform(60, 1800, 3000) + 2.3 * DAY * (rng.random(3000) < 0.002))
    y = 500 + 300 * np.sin(2 * np.pi * time / DAY) + rng.normal(0, 10, 3000)
    y[2900:] *= 0.7
    result = Monitor(mode="auto").update_many(y, time=time)
    assert [row for row in breaks(result) if row > 400] == [2901]


def test_a_rhythm_that_appears_late_is_found():
    time = MONDAY + HOUR * np.arange(60 * 24)
    y = levels((500, len(time)), sigma=10) + 200 * np.sin(2 * np.pi * time / DAY) * (
        time > time[720]
    )
    result, monitor = watch(y, HOUR)
    assert 720 < result.alarms[0].index <= result.alarms[-1].index < 720 + 7 * 24
    assert "daily" in monitor.status().rhythm


@pytest.mark.parametrize("period", [2, 7, 24, 100, 700])
def test_without_times_a_period_is_found_in_rows(period):
    n = max(7 * period, 400)
    y = levels((100, n)) + 40 * (np.arange(n) % period < period / 2)
    y[-30:] -= 30
    result, monitor = watch(y)
    assert monitor.status().rhythm == f"A cycle of {period} observations."
    assert [row for row in breaks(result) if row > 3 * period + 30] == [n - 29]


@pytest.mark.parametrize("step", [None, 60, HOUR, DAY])
def test_noise_has_no_rhythm(step):
    claimed = [watch(levels((100, 3000), seed=seed), step)[1].status().rhythm for seed in range(10)]
    assert claimed == [None] * 10


def test_a_random_walk_may_jump_across_a_long_gap():
    alarmed = 0
    for seed in range(20):
        walk = 5000 + np.cumsum(np.random.default_rng(seed).standard_normal(9000))
        kept = np.r_[:3000, 8900:9000]
        result = Monitor(mode="auto").update_many(walk[kept], time=MONDAY + 60.0 * kept)
        alarmed += any(alarm.index > 3000 for alarm in result.alarms)
    assert alarmed <= 1


@pytest.mark.parametrize(
    ("before", "after"), [(500, 1100), (0, 3), (1, 0), (-4, 4), (4, -4), (1e9, 1e9 + 64)]
)
def test_a_constant_series_alarms_at_its_first_change(before, after):
    (alarm,) = watch([before] * 150 + [after] * 20)[0].alarms
    assert (alarm.break_index, alarm.index) == (151, 153)
    assert (alarm.before, alarm.after) == pytest.approx(
        (before, after), abs=1e-3 * abs(after - before)
    )


@pytest.mark.parametrize("slope", [0.1, -0.1])
@pytest.mark.parametrize("shift", [8, -8])
def test_a_step_shows_with_or_against_a_trend(slope, shift):
    y = levels((5000, 3000), (5000 + shift, 30)) + slope * np.arange(3030)
    assert breaks(watch(y)[0])[-1:] == [3001]


def test_a_series_that_turns_negative_late_keeps_what_it_learned():
    y = np.cumsum(np.random.default_rng(0).normal(-0.02, 0.1, 2000)) + 20
    y[1900:] += 5
    assert breaks(watch(y)[0])[-1:] == [1901]


def daily_wave(days, step, seed):
    time = MONDAY + step * np.arange(days * DAY // step)
    noise = np.random.default_rng(seed).normal(1, 0.03, len(time))
    return (1000 + 600 * np.sin(2 * np.pi * time / DAY)) * noise


@pytest.mark.parametrize("seed", range(5))
def test_a_level_that_differs_from_last_weeks_does_not_hide_a_change(seed):
    week = 7 * DAY // 60
    y = levels((100, week), (1000, 3000), (1150, 30), sigma=10, seed=seed)
    assert breaks(watch(y, 60)[0]) == pytest.approx([week + 1, week + 3001], abs=2)


@pytest.mark.parametrize("seed", range(5))
def test_hourly_rows_are_sharp_on_their_fifth_day(seed):
    y = daily_wave(5, HOUR, seed)
    y[100:] *= 0.6
    assert breaks(watch(y, HOUR)[0]) == [101]


@pytest.mark.parametrize("rows", [3, 10, 15, 25])
def test_a_step_back_towards_a_warm_up_is_a_change(rows):
    y = levels((100, 200), (150, 30)) + 200 * np.exp(-np.arange(230) / rows)
    assert breaks(watch(y)[0])[-1:] == [201]


@pytest.mark.parametrize("seed", range(5))
def test_a_slide_to_a_new_level_does_not_echo_in_the_rhythm(seed):
    y = daily_wave(25, 300, seed)
    y *= np.interp(np.arange(len(y)), [2900, 2972], [1, 0.3])
    assert [a.direction for a in watch(y, 300)[0].alarms if a.index > 2000] == ["down"]


def test_a_sawtooth_becomes_a_habit_but_outages_of_a_growing_series_do_not():
    teeth = np.tile(np.linspace(100, 300, 700), 16) + levels((1, 16 * 700))
    assert not [a for a in watch(teeth, 60)[0].alarms if a.index > 12 * 700]
    rows = np.arange(12_000)
    growing = (1000 + 0.2 * rows) * levels((1, len(rows)), sigma=0.002)
    growing[rows % 1000 >= 980] *= 0.5
    changes = [alarm.change for alarm in watch(growing, 60)[0].alarms]
    assert changes == pytest.approx([-0.5] * 12, abs=0.02)


def test_a_hundredfold_rise_of_small_wild_counts_is_a_change():
    rng, caught = np.random.default_rng(0), 0
    for _ in range(20):
        y = rng.poisson(np.exp(1 + 0.8 * arma(rng, 700, (0.85,)))).astype(float)
        y[680:] = rng.poisson(300, 20)
        caught += any(alarm.index > 680 for alarm in watch(y, HOUR)[0].alarms)
    assert caught >= 16


@pytest.mark.parametrize("history", [20, 40, 150])
def test_a_young_series_second_outage_is_measured_from_its_true_level(history):
    result, _ = watch(levels((100, history), (10, 6), (100, 21), (10, 6), (100, 20)), 60)
    assert [alarm.before for alarm in result.alarms] == pytest.approx([100, 100], abs=2)
    assert len(result.recoveries) == 2


def test_the_noise_of_an_outage_does_not_change_the_level_that_it_fell_from():
    for seed in range(30):
        (alarm,) = watch(levels((100, 150), (10, 12), seed=seed), 60)[0].alarms
        assert alarm.before == pytest.approx(100, abs=1)
        assert "trend" not in alarm.summary
