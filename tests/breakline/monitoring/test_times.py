from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from benchmarks.monitoring import cases
from breakline import InputError, Monitor
from breakline.monitoring.clock import find_zone
from tests.monitor_checks import alarms, columns, shifted

HOURS = pd.date_range("2024-03-25", periods=200, freq="h")
SECONDS = HOURS.to_numpy("datetime64[s]").astype(np.int64)
Y = shifted(np.random.default_rng(0), 200, 151, 20)
SPELLINGS = {
    "datetime64[s]": HOURS.to_numpy("datetime64[s]"),
    "datetime64[ns]": HOURS.to_numpy("datetime64[ns]"),
    "datetime64[h]": HOURS.to_numpy("datetime64[h]"),
    "index": HOURS,
    "zoned column": pd.Series(HOURS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "periods": HOURS.to_period(),
    "polars": pl.Series(HOURS.to_numpy()).dt.replace_time_zone("UTC"),
    "datetimes": HOURS.to_pydatetime().tolist(),
    "text": [time.isoformat() for time in HOURS.tz_localize("UTC").tz_convert("America/Lima")],
    "integers": SECONDS,
    "floats": SECONDS.astype(float).tolist(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_the_times_gives_the_same_result(spelling):
    time, settings = SPELLINGS[spelling], {"season": "1d", "timezone": "Europe/Berlin"}
    result = Monitor(**settings).update_many(Y, time=time)
    (alarm,) = result.alarms
    assert alarm.break_time == "2024-03-31T08:00:00+02:00"
    assert pd.Timestamp(alarm.time) == HOURS[alarm.index - 1].tz_localize("UTC")
    np.testing.assert_array_equal(result.path.time, HOURS)
    monitor = Monitor(**settings)
    singles = [monitor.update(y, time=each) for y, each in zip(Y, time, strict=True)]
    np.testing.assert_array_equal(columns(*singles), columns(result))
    np.testing.assert_array_equal([single.path.time[0] for single in singles], HOURS.to_numpy())


def test_a_date_index_serves_and_names_the_times():
    (hourly,) = alarms(pd.Series(Y, HOURS))
    assert "starting at 2024-03-31 06:00 and detected at 2024-03-31 " in hourly.summary
    assert "starting at noon and detected at one." in hourly.describe("one", "noon")
    (daily,) = alarms(pd.Series(Y, pd.date_range("2024-01-01", periods=200)))
    assert "starting at 2024-05-30 and" in daily.summary


@pytest.mark.parametrize(
    "index",
    [
        HOURS[::-1],
        HOURS.where(np.arange(200) % 3 > 0),
        HOURS.floor("D"),
        HOURS - HOURS[0],
        [f"run {i}" for i in range(200)],
        pd.MultiIndex.from_arrays([HOURS, HOURS]),
        pd.period_range("1700", periods=200, freq="Y"),
        pd.Index(np.arange(200) * 10**17 // 3),
    ],
)
def test_no_index_changes_the_numbers_of_a_monitor_that_follows_no_clock(index):
    result = Monitor().update_many(pd.Series(Y, index))
    np.testing.assert_array_equal(columns(result), columns(Monitor().update_many(Y)))


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("yesterday", "time is 'yesterday'"),
        ("1700000000", "Unix seconds as a number"),
        (True, "time is 'True'"),
        (1.7e12, "divide it by 1000"),
        (date(2020, 1, 1), "2020-01-01T00:00:00Z is earlier than 2024-01-01T00:00:00Z"),
        (None, "needs the time of every observation"),
    ],
)
def test_a_wrong_time_is_named_and_changes_nothing(time, message):
    monitor = Monitor(season="1d")
    monitor.update(1, time="2024-01-01")
    monitor = Monitor.from_bytes(before := monitor.to_bytes())
    with pytest.raises(InputError, match=f"Row 1: .*{message}"):
        monitor.update(2, time=time)
    with pytest.raises(InputError, match=f"Row 2: .*{message}"):
        monitor.update_many([2, 3], time=["2024-01-01", time])
    assert monitor.to_bytes() == before


@pytest.mark.parametrize("name", ["Europe/Berlin", "Australia/Lord_Howe", "America/St_Johns"])
def test_offsets_are_those_of_the_zone(name):
    seconds = 1.7e9 + np.arange(0, 366 * 86_400, 2700)
    zoned = (datetime.fromtimestamp(t, UTC).astimezone(ZoneInfo(name)) for t in seconds)
    expected = [time.utcoffset().total_seconds() for time in zoned]
    np.testing.assert_array_equal(find_zone(name).offsets(seconds), expected)


def test_without_gaps_a_duration_is_its_number_of_rows():
    y = cases.season_dst(np.random.default_rng(0)).y
    jittered = 1800 + 3600 * np.arange(len(y)) + np.random.default_rng(1).normal(0, 60, len(y))
    by_time = Monitor(season="1d").update_many(y, time=jittered)
    np.testing.assert_allclose(columns(by_time), columns(Monitor(season=24).update_many(y)))


def test_a_time_of_day_that_training_never_saw_is_learned():
    rng, time = np.random.default_rng(0), 3600.0 * np.arange(24 * 40)
    time = time[(time % 86_400 < 20 * 3600) | (time > 20 * 86_400)]
    y = 50 * (time % 86_400 >= 20 * 3600) + rng.standard_normal(len(time))
    result = Monitor(season="1d").update_many(y + 10 * (time > 35 * 86_400), time=time)
    assert [alarm.break_time for alarm in result.alarms] == ["1970-02-05T01:00:00Z"]


@pytest.mark.parametrize(("step", "rows"), [(1, "86,400"), (86_400, "1")])
def test_a_duration_of_too_many_or_too_few_rows_draws_a_warning(step, rows):
    monitor = Monitor(season="1d")
    assert monitor.update_many(Y, time=step * np.arange(200)).alarms
    assert f"it spans {rows}." in monitor.status().warnings[0].message


@pytest.mark.parametrize(
    ("season", "times"),
    [
        (5, pd.bdate_range("2024-01-01", periods=200)),
        (12, pd.date_range("2000-01-01", periods=200, freq="MS")),
    ],
)
def test_gaps_that_come_with_every_cycle_draw_no_warning(season, times):
    monitor = Monitor(season=season)
    monitor.update_many(np.random.default_rng(0).standard_normal(200), time=times)
    assert not monitor.status().warnings


@pytest.mark.parametrize("mode", ["classic", "robust", "auto"])
def test_a_counter_is_monitored_as_its_rate_across_restarts(mode):
    rng = np.random.default_rng(0)
    elapsed, rate = rng.integers(10, 60, 300), 100 + shifted(rng, 300, 251, 50)
    counter = np.concatenate([part.cumsum() for part in np.split(rate * elapsed, [60, 170])])
    result = Monitor(mode=mode, transform="rate").update_many(counter, time=elapsed.cumsum())
    (alarm,) = result.alarms
    assert alarm.break_index == 251
    assert (alarm.before, alarm.after) == pytest.approx((100, 150), abs=3)


def test_a_rate_is_by_row_without_times_and_waits_out_a_repeated_time():
    counter = np.cumsum(100 + Y)
    assert alarms(counter, transform="rate")[0].before == pytest.approx(100, abs=1)
    time = np.arange(200.0)
    time[120] = time[119]
    (alarm,) = Monitor(transform="rate").update_many(counter, time=time).alarms
    assert alarm.break_index == 151
    with pytest.raises(InputError, match=r"Row 1: y is -1, .* needs a counter"):
        Monitor(transform="rate").update(-1)
