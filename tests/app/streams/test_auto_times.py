"""What auto mode makes of a stream's times: counts are none, and a time of day has a zone."""

import numpy as np
import pytest

from breakline import Monitor
from breakline.monitoring import fleet
from breakline.monitoring.alarms import Recovery
from tests.stream_calls import Stream, ok, series, timed

COUNTS = list(range(1, 401))
CYCLE = [
    100 + 30 * np.sin(row * np.pi / 6) + noise + 60 * (row > 380)
    for row, noise in zip(COUNTS, series(400), strict=True)
]
OUTAGE = [100 + y - 90 * (200 <= i < 230) for i, y in enumerate(series(300))]


def counted(start, stop):
    return {"y": CYCLE[start:stop], "time": COUNTS[start:stop]}


def assert_as_without_times(stream, y):
    monitor = Monitor(mode="auto")
    result = monitor.update_many(y)
    stored = np.array(stream.get("/path", limit=1000)["expected"], float)
    np.testing.assert_array_equal(stored, result.path.expected)
    assert stream.get()["rhythm"] == monitor.status().rhythm is not None
    assert len(stream.alarms()) == len(result.alarms)


def test_counts_are_no_times_in_batches_singles_rebuilds_and_corrections(make_client):
    Stream(make_client(redis_url=None), mode="auto").post(counted(0, 360))
    # Each new replica replays the rows since the last snapshot: first a few, then a batch.
    for start, stop in ((360, 363), (363, 375), (375, 400)):
        stream = Stream(make_client(redis_url=None), mode="auto")
        for row in range(start, stop):
            stream.post({"y": CYCLE[row], "time": COUNTS[row]})
    assert_as_without_times(stream, CYCLE)
    assert ", starting at 381 and detected at 38" in stream.alarms()[0]["summary"]

    stream.post({"y": 101.0, "time": 300}, on_late="revise")
    revised = [*CYCLE[:299], 101.0, *CYCLE[300:]]
    assert_as_without_times(stream, revised)
    stream.retune(mode="auto")
    assert_as_without_times(stream, revised)


def test_counts_are_no_times_for_many_streams_at_once(client):
    streams = [Stream(client, f"s{number}", mode="auto") for number in range(fleet.FEWEST)]
    for stream in streams:
        stream.post(counted(0, 390))
    rows = [
        {"stream": stream.name, "y": CYCLE[row], "time": COUNTS[row]}
        for row in range(390, 400)
        for stream in streams
    ]
    ok(client.post("/v1/observations", json=rows))
    assert_as_without_times(streams[-1], CYCLE)


def test_counts_are_no_times_in_a_replay(client):
    with_counts, without = (
        ok(client.post("/v1/replay", json={"settings": {"mode": "auto"}, **body}))
        for body in (counted(0, 400), {"y": CYCLE})
    )
    assert with_counts["rhythm"] == without["rhythm"] is not None
    assert with_counts["path"]["expected"] == without["path"]["expected"]


@pytest.mark.parametrize(
    ("settings", "ending"),
    [
        ({"mode": "auto"}, " UTC."),
        ({"mode": "auto", "timezone": "Asia/Tokyo"}, "+09:00."),
        ({"mode": "robust"}, ":20Z."),
        ({"mode": "robust", "trend": True}, ":20Z."),
    ],
)
def test_a_summary_ends_with_its_zone(client, settings, ending):
    summary = Stream(client, **settings).post(timed(OUTAGE))["alarms"][0]["summary"]
    assert summary.endswith(ending)
    assert summary.count("UTC") == ending.count("UTC")


def test_only_auto_mode_adds_utc_and_only_to_a_time_of_day():
    for mode, step, has_zone in (
        ("auto", 60, True),
        ("auto", 86_400, False),
        ("robust", 60, False),
    ):
        result = Monitor(mode=mode).update_many(OUTAGE, time=np.arange(20_000, 20_300) * step)
        assert result.alarms[0].summary.endswith(" UTC.") == has_zone


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("2024-03-31T09:00:00Z", None), "2024-03-31 09:00 UTC, after the alarm at observation 1"),
        (
            ("2024-03-31T09:00:00Z", "2024-03-31T00:30:00Z"),
            "2024-03-31 09:00, after the alarm at 2024-03-31 00:30 UTC",
        ),
        (
            ("2024-10-27T09:00:00Z", "2024-10-27T00:30:00+01:00"),
            "2024-10-27 09:00 UTC, after the alarm at 2024-10-27 00:30+01:00",
        ),
        (("Tuesday", "17"), "Tuesday, after the alarm at 17"),
    ],
)
def test_a_recovery_names_its_zone(times, words):
    assert Recovery(2, 1).describe(*times) == f"Back to normal at {words}."
