import numpy as np
import pandas as pd
import polars as pl
import pytest

from breakline import InputError, Monitor
from breakline.scanning import scan

ROWS = np.arange(300)
TIME = pd.date_range("2024-01-01", periods=300, freq="min")
_NOISE = np.random.default_rng(0).standard_normal((3, 300))
COLUMNS = {
    "slow": 100 + _NOISE[0] + 100 * (ROWS >= 250),
    "quiet": 50 + _NOISE[1],
    "outage": (100 + _NOISE[2]) * np.where((ROWS >= 150) & (ROWS < 180), 0.1, 1),
}
FRAME = pd.DataFrame(COLUMNS, index=TIME)


@pytest.mark.parametrize(
    ("frame", "time"),
    [
        (FRAME, None),
        (FRAME[::-1], None),
        (FRAME.rename_axis("when").reset_index(), None),
        (FRAME.assign(built=TIME[0]), None),
        (FRAME.reset_index(drop=True).assign(at=TIME.astype(str)), "at"),
        (pl.DataFrame({"when": TIME.to_numpy(), **COLUMNS}), None),
        ({"Timestamp": TIME.astype(str).tolist(), **COLUMNS}, None),
        ({name: FRAME[name] for name in FRAME}, None),
        (COLUMNS, TIME),
    ],
)
def test_any_kind_of_frame_gives_each_columns_alarms_in_time_order(frame, time):
    result = scan(frame, time=time)
    assert [(alarm.series, alarm.break_time) for alarm in result.alarms] == [
        ("outage", "2024-01-01T02:30:00Z"),
        ("slow", "2024-01-01T04:10:00Z"),
    ]
    assert [(r.series, r.alarm_index) for r in result.recoveries] == [
        ("outage", result.alarms[0].index)
    ]
    assert list(result.statuses) == list(COLUMNS)


def test_a_column_gives_what_its_own_monitor_would():
    (alarm,) = scan(FRAME, alternative="greater").alarms
    (own,) = Monitor(mode="auto", alternative="greater").update_many(FRAME["slow"]).alarms
    assert (alarm.series, alarm.summary) == ("slow", own.summary)
    assert scan(FRAME["slow"], mode="robust").alarms[0].summary.startswith("The level rose")


def test_columns_that_cannot_be_monitored_are_named_and_stop_no_other():
    frame = FRAME.assign(host="a", empty=np.nan, broken=np.inf, short=np.where(ROWS < 5, 1, np.nan))
    result = scan(frame)
    assert list(result.ignored) == ["host", "empty", "broken"]
    assert repr(result) == "<ScanResult: 2 alarms and 1 recovery in 2 of 4 series (4 warnings)>"
    assert "short is too short to monitor" in result.summary()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        ([1, 2, 3], {}, "takes a frame or a mapping"),
        ({"host": ["a"]}, {}, "no column of numbers to scan. host: Row 1"),
        (FRAME, {"time": "when"}, "no column 'when'"),
        (FRAME, {"time": [1, 2]}, "time has 2 values"),
        (FRAME, {"alpha": 0.01}, "Set sensitivity instead"),
        (FRAME[["slow", "slow"]], {}, "same name"),
    ],
)
def test_a_mistake_is_named(frame, options, message):
    with pytest.raises(InputError, match=message):
        scan(frame, **options)


def test_the_result_is_a_frame_and_a_chart():
    result = scan(FRAME)
    frame = result.to_frame()
    assert frame["series"].tolist() == ["outage", "slow"]
    assert frame["recovered_index"].isna().tolist() == [False, True]
    assert [panel.get_title("left") for panel in result.plot().axes] == ["slow", "outage"]
    assert scan(FRAME[["quiet"]]).to_frame().columns.equals(frame.columns)
