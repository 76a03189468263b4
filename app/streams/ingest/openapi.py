"""OpenAPI for the routes that parse their own bodies."""

from typing import Any

from app.streams.ingest.parse import MAX_ROWS
from app.streams.names import NAME_PATTERN
from app.streams.schemas import Model, ReplayRequest
from app.tables.http import file_openapi

Schema = dict[str, Any]

_VALUE = {"type": ["number", "string", "null"], "description": "A number; null if it is missing."}
_TIME = {
    "type": ["string", "number", "null"],
    "description": "ISO 8601, Unix seconds or a period (1871, 2020-03, 2020Q1).",
}
_NAME = {"type": "string", "pattern": NAME_PATTERN}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _observation(value: Schema, time: Schema, **more: Schema) -> Schema:
    x = {"type": ["object", "null"], "additionalProperties": value}
    return {
        "type": "object",
        "properties": {"y": value, "x": x, "time": time, **more},
        "required": ["y", *{"stream"} & more.keys()],
        "additionalProperties": False,
    }


def _columns(**more: Schema) -> Schema:
    return _observation(_array(_VALUE), {"type": ["array", "null"], "items": _TIME}, **more)


def _parameter(name: str, place: str, schema: Schema, description: str) -> Schema:
    required = place == "path"
    return {
        "name": name,
        "in": place,
        "required": required,
        "schema": schema,
        "description": description,
    }


_LATE_RULES = [
    _parameter(
        "on_late",
        "query",
        {"type": "string", "enum": ["error", "skip", "revise"], "default": "error"},
        "For an unseen earlier time, or another value for a stored one: refuse the request, "
        "skip the row, or correct history and recompute.",
    ),
    _parameter(
        "timezone",
        "query",
        {"type": "string"},
        "The zone of times that name none, such as Europe/Berlin. By default UTC.",
    ),
]
_NOTIFY = _parameter(
    "notify",
    "query",
    {"type": "boolean", "default": True},
    "False for history: its alarms are stored as acknowledged, and sent to nobody.",
)
_IDEMPOTENCY_KEY = _parameter(
    "Idempotency-Key",
    "header",
    {"type": "string", "pattern": "^[ -~]{1,255}$"},
    "For 24 hours, the same request with the same key gets the first answer and changes nothing.",
)


def _json_or_file(schema: Schema, *parameters: Schema) -> Schema:
    extra = file_openapi(schema)
    merged = {p["name"]: p for p in (*extra["parameters"], *_LATE_RULES, *parameters)}
    return extra | {"parameters": list(merged.values())}


_ONE = _observation(_VALUE, _TIME)

ONE_STREAM = _json_or_file(
    {
        "anyOf": [_ONE, _array(_ONE) | {"maxItems": MAX_ROWS}, _columns()],
        "examples": [{"y": 1.2, "time": "2020-03-31"}],
    },
    _parameter("name", "path", _NAME, "The stream."),
    _NOTIFY,
    _IDEMPOTENCY_KEY,
)
MANY_STREAMS = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {"schema": _array(_observation(_VALUE, _TIME, stream=_NAME))}
        },
    },
    "parameters": [*_LATE_RULES, _NOTIFY, _IDEMPOTENCY_KEY],
}
REPLAY = _json_or_file(
    _columns(
        settings=Model.model_json_schema(),
        max_points=ReplayRequest.model_json_schema()["properties"]["max_points"],
    )
)
