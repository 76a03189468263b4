"""Declares small Protocol Buffers messages, and parses any message within a limit on memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from app.errors import BadRequest, TooLarge
from breakline.compiled import cached, inlined

MEDIA_TYPE = "application/x-protobuf"
#: An empty part takes two bytes to send and about a hundred to hold, so size alone is no bound.
MAX_PARTS = 3_000_000

_Field = descriptor_pb2.FieldDescriptorProto
_DEEPEST = 128
_VARINT, _FIXED_64, _DELIMITED, _FIXED_32 = 0, 1, 2, 5


def declare(messages: Mapping[str, Mapping[int, str]]) -> dict[str, Any]:
    """Message classes, from fields by number such as `{1: "repeated bytes labels"}`.

    Generated code would be tied to one version of the protobuf package.
    """
    file = descriptor_pb2.FileDescriptorProto(name="declared.proto", syntax="proto3")
    for name, fields in messages.items():
        message = file.message_type.add(name=name)
        for number, text in fields.items():
            *repeated, kind, field_name = text.split()
            field = message.field.add(name=field_name, number=number)
            field.label = _Field.LABEL_REPEATED if repeated else _Field.LABEL_OPTIONAL
            if kind in messages:
                field.type, field.type_name = _Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = _Field.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return {
        name: message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in messages
    }


def parse(kind: Any, data: bytes, expected: str) -> Any:
    if len(data) > 2 * MAX_PARTS and count_parts(np.frombuffer(data, np.uint8)) > MAX_PARTS:
        raise TooLarge(
            f"The request has more than {MAX_PARTS:,} messages and strings; send smaller batches."
        )
    try:
        return kind.FromString(data)
    except DecodeError:
        raise BadRequest(f"The body is not {expected}.") from None


@cached
def count_parts(data: Any) -> int:
    """At least the number of messages and strings, for it takes each of them for a message."""
    ends = np.empty(_DEEPEST, np.int64)
    ends[0] = len(data)
    at = depth = parts = 0
    while at < len(data):
        if at >= ends[depth]:
            at, depth = ends[depth], depth - 1
            continue
        tag, at = _varint(data, at)
        if tag & 7 == _VARINT:
            _, at = _varint(data, at)
        elif tag & 7 == _FIXED_64:
            at += 8
        elif tag & 7 == _FIXED_32:
            at += 4
        elif tag & 7 == _DELIMITED:
            length, at = _varint(data, at)
            if not 0 <= length <= ends[depth] - at:
                at = ends[depth]
            elif depth + 1 == _DEEPEST:
                at += length
            else:
                parts, depth = parts + 1, depth + 1
                ends[depth] = at + length
        at = min(at, ends[depth])
    return parts


@inlined
def _varint(data: Any, at: int) -> tuple[int, int]:
    value = np.int64(0)
    for shift in range(0, 70, 7):
        if at == len(data):
            break
        value |= (np.int64(data[at]) & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return int(value), at
