"""An alert for Alertmanager's API, version 2."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

_SILENT = "BreaklineStreamSilent"
_NAMES = {
    "alarm": "BreaklineAlarm",
    "incident": "BreaklineIncident",
    "stream.ended": "BreaklineStreamEnded",
    "stream": _SILENT,
    "webhook.test": "BreaklineTest",
}
# How long an alert fires if it is not sent again. This runs from the attempt, not from the
# event: an alert that arrived already over would notify nobody.
_LIFE = timedelta(hours=1)
_OTHER_LIVES = {"webhook.test": timedelta(minutes=6), "stream.resumed": timedelta(0)}


def alert(event: Mapping[str, Any], ends_at: datetime | None = None) -> dict[str, Any]:
    kind = event["type"]
    if kind == "alert.resolved":
        fired = {**event["data"]["event"], "url": event.get("url")}
        return alert(fired, datetime.fromisoformat(event["timestamp"]))
    details = {
        name: str(value)
        for name, value in event["data"].items()
        if isinstance(value, str | int | float)
    }
    ends_at = ends_at or datetime.now(UTC) + _OTHER_LIVES.get(kind, _LIFE)
    return {
        "labels": _labels(event),
        "annotations": details | {"summary": event["summary"]},
        "startsAt": event["timestamp"],
        # Never before the event, whatever the clock of this machine says.
        "endsAt": max(ends_at, datetime.fromisoformat(event["timestamp"])),
        **({"generatorURL": event["url"]} if event.get("url") else {}),
    }


def _labels(event: Mapping[str, Any]) -> dict[str, str]:
    """Alertmanager merges alerts with equal labels: right for a silence and its end, or an
    incident and its update, but wrong for a stream's second alarm."""
    labels = {_label_name(name): value for name, value in event["labels"].items()}
    family = event["type"].partition(".")[0]
    labels["alertname"] = _NAMES.get(event["type"]) or _NAMES[family]
    if family == "incident":
        labels["incident"] = str(event["data"]["id"])
    elif labels["alertname"] != _SILENT:
        labels["event_id"] = event["id"]
    if event["stream"]:
        labels["stream"] = event["stream"]
    return labels


def _label_name(name: str) -> str:
    return re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
