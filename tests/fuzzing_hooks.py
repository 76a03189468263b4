"""Loaded by the Schemathesis process that `tests.fuzzing` starts.

Random names end at a 404 and random series at a 422. So two requests in three are given things
that exist and data that can be analysed, and keep their generated options.
"""

import json
import zlib
from pathlib import Path

import schemathesis

STORED = json.loads(Path("stored.json").read_text())
DATA_FIELDS = {"y", "x", "time", "stream", "yields", "maturities", "dates", "panel", "start", "end"}


@schemathesis.serializer("application/x-protobuf")
def as_bytes(context, value):
    return value if isinstance(value, bytes) else getattr(value, "data", ascii(value).encode())


@schemathesis.hook
def before_call(context, case, kwargs):
    # Past the limit on a request's head, the HTTP parser answers before the application does.
    if case.query:
        case.query = {name: value for name, value in case.query.items() if len(str(value)) < 2000}
    feature = case.path.removeprefix("/v1/").split("/")[0]
    existing = STORED["path"].get(feature, {})
    generated = case.path_parameters or {}
    if case.method.upper() == "DELETE":
        case.path_parameters = {
            name: 999_999 if value == existing.get(name) else value
            for name, value in generated.items()
        }
    elif zlib.crc32(ascii((generated, case.query, case.body)).encode()) % 3:
        case.path_parameters = {
            name: existing.get(name, value) for name, value in generated.items()
        }
        if feature in STORED["body"] and case.method.upper() == "POST":
            body = case.body if isinstance(case.body, dict) else {}
            options = body if case.media_type == "application/json" else {}
            case.body = {name: options[name] for name in options if name not in DATA_FIELDS}
            case.body |= STORED["body"][feature]
            case.media_type, case.query = "application/json", {}
