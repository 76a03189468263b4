import pytest

from tests.stream_calls import Stream, ok, refused


@pytest.fixture
def backend():
    return "sqlite"


def test_a_declared_counter_stays_a_counter(client):
    stream = Stream(client, time_form="count")
    for time in (1000, [1001, 2999], "3000", [9999, 10_000], 10**8):
        stream.post({"y": [1] * len(time) if isinstance(time, list) else 1, "time": time})
    assert stream.get("/path")["time"] == [*map(str, (1000, 1001, 2999, 3000, 9999, 10**4, 10**8))]
    assert "time_form" in refused(stream.send({"y": 1, "time": "2020-01-01T00:00:00Z"}), 422)


def test_a_counter_that_was_taken_for_years_is_told_the_way_out(client):
    stream = Stream(client)
    for time in (1000, 9999):
        stream.post({"y": 1, "time": time})
    assert "`time_form` count" in refused(stream.send({"y": 1, "time": 10_000}), 409)
    assert "Delete" in refused(client.patch(stream.url, json={"time_form": "count"}), 409)
    ok(stream.delete(after=0))
    assert ok(client.patch(stream.url, json={"time_form": "count"}))["time_form"] == "count"
    stream.post({"y": 1, "time": 1000})
    assert stream.post({"y": 1, "time": 10_000})["count"] == 2


@pytest.mark.parametrize(
    ("form", "fitting", "shown", "other"),
    [
        ("year", "2020-01-01", "2020", "2021-02"),
        ("quarter", "2020-04", "2020Q2", "2021-02"),
        ("month", "2020-04-01T00:00:00Z", "2020-04", "2021-02-03"),
        ("date", "2020-04", "2020-04-01", 1_700_000_001),
    ],
)
def test_a_declared_period_refuses_times_that_do_not_fit(client, form, fitting, shown, other):
    stream = Stream(client, time_form=form)
    stream.post({"y": 1, "time": fitting})
    assert stream.get()["last_time"] == shown
    assert form in refused(stream.send({"y": 1, "time": other}), 422)
