"""Request bodies that hold curves, as JSON or as a file."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.analyses.options import check_options
from app.errors import Invalid
from app.problems import describe_validation
from app.streams.ingest.parse import load_json
from app.tables.http import file_openapi
from app.tables.model import Panel
from app.tables.times import parse_times
from app.yields.panels import Batch
from app.yields.schemas import CurveData
from breakline.checks import within_limit
from breakline.yields.panel import MAX_DATES

_EXAMPLE = '{"maturities": [3, 24, 120], "yields": [[1.1, 1.6, 2.4]], "dates": ["2020-01"]}'
_CELL_TYPES = frozenset({float, int, str, type(None)})

Model = TypeVar("Model", bound=BaseModel)


def read_document(data: bytes, *, one_curve: bool = False) -> tuple[dict[str, Any], dict[str, Any]]:
    """A JSON body's curves, as far as it has any, and its other fields.

    With `one_curve`, `yields` may be a single row.
    """
    if not isinstance(document := load_json(data), dict):
        raise Invalid(f"The body must be an object such as {_EXAMPLE}.")
    curves = {name: document.pop(name, None) for name in CurveData.model_fields}
    for name, value in curves.items():
        if not isinstance(value, list | None):
            raise Invalid(f"{name} must be a list, as in {_EXAMPLE}.")
        within_limit(len(value or ()), MAX_DATES, "A panel", "Send fewer curves.")
    if one_curve and curves["yields"] and not isinstance(curves["yields"][0], list):
        curves["yields"] = [curves["yields"]]
    for number, row in enumerate(curves["yields"] or (), start=1):
        if not (isinstance(row, list) and set(map(type, row)) <= _CELL_TYPES):
            raise Invalid(f"Row {number} of yields must be a list of numbers, with null in a gap.")
    return curves, document


def validated(model: type[Model], fields: Mapping[str, Any]) -> Model:
    check_options(fields)
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise Invalid(describe_validation(error.errors())) from None


def batch_from_json(data: bytes, timezone: str | None) -> Batch:
    curves, rest = read_document(data)
    if rest:
        raise Invalid(f"{min(rest)[:40]!r} is not a known field. Send, say, {_EXAMPLE}.")
    if curves["yields"] is None or curves["dates"] is None:
        raise Invalid(f"A stored curve needs `yields` and `dates`, as in {_EXAMPLE}.")
    times = parse_times(curves["dates"], timezone=timezone)
    return Batch(curves["maturities"], curves["yields"], times)


def batch_from_file(panel: Panel) -> Batch:
    if panel.times is None:
        raise Invalid("A stored curve needs a date, but the file has none. Name it with `time`.")
    return Batch(panel.maturities, panel.yields, panel.times, panel.where)


def openapi(options: type[BaseModel] | None = None, *, one_curve: bool = False) -> dict[str, Any]:
    """`openapi_extra` for a route that takes curves. With a file, `options` go in the query."""
    schema = CurveData.model_json_schema()
    schema["description"] = "Curves, a row a date."
    if options is None:
        return file_openapi(schema | {"required": ["yields", "dates"]}, "panel")
    properties = options.model_json_schema()["properties"]
    schema["properties"] |= properties
    del schema["required"]
    if one_curve:
        table = schema["properties"]["yields"]
        schema["properties"]["yields"] = {"anyOf": [table["items"], table]}
    extra = file_openapi(schema, "panel")
    extra["parameters"] += [
        {"name": name, "in": "query", "schema": property_} for name, property_ in properties.items()
    ]
    return extra
