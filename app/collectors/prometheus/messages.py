"""The messages of remote write 1.0."""

from collections.abc import Iterable, Mapping

import cramjam

from app.collectors.protobuf import MEDIA_TYPE, declare

VERSION_HEADER = "X-Prometheus-Remote-Write-Version"
HEADERS = {"Content-Type": MEDIA_TYPE, "Content-Encoding": "snappy", VERSION_HEADER: "0.1.0"}
COUNTER, GAUGE = 1, 2

# Labels are left as bytes, by which a series that has been seen before is found.
_MESSAGES = declare(
    {
        "WriteRequest": {1: "repeated TimeSeries timeseries", 3: "repeated Metadata metadata"},
        "TimeSeries": {1: "repeated bytes labels", 2: "repeated Sample samples"},
        "Label": {1: "string name", 2: "string value"},
        "Sample": {1: "double value", 2: "int64 timestamp"},
        # No part of the specification, but Prometheus sends it once a minute.
        "Metadata": {1: "int32 type", 2: "bytes name"},
    }
)
WriteRequest, Label = _MESSAGES["WriteRequest"], _MESSAGES["Label"]

#: Labels, and pairs of a time in milliseconds and a value.
Written = tuple[Mapping[str, str], Iterable[tuple[int, float]]]


def encode(series: Iterable[Written], are_counters: Mapping[str, bool] | None = None) -> bytes:
    """The body of a request."""
    request = WriteRequest()
    for name, is_counter in (are_counters or {}).items():
        request.metadata.add(name=name.encode(), type=COUNTER if is_counter else GAUGE)
    for labels, samples in series:
        pairs = (Label(name=name, value=labels[name]) for name in sorted(labels))
        added = request.timeseries.add(labels=[pair.SerializeToString() for pair in pairs])
        for time, value in samples:
            added.samples.add(timestamp=time, value=value)
    return bytes(cramjam.snappy.compress_raw(request.SerializeToString()))
