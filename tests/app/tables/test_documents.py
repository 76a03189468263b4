"""JSON whose series lie deep, in the shapes that services send, with invented values."""

import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.tables.formats import json_text
from breakline.errors import InputError, LimitError
from tests.app.tables.samples import points, question, series

SECONDS = [1709251200 + 300 * i for i in range(4)]
MILLIS = [1000 * second for second in SECONDS]
STAMPS = [f"2024-03-01T00:{5 * i:02d}:00Z" for i in range(4)]
VALUES = {"web": [1.5, 2.5, 0.5, 4.5], "db": [7.5, 8.5, 6.5, 9.5]}


def pairs(first, second):
    return [list(pair) for pair in zip(first, second, strict=True)]


def records(name, write, times=STAMPS):
    return [write(time, value) for time, value in pairs(times, VALUES[name])]


#: How a service wraps its series, and how it writes one.
SERVICES = {
    "datadog": (
        lambda found: {"status": "ok", "series": found, "from_date": MILLIS[0], "group_by": []},
        lambda name: {
            "metric": "cpu",
            "scope": f"host:{name}",
            "unit": [{"name": "percent"}, None],
            "start": MILLIS[0] + len(name),
            "length": 4,
            "pointlist": pairs(map(float, MILLIS), VALUES[name]),
        },
    ),
    "graphite": (list, lambda name: {"target": name, "datapoints": pairs(VALUES[name], SECONDS)}),
    "cloudwatch": (
        lambda found: {"MetricDataResults": found, "Messages": []},
        lambda name: {"Label": name, "Timestamps": STAMPS[::-1], "Values": VALUES[name][::-1]},
    ),
    "influxql": (
        lambda found: {"results": [{"statement_id": 0, "series": found}]},
        lambda name: {
            "name": "cpu",
            "tags": {"host": name},
            "columns": ["time", "mean"],
            "values": pairs(STAMPS, VALUES[name]),
        },
    ),
    "grafana frames": (
        lambda found: {"results": {"A": {"status": 200, "frames": found}}},
        lambda name: {
            "schema": {"fields": [{"name": "Time"}, {"name": "Value", "labels": {"host": name}}]},
            "data": {"values": [MILLIS, VALUES[name]]},
        },
    ),
    "opentsdb": (
        list,
        lambda name: {"metric": name, "dps": dict(pairs(map(str, SECONDS), VALUES[name]))},
    ),
    "google cloud": (
        lambda found: {"timeSeries": found},
        lambda name: {
            "metric": {"labels": {"host": name}},
            "points": records(
                name, lambda t, v: {"interval": {"endTime": t}, "value": {"doubleValue": v}}
            ),
        },
    ),
    "azure": (
        lambda found: {"cost": 3, "value": found},
        lambda name: {
            "name": {"value": name},
            "timeseries": [{"data": records(name, lambda t, v: {"timeStamp": t, "average": v})}],
        },
    ),
    "home assistant": (
        list,
        lambda name: records(
            name, lambda t, v: {"entity_id": name, "state": str(v), "last_changed": t}
        ),
    ),
    "victoria metrics": (
        lambda found: "\n".join(map(json.dumps, found)),
        lambda name: {"metric": {"host": name}, "values": VALUES[name], "timestamps": MILLIS},
    ),
    "yahoo": (
        lambda found: {"chart": {"result": found, "error": None}},
        lambda name: {
            "meta": {"symbol": name, "price": 3},
            "timestamp": SECONDS,
            "indicators": {"quote": [{"close": VALUES[name]}]},
        },
    ),
}


@pytest.mark.parametrize("service", SERVICES)
def test_one_series_is_read_and_several_are_a_question(service):
    wrap, write = SERVICES[service]

    def document(*names):
        found = wrap([write(name) for name in names])
        return found if isinstance(found, str) else json.dumps(found, indent=1)

    assert points(document("web")) == list(zip(STAMPS, VALUES["web"], strict=True))
    assert len(question(document("web", "db"))[1]) == 2
    assert series(document("web", "db"), y="db").y.tolist() == VALUES["db"]


WEB = VALUES["web"]


