"""Reads a remote-write request."""

from collections.abc import Mapping, Sequence
from typing import Any

from google.protobuf.message import DecodeError

from app.collectors import protobuf
from app.collectors.batch import MAX_SAMPLES, Batch, check_counts
from app.collectors.catalogue import Catalogue
from app.collectors.labels import MAX_NAME_LENGTH, check_label_count
from app.collectors.prometheus.messages import COUNTER, GAUGE, VERSION_HEADER, Label, WriteRequest
from app.errors import UnsupportedMediaType
from breakline.errors import InputError

_EXPECTED = "a remote-write request, compressed as `Content-Encoding: snappy` says"
_MOST_TYPES = 10_000


def check_version(headers: Mapping[str, str]) -> None:
    media_type, *parameters = headers.get("content-type", protobuf.MEDIA_TYPE).split(";")
    named = dict(part.strip().replace('"', "").partition("=")[::2] for part in parameters)
    version = headers.get(VERSION_HEADER, "1")
    # The message's name decides, as a sender of 2.0 may send the older message.
    is_first = (
        named["proto"] == "prometheus.WriteRequest"
        if "proto" in named
        else version.partition(".")[0] in ("0", "1")
    )
    if media_type.strip().lower() != protobuf.MEDIA_TYPE or not is_first:
        raise UnsupportedMediaType(
            f"This route speaks remote write 1.0: {protobuf.MEDIA_TYPE} that holds a "
            "prometheus.WriteRequest. Leave `protobuf_message` at its default."
        )


def decode(body: bytes, catalogue: Catalogue, batch: Batch) -> None:
    request = protobuf.parse(WriteRequest, body, _EXPECTED)
    check_counts(len(request.timeseries), 0)
    known, add, total = catalogue.known, batch.add, 0
    for item in request.timeseries:
        labels, samples = item.labels[:], item.samples
        if (total := total + len(samples)) > MAX_SAMPLES:
            check_counts(0, total)
        # No label holds this byte, so different labels cannot make the same key.
        key = b"\xff".join(labels)
        try:
            series = known[key]
        except KeyError:
            try:
                series = catalogue.add(key, _pairs(labels))
            except InputError as error:
                batch.refusals.add("labels", str(error), len(samples))
                continue
        if series is not None:
            for sample in samples[:]:
                add(series, sample.timestamp * 1000, sample.value)
    batch.types = _types(request.metadata[:_MOST_TYPES])


def _pairs(labels: Sequence[bytes]) -> list[tuple[str, str]]:
    check_label_count(len(labels))
    try:
        return [(label.name, label.value) for label in map(Label.FromString, labels)]
    except DecodeError:
        raise InputError("A series has a label that is not UTF-8 text.") from None


def _types(metadata: Sequence[Any]) -> dict[str, bool]:
    types: dict[str, bool] = {}
    for each in metadata:
        name = each.name.decode(errors="replace")
        if each.type in (COUNTER, GAUGE) and name.isprintable() and len(name) <= MAX_NAME_LENGTH:
            types[name] = types.get(name, True) and each.type == COUNTER
    return types
