"""Reads an OTLP request of metrics, and words the answer."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import orjson
from google.protobuf import json_format
from opentelemetry.proto.collector.metrics.v1 import metrics_service_pb2 as service
from opentelemetry.proto.metrics.v1 import metrics_pb2 as metrics

from app.collectors import protobuf
from app.collectors.batch import Batch, check_counts
from app.collectors.catalogue import Catalogue, Series
from app.collectors.labels import NAME_LABEL, check_label_count
from app.collectors.refusals import Refusals
from app.errors import BadRequest, TooLarge
from app.records import SECOND
from breakline.errors import InputError

JSON = "application/json"

# These describe a resource without telling it from others. Most change with a new release, and
# would then start new streams just when the old ones' history is needed.
_DESCRIPTIVE = (
    *("telemetry.", "os.", "service.version", "container.image.", "process.runtime."),
    *("process.command", "process.executable.path", "process.owner", "process.parent_pid"),
    *("process.creation.", "host.arch", "host.cpu.", "host.image.", "host.ip", "host.mac"),
)
# A histogram that began this shortly before it is first seen has a mean of recent values.
_RECENT = 300 * SECOND
# A resource is sent once and copied to each of its series, so a body's size is no bound on this.
_MOST_LABEL_MB = 64


class _Totals(NamedTuple):
    """A cumulative histogram at one moment."""

    start: int
    time: int
    events: int
    total: float


def media_type(headers: Mapping[str, str]) -> str | None:
    """None unless it is one of OTLP's two."""
    found = headers.get("content-type", "").partition(";")[0].strip().lower()
    return found if found in (protobuf.MEDIA_TYPE, JSON) else None


def decode(kind: str, body: bytes, catalogue: Catalogue, batch: Batch) -> None:
    found = list(_metrics(_parse(kind, body)))
    check_counts(sum(len(data.data_points) for _, _, _, data in found), 0)
    reader = _Reader(catalogue, batch)
    for resource, name, shape, data in found:
        reader.read(resource, name, shape, data)


def answer(kind: str, refusals: Refusals) -> bytes:
    response = service.ExportMetricsServiceResponse()
    if refusals:
        response.partial_success.rejected_data_points = refusals.samples.total()
        response.partial_success.error_message = refusals.describe()
    if kind == JSON:
        return orjson.dumps(json_format.MessageToDict(response))
    return response.SerializeToString()


def _parse(kind: str, body: bytes) -> Any:
    if kind != JSON:
        return protobuf.parse(service.ExportMetricsServiceRequest, body, "an OTLP request")
    try:
        document = orjson.loads(body or b"{}")
        if not isinstance(document, dict):
            raise ValueError("it is no object")
        request = service.ExportMetricsServiceRequest()
        return json_format.ParseDict(document, request, ignore_unknown_fields=True)
    # The parser lets Python's own errors through for some values of the wrong type.
    except (json_format.ParseError, ValueError, TypeError, OverflowError, AttributeError) as error:
        raise BadRequest(f"The body is not an OTLP request in JSON: {str(error)[:300]}") from None


class _Resource:
    def __init__(self, attributes: Sequence[Any]) -> None:
        is_named = any(pair.key == "service.instance.id" for pair in attributes)
        unwanted = (*_DESCRIPTIVE, "process.pid") if is_named else _DESCRIPTIVE
        self.attributes = [pair for pair in attributes if not pair.key.startswith(unwanted)]
        self.size = len(packed := _packed(self.attributes))
        # Short, since it is part of every one of its series' keys.
        self.key = hashlib.blake2b(packed, digest_size=16).digest()


def _metrics(request: Any) -> Iterator[tuple[_Resource, str, str, Any]]:
    check_counts(len(request.resource_metrics), 0)
    count = 0
    for group in request.resource_metrics:
        resource = _Resource(group.resource.attributes)
        for scope in group.scope_metrics:
            check_counts(count := count + len(scope.metrics), 0)
            for metric in scope.metrics:
                if shape := metric.WhichOneof("data"):
                    yield resource, metric.name, shape, getattr(metric, shape)