@pytest.mark.parametrize(
    "document",
    [
        pairs(WEB, SECONDS),
        [{"page": 1, "total": 4}, records("web", lambda t, v: {"date": t, "value": v})],
        {"Label": "cpu", "Datapoints": records("web", lambda t, v: {"Timestamp": t, "Sum": v})},
        {"dataset": {"id": 7, "column_names": ["Date", "Rate"], "data": pairs(STAMPS, WEB)}},
        {"about": {"zone": "UTC"}, "Series": dict(records("web", lambda t, v: (t, {"close": v})))},
        {
            "data": {
                "attributes": {
                    "series": [{"group_tags": [], "query_index": 0}],
                    "times": MILLIS,
                    "values": [WEB],
                }
            }
        },
        {
            "hits": {"total": {"value": 9}, "hits": []},
            "aggregations": {
                "by": {"buckets": records("web", lambda t, v: {"key": t, "avg": {"v": v}}, MILLIS)}
            },
        },
        records("web", lambda t, v: {"time": t, "y": v, "samples": pairs(SECONDS * 2, [0] * 8)}),
    ],
    ids=lambda _: "",
)
def test_other_shapes(document):
    assert points(json.dumps(document)) == list(zip(STAMPS, WEB, strict=True))


def test_values_keyed_by_year_inside_a_wrapper():
    document = {"description": {"missing": -999}, "data": {"1900": "0.5", "1901": "1.5"}}
    assert points(json.dumps(document)) == [("1900", 0.5), ("1901", 1.5)]


def test_a_count_of_bytes_is_not_taken_for_the_time():
    sizes = [1.5e9, 1.6e9, 1.7e9, 1.8e9]
    for document in ([{"datapoints": pairs(sizes, SECONDS)}], [{"points": pairs(SECONDS, sizes)}]):
        assert points(json.dumps(document)) == list(zip(STAMPS, sizes, strict=True))


def test_parts_with_different_fields_are_chosen_with_sheet():
    hourly, daily = {"time": STAMPS, "heat": WEB}, {"time": STAMPS[:2], "rain": [1, 2]}
    text = json.dumps({"hourly": hourly, "daily": daily})
    assert question(text) == ("sheet", ["hourly", "daily"])
    assert series(text, sheet="daily").y.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"series": [{"length": 4, "step": 60, "values": WEB}]}, "under 'series.values'"),
        ([{"count": 4, "data": {"points": pairs(range(4), WEB)}}], "under 'data.points'"),
        ({"id": ["geo", "time"], "size": [1, 4], "dimension": {}, "value": {"0": 1}}, "JSON-stat"),
        ({"dataSets": [{"series": {}}], "structure": {}}, "SDMX"),
    ],
)
def test_values_without_times_are_refused_by_name(document, message):
    with pytest.raises(InputError, match=message):
        series(json.dumps(document))


TRICKY = st.sampled_from(["a", ",", '},{"a"', "],[", '"', "\\"])
ITEMS = st.recursive(
    TRICKY | st.integers(0, 9),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TRICKY, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=150)
@given(st.lists(ITEMS, max_size=12), st.integers(1, 40))
def test_a_list_in_pieces_equals_the_whole(items, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "PIECE_CHARACTERS", size)
        pieces = json_text.list_pieces(json.dumps(items, separators=(",", ":")), 1000)
        assert [item for piece in pieces for item in piece] == items


@pytest.mark.parametrize(("start", "between", "end"), [("[", ",", "]"), ("", "\n", "")])
def test_tiny_records_are_never_all_in_memory_as_objects(monkeypatch, start, between, end):
    monkeypatch.setattr(json_text, "PIECE_CHARACTERS", 2000)
    text = start + between.join(['{"y":1}'] * 20_000 + ['{"y":2,"late":3}']) + end
    series('[{"y":1}]')
    tracemalloc.start()
    found = series(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.y.sum(), peak < 15 * len(text)) == (20_002, True)
    assert series(text, y="late").lines.tolist() == [20_001]


def test_too_many_records_in_a_wrapper_are_refused_before_parsing():
    with pytest.raises(LimitError, match="limit of 1 MB of memory"):
        series('{"data": [' + '{"y":1},' * 4000 + "not even JSON", max_rows=4000)
