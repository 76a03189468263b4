"""The result of a Prometheus range query."""

from typing import Any

from app.tables.formats.json_tables import cell_of, from_keyed
from app.tables.model import Report
from app.tables.table import Table
from breakline.errors import InputError


def is_prometheus(document: dict[str, Any]) -> bool:
    """Whether it is an answer of Prometheus, good or bad."""
    data = document.get("data", document)
    return "errorType" in document or (isinstance(data, dict) and "resultType" in data)


def read_prometheus(document: dict[str, Any]) -> Table:
    """A column for each series, named by its metric and labels."""
    if "errorType" in document:
        raise InputError(
            f"Prometheus answered with an error: {cell_of(document.get('error')):.200}"
        )
    data = document.get("data", document)
    if data["resultType"] != "matrix":
        raise InputError("This Prometheus result is of one instant. Use /api/v1/query_range.")
    if not data.get("result"):
        raise InputError("The Prometheus result holds no series. Check the query and its range.")
    try:
        series = {
            _series_name(item.get("metric", {})): dict(item["values"]) for item in data["result"]
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            "Each Prometheus series needs a metric and values that are pairs of time and value."
        ) from None
    table = from_keyed(series, "time", Report(format="prometheus"))
    table.is_keyed = True
    return table


def _series_name(metric: dict[str, str]) -> str:
    labels = ",".join(f'{key}="{value}"' for key, value in metric.items() if key != "__name__")
    return cell_of(metric.get("__name__", "") + (f"{{{labels}}}" if labels else "") or "value")