class _Reader:
    def __init__(self, catalogue: Catalogue, batch: Batch) -> None:
        self._catalogue, self._batch = catalogue, batch
        self._label_bytes = 0

    def read(self, resource: _Resource, name: str, shape: str, data: Any) -> None:
        temporality = getattr(data, "aggregation_temporality", None)
        is_delta = temporality == metrics.AGGREGATION_TEMPORALITY_DELTA
        is_number = shape in ("gauge", "sum")
        is_counter = not is_delta and (not is_number or getattr(data, "is_monotonic", False))
        main = name if is_number or not name else f"{name}_count"
        mean_name = f"{name}_mean"
        for point in data.data_points:
            if point.flags & metrics.DATA_POINT_FLAGS_NO_RECORDED_VALUE_MASK:
                continue
            try:
                series = self._find(resource, main, point, is_counter, is_delta)
                mean = None if is_number else self._find(resource, mean_name, point)
            except InputError as error:
                self._batch.refusals.add("labels", str(error))
                continue
            time, either = point.time_unix_nano // 1000, series or mean
            if not (either and self._batch.is_timely(either, time)):
                continue
            if series:
                value = _number(point) if is_number else float(point.count)
                self._batch.add(
                    series, time, self._rate(series, point, value) if is_delta else value
                )
            # A histogram of values that may be negative has no sum.
            if mean and (shape == "summary" or point.HasField("sum")):
                self._batch.add(mean, time, self._mean(mean, point, is_delta))

    def _find(
        self,
        resource: _Resource,
        name: str,
        point: Any,
        is_counter: bool = False,
        is_delta: bool = False,
    ) -> Series | None:
        check_label_count(len(resource.attributes) + len(point.attributes))
        head = b"%b%d%d%b\xff" % (resource.key, is_counter, is_delta, name.encode())
        key = head + _packed(point.attributes)
        if key in self._catalogue.known:
            return self._catalogue.known.get(key)
        self._label_bytes += resource.size + len(key)
        if self._label_bytes > _MOST_LABEL_MB << 20:
            raise TooLarge(
                f"The labels of the request's new series add up to more than {_MOST_LABEL_MB} MB; "
                "send smaller batches."
            )
        pairs = [*resource.attributes, *point.attributes]
        labels = {pair.key: _text(pair.value) for pair in pairs} | {NAME_LABEL: name}
        # A delta is stored as a rate and a counter as a total, so they must not share a stream.
        return self._catalogue.add(key, labels.items(), is_counter, "delta" if is_delta else "")

    def _rate(self, series: Series, point: Any, increase: float) -> float:
        """A second. Without a start of its own, a delta began where the one before it ended."""
        start, time = point.start_time_unix_nano, point.time_unix_nano
        before = self._batch.memories.get(series, series.memory) or 0
        self._batch.memories[series] = max(before, time)
        start = start if 0 < start < time else before
        return increase / ((time - start) / 1e9) if 0 < start < time else math.nan

    def _mean(self, series: Series, point: Any, is_delta: bool) -> float:
        """Of the values that were recorded since the last sample that was kept."""
        if is_delta:
            return point.sum / point.count if point.count else math.nan
        start, time = point.start_time_unix_nano // 1000, point.time_unix_nano // 1000
        now = _Totals(start, time, point.count, point.sum)
        before = self._batch.memories.get(series, series.memory)
        if before and time < before.time + series.plan.gap:
            return math.nan
        self._batch.memories[series] = now
        if before is None and time - start > _RECENT:
            return math.nan
        if before is None or start > before.time or now.events < before.events:
            before = _Totals(start, start, 0, 0.0)
        events = now.events - before.events
        return (now.total - before.total) / events if events else math.nan


def _packed(attributes: Sequence[Any]) -> bytes:
    return b"\xff".join([pair.SerializeToString() for pair in attributes])


def _number(point: Any) -> float:
    field = point.WhichOneof("value")
    return float(getattr(point, field)) if field else math.nan


def _text(value: Any) -> str:
    plain = _plain(value)
    if plain is None or isinstance(plain, str):
        return plain or ""
    return orjson.dumps(plain, option=orjson.OPT_SORT_KEYS).decode()


def _plain(value: Any) -> Any:
    match value.WhichOneof("value"):
        case None:
            return None
        case "array_value":
            return [_plain(each) for each in value.array_value.values]
        case "kvlist_value":
            return {pair.key: _plain(pair.value) for pair in value.kvlist_value.values}
        case "bytes_value":
            return value.bytes_value.hex()
        case field:
            return getattr(value, field)
