"""A replay, from the bytes of its request to its answer. It runs in a process of its own, so
that neither parsing nor a costly model takes time or memory from the service."""

import base64
from typing import Any

from pydantic import ValidationError

from app.analyses.options import check_options
from app.errors import Invalid, TooLarge
from app.jobs.kinds import Progress
from app.problems import describe_validation
from app.streams.answers import replay
from app.streams.ingest.parse import check_size, load_json, parse_rows
from app.streams.rows import Rows
from app.streams.schemas import ReplayRequest
from app.tables.http import Received
from app.tables.reader import read_series
from breakline.errors import LimitError

KIND = "replay"
MAX_ROWS = 1_000_000


def as_payload(body: Received) -> dict[str, Any]:
    """Queued jobs hold these payloads, so a key is never renamed."""
    data = base64.b64encode(body.data).decode()
    return {"data": data, "is_file": body.is_file, "parameters": body.parameters}


def run_replay(payload: dict[str, Any], progress: Progress) -> dict[str, Any]:
    parameters = [(name, value) for name, value in payload["parameters"]]
    body = Received(base64.b64decode(payload.pop("data")), payload["is_file"], parameters)
    return _from_file(body) if body.is_file else _from_json(body)


def _from_json(body: Received) -> dict[str, Any]:
    options = body.read_options()
    if not isinstance(document := load_json(body.data), dict):
        raise Invalid('The body must be an object such as {"settings": {}, "y": [1.2, 0.8]}.')
    data = {name: document.pop(name) for name in ("y", "x", "time") if name in document}
    wanted = _validated(body.options() | document)
    rows = parse_rows(data, options.timezone, MAX_ROWS)
    return replay(wanted.settings.model_dump(), rows, wanted.max_points, options.on_late)


def _from_file(body: Received) -> dict[str, Any]:
    given = body.options()
    thinning = {"max_points": given.pop("max_points", None)}
    for name in {"regressors", "tested", "detectors"} & given.keys():
        given[name] = [*map(str, given[name] if isinstance(given[name], list) else [given[name]])]
    options = body.read_options(given.get("regressors", ()))
    try:
        series = read_series(body.data, options)
    except LimitError as error:
        raise TooLarge(str(error)) from None
    check_size(len(series.y), MAX_ROWS)
    wanted = _validated({"settings": {"regressors": list(series.x)} | given, **thinning})
    rows, report = Rows(series.y, series.x, series.times, series.where), series.report
    found = replay(wanted.settings.model_dump(), rows, wanted.max_points, options.on_late)
    found["skipped"] += report.skipped + report.conflicts
    found["duplicates"] += report.duplicates
    return found | {"file": report.to_dict()}


def _validated(fields: dict[str, Any]) -> ReplayRequest:
    check_options(fields)
    try:
        return ReplayRequest.model_validate(fields)
    except ValidationError as error:
        raise Invalid(describe_validation(error.errors())) from None
